//! Moves a type out of a supertype that it only shares a stray property with.
//!
//! Settlements may be merged into the persons because both have a "region". Their other features are
//! then commoner outside the supertype than in the rest of it, and that is the test here.

use super::Clustering;
use super::levels::ChosenType;
use crate::error::Result;
use crate::matrix::vector;
use crate::runtime::parallel;

/// For each instance. Rounding alone must not keep a type in its supertype.
const LEAST_VOTES: f64 = 0.01;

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
    let rest_size = dendrogram.size(supertype) - dendrogram.size(node);
    let outside_size = signatures.instances as f64 - dendrogram.size(supertype);
    let mut votes = 0.0;
    for component in dendrogram.vector(node).components {
        let holders = f64::from(component.holders);
        let in_supertype =
            vector::holders(dendrogram.vector(supertype).components, component.feature);
        let in_dump = signatures.holders[component.feature as usize] as f64;
        let rest_share = (in_supertype - holders).max(0.0) / rest_size;
        // With one average instance more, a feature that all have is no reason to stay.
        let outside_holders =
            (in_dump - in_supertype).max(0.0) + in_dump / signatures.instances as f64;
        let outside_share = outside_holders / (outside_size + 1.0);
        if rest_share + outside_share > 0.0 {
            let vote = (rest_share - outside_share) / (rest_share + outside_share);
            votes += holders * (1.0 - holders / in_dump) * vote;
        }
    }
    votes > LEAST_VOTES * dendrogram.size(node)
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
