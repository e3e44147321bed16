//! Moves a type out of a supertype that it only shares a stray property with.
//!
//! Settlements may be merged into the persons because both have a "region". Their other features are
//! then commoner outside the supertype than in the rest of it, and that is the test here.

use super::Clustering;
use super::levels::ChosenType;
use crate::error::Result;
use crate::matrix::vector;
use crate::runtime::parallel;

/// A supertype of more than this share of the dump leaves too little outside to compare with.
pub(super) const NEARLY_ALL: f64 = 0.99;
/// A type then belongs in it if it has more than this share of its features in common with the rest.
const LEAST_IN_COMMON: f64 = 0.35;

/// Gives each type the nearest of its supertypes that it belongs in as its parent.
pub(super) fn lift_strangers(clustering: &Clustering, types: &mut [ChosenType]) -> Result<()> {
    let old_parents: Vec<Option<u32>> = types.iter().map(|chosen| chosen.parent).collect();
    let above = |number: usize| {
        std::iter::successors(old_parents[number], |&parent| old_parents[parent as usize])
    };
    let parents = parallel::map(types.len(), |number| {
        let fits =
            |&parent: &u32| belongs(clustering, types[number].node, types[parent as usize].node);
        Ok(above(number).find(fits))
    })?;
    types.iter_mut().zip(parents).for_each(|(chosen, parent)| chosen.parent = parent);
    Ok(())
}

/// Each feature of `node` votes, from -1 if its other holders are all outside `supertype`, to 1 if
/// they are all inside. A feature counts as far as it is common in the node and has other holders.
fn belongs(clustering: &Clustering, node: usize, supertype: usize) -> bool {
    let Clustering { signatures, dendrogram, .. } = clustering;
    let size = dendrogram.size(node);
    let rest_size = dendrogram.size(supertype) - size;
    let outside_size = signatures.instances as f64 - dendrogram.size(supertype);
    let mut votes = 0.0;
    let mut features = 0.0;
    let mut features_in_common = 0.0;
    for component in dendrogram.vector(node).components {
        let holders = f64::from(component.holders);
        let in_supertype =
            vector::holders(dendrogram.vector(supertype).components, component.feature);
        let in_dump = signatures.holders[component.feature as usize] as f64;
        let rest_share = (in_supertype - holders).max(0.0) / rest_size;
        let outside_share = (in_dump - in_supertype).max(0.0) / outside_size.max(1.0);
        features += holders / size;
        features_in_common += rest_share.min(holders / size);
        if rest_share + outside_share > 0.0 {
            let vote = (rest_share - outside_share) / (rest_share + outside_share);
            votes += holders * (1.0 - holders / in_dump) * vote;
        }
    }
    if dendrogram.size(supertype) > NEARLY_ALL * signatures.instances as f64 {
        features_in_common > LEAST_IN_COMMON * features
    } else {
        votes >= 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_type_leaves_a_supertype_whose_other_instances_lack_its_features() {
        // Persons, athletes, settlements with a region, and the other places. Feature 2 is the region.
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
        lift_strangers(&clustering, &mut types).unwrap();
        assert_eq!(types.map(|chosen| chosen.parent), [None, Some(0), None]);
    }
}
