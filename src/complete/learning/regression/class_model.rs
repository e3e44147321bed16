//! The weights of one class while its regressions are fitted, and their pruning afterwards.
//!
//! A dump may have millions of features, of which the rows of one class have few. So each feature
//! gets a *local number* when it is first met, and the weights are a dense array by that number.
//! After the fit, only the most important features are written to the model.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::sdca::{BothLanes, Coefficients, TYPED, UNTYPED};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::learning::counts::Counts;
use crate::complete::learning::folds::{Lane, Lanes};
use crate::complete::learning::weights::{self, Contribution, Entry};

/// The share of a class that has a feature is smoothed with a pseudocount of this many instances.
const PRIOR_INSTANCES: f32 = 2.0;
/// The share is raised to this power, which gives the feature's *typicality*. That is near 1 only
/// if nearly all instances of the class have the feature.
const TYPICALITY_EXPONENT: i32 = 12;
/// In the importance of a feature, its weight counts this many times as much as its typicality.
const WEIGHT_IMPORTANCE: f32 = 2.0;

#[derive(Default)]
pub(super) struct ClassModel {
    local_numbers: HashMap<u32, u32>,
    /// For each local number, the feature's number in the whole dump.
    features: Vec<u32>,
    /// Its weights are indexed by local number.
    pub coefficients: Coefficients,
    /// For each local number, how many of `positive_instances` have the feature.
    pub positive_holders: Vec<Lanes>,
    /// How many instances of the class the training rows so far stand for.
    pub positive_instances: Lanes,
}

/// Sorts features from the most important down.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct RankedFeature {
    /// Floats that are not negative sort as their bits do.
    importance_bits: Reverse<u32>,
    local_number: u32,
}

impl ClassModel {
    /// The local number of `feature`. A new feature gets one only while there are fewer than
    /// `max_features`.
    #[inline]
    pub fn local_number(&mut self, feature: u32, max_features: usize) -> Option<u32> {
        if self.features.len() >= max_features {
            return self.local_numbers.get(&feature).copied();
        }
        Some(*self.local_numbers.entry(feature).or_insert_with(|| {
            self.features.push(feature);
            self.coefficients.weights.push(BothLanes::default());
            self.positive_holders.push(Lanes::default());
            self.features.len() as u32 - 1
        }))
    }

    /// Prepares for the next class, and keeps the allocations.
    pub fn clear(&mut self) {
        // Clearing a large map for each of many small classes would cost more than fitting them.
        for feature in self.features.drain(..) {
            self.local_numbers.remove(&feature);
        }
        self.coefficients.weights.clear();
        self.coefficients.bias = BothLanes::default();
        self.positive_holders.clear();
        self.positive_instances = Lanes::default();
    }

    /// Appends the pruned weights of `class` to `out`, in the format of [`weights`].
    pub fn write(&self, class: u32, counts: Counts<'_>, out: &mut Vec<u32>) {
        let feature_rows = counts.classes[class as usize].feature_rows as usize;
        let max_kept = (HYPERPARAMETERS.weights_per_feature_row * feature_rows)
            .clamp(HYPERPARAMETERS.min_weights, HYPERPARAMETERS.max_weights);
        let kept = self.most_important_features(counts, max_kept);
        let features: Vec<u32> =
            kept.iter().map(|ranked| self.features[ranked.local_number as usize]).collect();
        let entry_of = |index: usize| {
            let local_number = kept[index].local_number as usize;
            let missing_typical = |lane| -self.typicality(counts, local_number, lane);
            to_entry(&self.coefficients.weights[local_number], missing_typical)
        };
        weights::write_row(&features, entry_of, to_entry(&self.coefficients.bias, |_| 0.0), out);
    }

    /// Up to `max_kept` features with a large weight or a high typicality, the best first.
    fn most_important_features(&self, counts: Counts<'_>, max_kept: usize) -> Vec<RankedFeature> {
        let mut ranked = Vec::new();
        for (local_number, weights) in self.coefficients.weights.iter().enumerate() {
            // The largest weight of any lane (cross-validation model) counts. Otherwise the choice
            // would depend on the instances that a fold holds out.
            let weights = weights.as_flattened().iter();
            let largest_weight =
                weights.fold(0.0, |largest: f32, weight| largest.max(weight.abs()));
            let typicality = self.typicality(counts, local_number, Lane::ALL_DATA.index());
            let importance = WEIGHT_IMPORTANCE * largest_weight + typicality;
            if importance >= WEIGHT_IMPORTANCE * HYPERPARAMETERS.min_abs_weight {
                let importance_bits = Reverse(importance.to_bits());
                ranked.push(RankedFeature { importance_bits, local_number: local_number as u32 });
            }
        }
        if ranked.len() > max_kept {
            ranked.select_nth_unstable(max_kept);
            ranked.truncate(max_kept);
        }
        ranked.sort_unstable();
        ranked
    }

    /// How *typical* of the class a feature is: near 1 if all its instances have the feature, and
    /// else near 0. For a small class, the share is pulled towards the feature's
    /// [constancy](crate::complete::learning::counts::FeatureStats::constancy) in all classes.
    fn typicality(&self, counts: Counts<'_>, local_number: usize, lane: usize) -> f32 {
        let holders = self.positive_holders[local_number][lane];
        if holders <= 0.0 {
            return 0.0;
        }
        let prior_share = counts.features[self.features[local_number] as usize].constancy;
        let share = (holders + PRIOR_INSTANCES * prior_share)
            / (self.positive_instances[lane] + PRIOR_INSTANCES);
        share.min(1.0).powi(TYPICALITY_EXPONENT)
    }
}

/// Regroups a feature's weights by lane, as prediction reads only one lane.
fn to_entry(weights: &BothLanes, missing_typical: impl Fn(usize) -> f32) -> Entry {
    std::array::from_fn(|lane| Contribution {
        untyped_log_odds: weights[UNTYPED][lane],
        typed_log_odds: weights[TYPED][lane],
        missing_typical: missing_typical(lane),
    })
}
