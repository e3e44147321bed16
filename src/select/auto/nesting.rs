//! Corrects the nesting of the chosen types: a type moves out of a supertype that it shares only a
//! stray property with. The list of types goes in, and only their parents change.
//!
//! For example, clustering may merge the settlements into the persons because both have a "region".
//! The settlements' other features are then commoner outside that supertype than in the *rest* of
//! it (the supertype without the settlements), and that is what is tested here.
//!
//! A feature's *holders* are the instances that have it.

use super::clustering::{ChosenType, Clustering, WHOLE_DUMP_SHARE};
use crate::error::Result;
use crate::matrix::vector;
use crate::runtime::parallel;

/// A type belongs in a supertype of nearly the whole dump if it has more than this share of its
/// features in common with the rest.
const MIN_SHARE_IN_COMMON: f64 = 0.35;

/// Sets the parent of each type to the nearest of its ancestors that it belongs in, if any.
pub(super) fn lift_misplaced_types(
    clustering: &Clustering,
    types: &mut [ChosenType],
) -> Result<()> {
    let new_parents = parallel::map(types.len(), |number| {
        let ChosenType { node, parent } = types[number];
        let mut ancestors = std::iter::successors(parent, |&child| types[child as usize].parent);
        Ok(ancestors.find(|&ancestor| belongs_in(clustering, node, types[ancestor as usize].node)))
    })?;
    for (chosen, parent) in types.iter_mut().zip(new_parents) {
        chosen.parent = parent;
    }
    Ok(())
}

/// Whether the cluster `subtype` belongs in the cluster `supertype`. Both are dendrogram nodes.
///
/// Each feature of the subtype votes, from -1 if its other holders are all outside the supertype,
/// to 1 if they are all inside. A vote weighs more if the feature is common in the subtype, and if
/// a large share of its holders are elsewhere.
fn belongs_in(clustering: &Clustering, subtype: usize, supertype: usize) -> bool {
    let Clustering { signatures, dendrogram, .. } = clustering;
    let size = dendrogram.size(subtype);
    let rest_size = dendrogram.size(supertype) - size;
    let outside_size = signatures.instances as f64 - dendrogram.size(supertype);
    let mut votes = 0.0;
    let mut features_per_instance = 0.0;
    let mut features_in_common = 0.0;
    for component in dendrogram.vector(subtype).components {
        let holders = f64::from(component.holders);
        let holders_in_supertype =
            vector::holders(dendrogram.vector(supertype).components, component.feature);
        let holders_in_dump = signatures.holders[component.feature as usize] as f64;
        let rest_share = (holders_in_supertype - holders).max(0.0) / rest_size;
        let outside_share =
            (holders_in_dump - holders_in_supertype).max(0.0) / outside_size.max(1.0);
        features_per_instance += holders / size;
        features_in_common += rest_share.min(holders / size);
        if rest_share + outside_share > 0.0 {
            let vote = (rest_share - outside_share) / (rest_share + outside_share);
            votes += holders * (1.0 - holders / holders_in_dump) * vote;
        }
    }
    // A supertype of nearly the whole dump leaves too little outside for the votes to be useful.
    if dendrogram.size(supertype) > WHOLE_DUMP_SHARE * signatures.instances as f64 {
        features_in_common > MIN_SHARE_IN_COMMON * features_per_instance
    } else {
        votes >= 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_type_leaves_a_supertype_whose_other_instances_lack_its_features() {
        // The signatures are persons, athletes, settlements with a region, and the other places.
        // Feature 2 is the region.
        let clustering = Clustering::for_test(&[
            (vec![0, 1, 2], 1000),
            (vec![0, 1, 2, 3], 100),
            (vec![2, 4, 5], 100),
            ((4..400).collect(), 1000),
        ]);
        let dendrogram = &clustering.dendrogram;
        let persons = dendrogram.parent(2).unwrap();
        assert_eq!(dendrogram.size(persons), 1200.0);
        let mut types = [(persons, None), (1, Some(0)), (2, Some(0))]
            .map(|(node, parent)| ChosenType { node, parent });
        lift_misplaced_types(&clustering, &mut types).unwrap();
        assert_eq!(types.map(|chosen| chosen.parent), [None, Some(0), None]);
    }
}
