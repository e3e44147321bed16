//! Recognises instances that have two unrelated types at once, such as a writer who is also a
//! musician. An instance's features and its first type go in, and its further types come out.
//!
//! It works on the *groups* of the [`Mixture`]: the instances of a type that are in none of its
//! subtypes. A feature is *typical* of a group if more than half of the group has it, and a group
//! *explains* a feature that 40% of it have. An instance gets a further group if it has most of
//! that group's typical features, not counting those that its present groups explain.
//!
//! The same test shows whether a whole group is only the overlap of others, and so is no type.

use super::mixture::Mixture;
use crate::error::Result;
use crate::matrix::vector::{self, GroupVector};
use crate::store::{Rows, Store};

/// A group explains a feature that this share of its instances have.
const EXPLAINED_SHARE: f64 = 0.4;
/// This share of a further group's typical features must be unexplained, by squared weight.
/// Otherwise the group is too like those that the instance has already.
const MIN_UNEXPLAINED_SHARE: f64 = 0.25;
/// The instance must have this share of those unexplained features, by squared weight.
const MIN_PRESENT_SHARE: f64 = 0.8;
/// The instance must also have this many of them, since a single one could be a wrong statement.
const MIN_PRESENT_FEATURES: usize = 2;
/// A thread finds the typical features of this many groups at a time.
const GROUPS_PER_BATCH: usize = 64;

pub(super) struct Overlaps<'a> {
    mixture: &'a Mixture<'a>,
    feature_weights: &'a [f64],
    /// The typical features of each group, in ascending order.
    typical_features: Rows<u32>,
}

impl<'a> Overlaps<'a> {
    pub fn new(
        store: &Store,
        mixture: &'a Mixture<'a>,
        feature_weights: &'a [f64],
    ) -> Result<Self> {
        let typical_features =
            Rows::from_fn(store, mixture.group_count(), GROUPS_PER_BATCH, |group, features| {
                let GroupVector { components, instances } = mixture.vector(group);
                for component in components {
                    if f64::from(component.holders) > instances / 2.0 {
                        features.push(component.feature);
                    }
                }
            })?;
        Ok(Self { mixture, feature_weights, typical_features })
    }

    /// Adds to an instance's `groups` each of `candidates` that it is in as well. `features` are
    /// the instance's, in ascending order.
    pub fn add_groups(&self, features: &[u32], candidates: &[u32], groups: &mut Vec<u32>) {
        for &candidate in candidates {
            if !groups.contains(&candidate) && self.is_also_in(features, candidate, groups) {
                groups.push(candidate);
            }
        }
    }

    /// Whether `group` is only the overlap of larger groups among `candidates`: its typical
    /// instance is in at least two of them, and those explain all its typical features.
    pub fn is_overlap(&self, group: usize, candidates: impl Iterator<Item = u32>) -> bool {
        let size = |group: usize| self.mixture.vector(group).instances;
        let larger_groups: Vec<u32> =
            candidates.filter(|&candidate| size(candidate as usize) > size(group)).collect();
        let typical = self.typical_features.view().row(group);
        let mut overlapping = Vec::new();
        self.add_groups(typical, &larger_groups, &mut overlapping);
        overlapping.len() >= 2
            && typical.iter().all(|&feature| self.is_explained_by(feature, &overlapping))
    }

    fn is_explained_by(&self, feature: u32, groups: &[u32]) -> bool {
        groups.iter().any(|&group| {
            let GroupVector { components, instances } = self.mixture.vector(group as usize);
            vector::holders(components, feature) >= EXPLAINED_SHARE * instances
        })
    }

    /// Whether an instance that has `features` and is in `groups` is also in `candidate`.
    fn is_also_in(&self, features: &[u32], candidate: u32, groups: &[u32]) -> bool {
        let typical = self.typical_features.view().row(candidate as usize).iter().copied();
        let is_present = |feature: &u32| features.binary_search(feature).is_ok();
        let is_unexplained = |&feature: &u32| !self.is_explained_by(feature, groups);
        let present = typical.clone().filter(is_present).filter(is_unexplained);
        // This cheap test comes first, as nearly all candidates fail it.
        if present.clone().nth(MIN_PRESENT_FEATURES - 1).is_none() {
            return false;
        }
        let weight = |feature: u32| self.feature_weights[feature as usize].powi(2);
        let typical_weight: f64 = typical.clone().map(weight).sum();
        let unexplained_weight: f64 = typical.filter(is_unexplained).map(weight).sum();
        let present_weight: f64 = present.map(weight).sum();
        unexplained_weight >= MIN_UNEXPLAINED_SHARE * typical_weight
            && present_weight >= MIN_PRESENT_SHARE * unexplained_weight
    }
}
