//! Finds the types of a signature from the saved cohorts, without any clustering.

use xxhash_rust::xxh3::xxh3_64;

use super::file::{Cohort, Contents};
use crate::error::Result;
use crate::matrix::vector::{self, Component};
use crate::matrix::{Index, Search, TopK};
use crate::store::Store;

/// So many cohorts are considered for a signature.
const CANDIDATES: usize = 24;
/// An instance fits a cohort if it has this share of the cosine that the cohort's own have on average.
const LEAST_FIT: f64 = 0.5;

pub(super) fn signature_hash(features: &[u32]) -> u64 {
    xxh3_64(bytemuck::cast_slice(features))
}

pub(super) struct Classifier<'a> {
    saved: &'a Contents,
    index: Index,
    baselines: Vec<Baseline>,
    /// What a feature weighs that the saved dump did not have: as much as its own did on average.
    unknown_weight: f64,
}

/// What is the same for each signature that is compared with a cohort.
struct Baseline {
    /// The log-likelihood of having no feature, with the cohort's size as the prior.
    likelihood: f64,
    least_product: f64,
}

/// What a thread needs to classify.
pub(super) struct Scratch {
    search: Search,
    best: TopK,
    /// The unit vector of the last signature.
    pub vector: Vec<Component>,
}

impl Scratch {
    pub fn new() -> Self {
        Self { search: Index::searcher(), best: TopK::new(CANDIDATES), vector: Vec::new() }
    }
}

/// The chance that an instance of a cohort has a feature, as if it had one more from the whole dump.
fn chance(saved: &Contents, cohort: &Cohort, feature: u32, holders: f64) -> f64 {
    let usual =
        (saved.features[feature as usize].holders as f64 + 0.5) / (saved.instances as f64 + 1.0);
    ((holders + usual) / (cohort.instances as f64 + 1.0)).min(1.0 - 1e-9)
}

impl<'a> Classifier<'a> {
    pub fn new(store: &Store, saved: &'a Contents) -> Result<Self> {
        let baseline = |cohort: &Cohort| {
            let lacks =
                |own: &Component| (-chance(saved, cohort, own.feature, own.holders.into())).ln_1p();
            let size = cohort.instances as f64;
            Baseline {
                likelihood: size.ln() + cohort.vector().iter().map(lacks).sum::<f64>(),
                least_product: LEAST_FIT * vector::squared_length(cohort.vector()) / size,
            }
        };
        let index = Index::new(store, saved.features.len(), saved.cohorts.len(), |at| {
            (saved.cohorts[at].vector(), saved.cohorts[at].instances as f64)
        })?;
        let holdings: f64 = saved.features.iter().map(|own| own.holders as f64).sum();
        let weights: f64 = saved.features.iter().map(|own| own.holders as f64 * own.weight).sum();
        Ok(Self {
            saved,
            index,
            baselines: saved.cohorts.iter().map(baseline).collect(),
            unknown_weight: weights / holdings.max(1.0),
        })
    }

    /// The types of an instance with these saved features, in ascending order, and so many others.
    pub fn types(&self, features: &[u32], unknown: usize, scratch: &mut Scratch) -> &'a [u32] {
        let (saved, Scratch { search, best, vector }) = (self.saved, scratch);
        let weight = |feature: u32| saved.features[feature as usize].weight;
        let known: f64 = features.iter().map(|&own| weight(own).powi(2)).sum();
        let norm = (known + unknown as f64 * self.unknown_weight.powi(2)).sqrt();
        vector.clear();
        vector.extend(features.iter().map(|&feature| Component {
            feature,
            weight: (weight(feature) / norm) as f32,
            holders: 1.0,
        }));
        let listed = saved.exceptions.binary_search_by_key(&signature_hash(features), |own| own.0);
        if let Some(at) = listed.ok().filter(|_| unknown == 0) {
            return &saved.exceptions[at].1;
        }
        self.index.search(search, vector, None, best);
        let scored =
            best.drain().filter_map(|(_, at)| Some((self.likelihood(at as usize, vector)?, at)));
        let likeliest = scored.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        likeliest.map_or(&[], |(_, at)| &saved.cohorts[at as usize].types)
    }

    /// The log-likelihood of a unit vector's features in a cohort, if it fits that.
    fn likelihood(&self, number: usize, own: &[Component]) -> Option<f64> {
        let (cohort, baseline) = (&self.saved.cohorts[number], &self.baselines[number]);
        let (mut rest, mut product, mut likelihood) = (cohort.vector(), 0.0, baseline.likelihood);
        for own in own {
            let theirs = vector::seek(&mut rest, own.feature);
            let holders = theirs.map_or(0.0, |theirs| theirs.holders.into());
            let chance = chance(self.saved, cohort, own.feature, holders);
            product += theirs.map_or(0.0, |theirs| f64::from(own.weight * theirs.weight));
            likelihood += (chance / (1.0 - chance)).ln();
        }
        (product >= baseline.least_product).then_some(likelihood)
    }
}
