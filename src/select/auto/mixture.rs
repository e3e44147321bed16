//! A naive Bayes model of the chosen types, in which each feature is a Poisson count. It is fitted
//! to the types' clusters, and then tells how well a type explains a set of features.
//!
//! The classes of the model are called *groups*. Group `t` is the instances of type `t` that are in
//! none of its subtypes. The instances that are in no type form one more group, the last.
//!
//! Up to a constant, the log-likelihood that an instance is in group g and has the features F is
//!
//! ```text
//! ln size(g) − Σ over all features f of rate(g, f) + Σ over f in F of ln rate(g, f)
//! ```
//!
//! where rate(g, f) is the share of the group's instances that have f. That share is smoothed, by
//! adding to the group some *pseudo-instances* that have the feature shares of the whole dump.

use super::clustering::{ChosenType, Clustering};
use crate::cluster::Dendrogram;
use crate::error::Result;
use crate::matrix::Signatures;
use crate::matrix::vector::{self, Component, GroupVector};
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// A group gets one pseudo-instance, and this many more for each real instance. Without the latter,
/// the F1h score of the noisy benchmark graphs falls by 0.02.
const SMOOTHING: f64 = 0.1;
/// The product of this many rates cannot underflow, so one logarithm serves for all of them.
const RATES_PER_LOGARITHM: usize = 16;

pub(super) struct Mixture<'a> {
    signatures: &'a Signatures,
    /// For each group, its features, each with the number of its instances that have it.
    vectors: Rows<Component>,
    /// The number of instances in each group.
    sizes: Array<f64>,
    /// For each group, the first two terms of the log-likelihood, which do not depend on F.
    baselines: Vec<f64>,
}

/// The group of each node of the dendrogram: the smallest type that contains the node, or
/// `types.len()` if no type does.
pub(super) fn group_of_each_node(
    store: &Store,
    dendrogram: &Dendrogram,
    types: &[ChosenType],
) -> Result<Array<u32>> {
    let untyped_group = types.len() as u32;
    let mut groups = Array::filled(store, dendrogram.len(), untyped_group)?;
    for (number, chosen) in (0..).zip(types) {
        groups[chosen.node] = number;
    }
    // Parents have higher numbers than their children, so this goes top-down.
    for node in (0..dendrogram.len()).rev() {
        if groups[node] == untyped_group
            && let Some(parent) = dendrogram.parent(node)
        {
            groups[node] = groups[parent];
        }
    }
    Ok(groups)
}

fn pseudo_instances(group_size: f64) -> f64 {
    1.0 + SMOOTHING * group_size
}

impl<'a> Mixture<'a> {
    /// Fits the model to the leaves of the dendrogram. `group_of_node` is the result of
    /// [`group_of_each_node`] for `type_count` types.
    pub fn fit(
        store: &Store,
        clustering: &'a Clustering,
        type_count: usize,
        group_of_node: &[u32],
    ) -> Result<Self> {
        let Clustering { signatures, leaves, dendrogram } = clustering;
        let group_count = type_count + 1;
        let leaves_by_group = Rows::group(store, group_count, leaves.len(), |leaf| {
            [(group_of_node[leaf] as usize, leaf as u32)]
        })?;
        let leaves_by_group = leaves_by_group.view();
        let vectors =
            vector::sum_each(store, leaves_by_group, signatures.features.len(), |leaf| {
                dendrogram.vector(leaf).components.iter().copied()
            })?;
        let sizes: Array<f64> = Array::build(store, group_count, |group| {
            leaves_by_group.row(group).iter().map(|&leaf| dendrogram.size(leaf as usize)).sum()
        })?;

        let features_per_instance =
            signatures.holders.iter().sum::<u64>() as f64 / signatures.instances.max(1) as f64;
        let baselines = parallel::map(group_count, |group| {
            let components = vectors.view().row(group).iter();
            let occurrences: f64 = components.map(|component| f64::from(component.holders)).sum();
            let added = pseudo_instances(sizes[group]);
            let summed_rates =
                (occurrences + added * features_per_instance) / (sizes[group] + added);
            Ok(sizes[group].ln() - summed_rates)
        })?;
        Ok(Self { signatures, vectors, sizes, baselines })
    }

    /// The number of groups, which is one more than the number of types.
    pub fn group_count(&self) -> usize {
        self.sizes.len()
    }

    #[inline]
    pub fn vector(&self, group: usize) -> GroupVector<'_> {
        GroupVector { components: self.vectors.view().row(group), instances: self.sizes[group] }
    }

    /// The log-likelihood that an instance is in `group` and has `features`, which must be sorted.
    fn log_likelihood(&self, group: usize, features: &[u32]) -> f64 {
        let GroupVector { mut components, instances } = self.vector(group);
        let added = pseudo_instances(instances);
        let added_share_of_dump = added / self.signatures.instances as f64;
        let inverse_size = 1.0 / (instances + added);
        let mut log_likelihood = self.baselines[group];
        for chunk in features.chunks(RATES_PER_LOGARITHM) {
            let mut product_of_rates = 1.0;
            for &feature in chunk {
                let component = vector::seek(&mut components, feature);
                let holders = f64::from(component.map_or(0.0, |component| component.holders));
                let holders_in_dump = self.signatures.holders[feature as usize] as f64;
                product_of_rates *=
                    (holders + added_share_of_dump * holders_in_dump) * inverse_size;
            }
            log_likelihood += product_of_rates.ln();
        }
        log_likelihood
    }

    /// The one of `groups` that best explains the sorted `features`. The earlier group wins a tie.
    pub fn likeliest_group(
        &self,
        mut groups: impl Iterator<Item = u32>,
        features: &[u32],
    ) -> Option<u32> {
        let mut best_group = groups.next()?;
        let mut best_likelihood = self.log_likelihood(best_group as usize, features);
        for group in groups {
            let likelihood = self.log_likelihood(group as usize, features);
            if likelihood > best_likelihood {
                best_group = group;
                best_likelihood = likelihood;
            }
        }
        Some(best_group)
    }
}
