//! Finds the saved types of one *signature*, which is the set of features that an instance has.
//!
//! The classifier chooses a *type set*: a group of saved instances that all had the same types.
//!
//! 1. A signature that the file lists as an exception gets the types that are listed with it.
//! 2. Otherwise an inverted index proposes the type sets that are most similar.
//! 3. Those whose cosine with the signature is too low are dropped.
//! 4. Of the remaining ones, the likeliest by Bernoulli naive Bayes wins. If none remains, the
//!    signature gets no type.

use xxhash_rust::xxh3::xxh3_64;

use super::file::{Contents, SavedTypeSet};
use crate::error::Result;
use crate::matrix::vector::{self, Component};
use crate::matrix::{Index, Search, TopK};
use crate::store::Store;

/// The index proposes this many type sets for a signature.
const CANDIDATES: usize = 24;
/// A signature fits a type set if its cosine with the set is at least this share of the cosine that
/// the set's instances had on average.
const MIN_RELATIVE_COSINE: f64 = 0.5;
/// Probabilities stay below 1, so that their log-odds are finite.
const MAX_PROBABILITY: f64 = 1.0 - 1e-9;

/// The hash under which a signature is listed as an exception. `features` must be sorted.
pub(super) fn signature_hash(features: &[u32]) -> u64 {
    xxh3_64(bytemuck::cast_slice(features))
}

pub(super) struct Classifier<'a> {
    saved: &'a Contents,
    index: Index,
    /// One for each type set.
    baselines: Vec<Baseline>,
    /// The weight of a feature that the saved dump lacked: the mean weight of those that it had.
    unknown_weight: f64,
}

/// The numbers of a type set that are the same for every signature.
struct Baseline {
    /// The log-likelihood of having no feature, with the set's size as the prior.
    log_likelihood: f64,
    /// The dot product with the set's summed vector that [`MIN_RELATIVE_COSINE`] comes to.
    min_dot_product: f64,
}

impl Baseline {
    fn new(saved: &Contents, set: &SavedTypeSet) -> Self {
        let log_probability_of_lacking = |component: &Component| {
            (-feature_probability(saved, set, component.feature, component.holders.into())).ln_1p()
        };
        let lacking_all: f64 = set.vector().iter().map(log_probability_of_lacking).sum();
        let size = set.instances as f64;
        Self {
            log_likelihood: size.ln() + lacking_all,
            min_dot_product: MIN_RELATIVE_COSINE * vector::squared_length(set.vector()) / size,
        }
    }
}

/// The working memory of one thread.
pub(super) struct Scratch {
    search: Search,
    candidates: TopK,
    /// The unit vector of the signature that was classified last.
    pub unit_vector: Vec<Component>,
}

impl Scratch {
    pub fn new() -> Self {
        Self {
            search: Index::searcher(),
            candidates: TopK::new(CANDIDATES),
            unit_vector: Vec::new(),
        }
    }
}

/// The probability that an instance of a type set has a feature, which `holders` of them had. It is
/// smoothed as if the set had one more instance, drawn from the whole dump.
fn feature_probability(saved: &Contents, set: &SavedTypeSet, feature: u32, holders: f64) -> f64 {
    let share_in_dump =
        (saved.features[feature as usize].holders as f64 + 0.5) / (saved.instances as f64 + 1.0);
    ((holders + share_in_dump) / (set.instances as f64 + 1.0)).min(MAX_PROBABILITY)
}

impl<'a> Classifier<'a> {
    pub fn new(store: &Store, saved: &'a Contents) -> Result<Self> {
        let Contents { features, type_sets, .. } = saved;
        let index = Index::new(store, features.len(), type_sets.len(), |set| {
            (type_sets[set].vector(), type_sets[set].instances as f64)
        })?;
        let total_holders: f64 = features.iter().map(|feature| feature.holders as f64).sum();
        let total_weight: f64 =
            features.iter().map(|feature| feature.holders as f64 * feature.weight).sum();
        Ok(Self {
            saved,
            index,
            baselines: type_sets.iter().map(|set| Baseline::new(saved, set)).collect(),
            unknown_weight: total_weight / total_holders.max(1.0),
        })
    }

    /// The types of a signature. `features` are the sorted numbers of its saved features, and
    /// `unknown_count` is how many more it has that the file does not know.
    pub fn types(
        &self,
        features: &[u32],
        unknown_count: usize,
        scratch: &mut Scratch,
    ) -> &'a [u32] {
        let saved = self.saved;
        let Scratch { search, candidates, unit_vector } = scratch;
        let weight = |feature: u32| saved.features[feature as usize].weight;
        let known_squares: f64 = features.iter().map(|&feature| weight(feature).powi(2)).sum();
        let norm = (known_squares + unknown_count as f64 * self.unknown_weight.powi(2)).sqrt();
        unit_vector.clear();
        unit_vector.extend(features.iter().map(|&feature| Component {
            feature,
            weight: (weight(feature) / norm) as f32,
            holders: 1.0,
        }));
        if unknown_count == 0
            && let Ok(position) =
                saved.exceptions.binary_search_by_key(&signature_hash(features), |&(hash, _)| hash)
        {
            let (_, types) = &saved.exceptions[position];
            return types;
        }
        self.index.search(search, unit_vector, candidates);
        let fitting = candidates
            .drain()
            .filter_map(|(_, set)| Some((self.log_likelihood(set as usize, unit_vector)?, set)));
        // Of equally likely sets, the one with the lower number wins.
        let likeliest = fitting.max_by(|(left_score, left_set), (right_score, right_set)| {
            left_score.total_cmp(right_score).then(right_set.cmp(left_set))
        });
        likeliest.map_or(&[], |(_, set)| &saved.type_sets[set as usize].types)
    }

    /// The log-likelihood of a signature in a type set, or `None` if their cosine is too low.
    fn log_likelihood(&self, set_number: usize, unit_vector: &[Component]) -> Option<f64> {
        let set = &self.saved.type_sets[set_number];
        let baseline = &self.baselines[set_number];
        let mut remaining_components = set.vector();
        let mut dot_product = 0.0;
        let mut log_likelihood = baseline.log_likelihood;
        for component in unit_vector {
            let in_set = vector::seek(&mut remaining_components, component.feature);
            let holders = in_set.map_or(0.0, |in_set| in_set.holders.into());
            let probability = feature_probability(self.saved, set, component.feature, holders);
            dot_product += in_set.map_or(0.0, |in_set| f64::from(component.weight * in_set.weight));
            log_likelihood += (probability / (1.0 - probability)).ln();
        }
        (dot_product >= baseline.min_dot_product).then_some(log_likelihood)
    }
}
