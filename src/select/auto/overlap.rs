//! Finds the instances of two unrelated types at once, such as a writer who is also a musician.
//!
//! An instance gets a second type if it has that type's typical features, as far as its first type
//! does not explain them. A cluster that is only such an overlap is no type.

use super::mixture::Mixture;
use crate::error::Result;
use crate::matrix::vector;
use crate::store::{Rows, Store};

/// A group explains a feature that this share of its instances have.
const EXPLAINED_SHARE: f64 = 0.4;
/// For a second type, so much of the weight of its typical features must be unexplained...
const LEAST_UNEXPLAINED: f64 = 0.25;
/// ...an instance must have so much of that...
const LEAST_PRESENT: f64 = 0.8;
/// ...and in so many features. One could be a wrong statement.
const FEWEST_PRESENT: usize = 2;

pub(super) struct Overlaps<'a> {
    mixture: &'a Mixture<'a>,
    feature_weights: &'a [f64],
    /// For each group, the features that most of its instances have.
    typical: Rows<u32>,
}

impl<'a> Overlaps<'a> {
    pub fn new(
        store: &Store,
        mixture: &'a Mixture<'a>,
        feature_weights: &'a [f64],
    ) -> Result<Self> {
        let typical = Rows::from_fn(store, mixture.len(), 64, |group, out| {
            let vector = mixture.vector(group);
            let common = vector.components.iter();
            let common = common.filter(|part| f64::from(part.holders) > vector.instances / 2.0);
            out.extend(common.map(|part| part.feature));
        })?;
        Ok(Self { mixture, feature_weights, typical })
    }

    fn explain(&self, groups: &[u32], feature: u32) -> bool {
        groups.iter().any(|&group| {
            let vector = self.mixture.vector(group as usize);
            vector::holders(vector.components, feature) >= EXPLAINED_SHARE * vector.instances
        })
    }

    /// Whether `features` hold what is typical of `other` and not explained by `groups`.
    fn show(&self, features: &[u32], other: u32, groups: &[u32]) -> bool {
        let typical = self.typical.view().row(other as usize);
        let is_present = |feature: &&u32| features.binary_search(feature).is_ok();
        let is_unexplained = |&&feature: &&u32| !self.explain(groups, feature);
        // Nearly all fail here.
        let mut present = typical.iter().filter(is_present).filter(is_unexplained);
        if present.clone().nth(FEWEST_PRESENT - 1).is_none() {
            return false;
        }
        let weight = |&feature: &u32| self.feature_weights[feature as usize].powi(2);
        let typical_weight: f64 = typical.iter().map(weight).sum();
        let unexplained_weight: f64 = typical.iter().filter(is_unexplained).map(weight).sum();
        let present_weight: f64 = present.by_ref().map(weight).sum();
        unexplained_weight >= LEAST_UNEXPLAINED * typical_weight
            && present_weight >= LEAST_PRESENT * unexplained_weight
    }

    /// Adds to `groups` each of `candidates` that an instance with `features` is in as well.
    pub fn add_groups(&self, features: &[u32], candidates: &[u32], groups: &mut Vec<u32>) {
        for &other in candidates {
            if !groups.contains(&other) && self.show(features, other, groups) {
                groups.push(other);
            }
        }
    }

    /// Whether a group is only the instances that two larger ones among `candidates` have in common.
    pub fn is_overlap(&self, group: usize, candidates: impl Iterator<Item = u32>) -> bool {
        let size = |group: usize| self.mixture.vector(group).instances;
        let larger: Vec<u32> =
            candidates.filter(|&other| size(other as usize) > size(group)).collect();
        let typical = self.typical.view().row(group);
        let mut parts = Vec::new();
        self.add_groups(typical, &larger, &mut parts);
        parts.len() >= 2 && typical.iter().all(|&feature| self.explain(&parts, feature))
    }
}
