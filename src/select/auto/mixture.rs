//! A naive Bayes model of the types, in which each feature is a Poisson count.
//!
//! A *group* is the instances of a type that are in none of its subtypes. The instances that are in
//! no type are one more group, the last.

use crate::error::Result;
use crate::matrix::Signatures;
use crate::matrix::vector::{self, Component, GroupVector};
use crate::runtime::parallel;
use crate::store::{Array, Rows};

/// A group's shares are smoothed as if it had some more instances from the whole dump: one, and
/// this many for each that it has. Without the latter, the noisy benchmark graphs lose 0.02 of F1h.
const SMOOTHING: f64 = 0.1;

pub(super) struct Mixture<'a> {
    signatures: &'a Signatures,
    vectors: Rows<Component>,
    sizes: Array<f64>,
    /// For each group, the log-likelihood of having no feature, with its size as the prior.
    baselines: Vec<f64>,
}

fn added_instances(size: f64) -> f64 {
    1.0 + SMOOTHING * size
}

impl<'a> Mixture<'a> {
    /// `vectors` and `sizes` have a row and a value for each group.
    pub fn new(
        signatures: &'a Signatures,
        vectors: Rows<Component>,
        sizes: Array<f64>,
    ) -> Result<Self> {
        let mean_features =
            signatures.holders.iter().sum::<u64>() as f64 / signatures.instances.max(1) as f64;
        let baselines = parallel::map(sizes.len(), |group| {
            let components = vectors.view().row(group).iter();
            let holdings: f64 = components.map(|component| f64::from(component.holders)).sum();
            let added = added_instances(sizes[group]);
            let expected_features = (holdings + added * mean_features) / (sizes[group] + added);
            Ok(sizes[group].ln() - expected_features)
        })?;
        Ok(Self { signatures, vectors, sizes, baselines })
    }

    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    #[inline]
    pub fn vector(&self, group: usize) -> GroupVector<'_> {
        GroupVector { components: self.vectors.view().row(group), instances: self.sizes[group] }
    }

    /// The log of the chance that an instance is in a group and has these features.
    pub fn log_likelihood(&self, group: usize, features: &[u32]) -> f64 {
        let GroupVector { mut components, instances } = self.vector(group);
        let added = added_instances(instances);
        let added_share = added / self.signatures.instances as f64;
        let scale = 1.0 / (instances + added);
        let mut log_likelihood = self.baselines[group];
        // A product of this many shares stays in range, and spares their logarithms.
        for chunk in features.chunks(16) {
            let mut product = 1.0;
            for &feature in chunk {
                let holders = vector::seek(&mut components, feature).map_or(0.0, |at| at.holders);
                let in_dump = self.signatures.holders[feature as usize] as f64;
                product *= (f64::from(holders) + added_share * in_dump) * scale;
            }
            log_likelihood += product.ln();
        }
        log_likelihood
    }
}
