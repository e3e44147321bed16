//! Applies the fitted regressions of one class to a node: a sparse dot product of the node's
//! [`feature_values`] with the class's weights.
//!
//! The weights of a class are stored as one row of `u32` words, which is a hash table from a
//! feature to its weights. It is used straight from the mapped file.
//!
//! | words | content |
//! |---|---|
//! | 1 | the number of buckets |
//! | 9 for each bucket | 8 features, and the index of the first one's entry |
//! | 24 for each entry | a [`Contribution`] for each cross-validation [lane](super::folds) |
//!
//! Entry 0 is all zeros, for the features without a weight, and entry 1 is the bias.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use super::counts::FeatureStats;
use super::folds::{LANES, Lane};
use crate::complete::evidence::Features;
use crate::complete::hyperparameters::HYPERPARAMETERS;

/// Buckets are half full on average. Under 1% of the weights, the least important, find their
/// bucket full and are dropped.
const BUCKET_SLOTS: usize = 8;
const EMPTY_SLOT: u32 = u32::MAX;
const ZERO_ENTRY: usize = 0;
const BIAS_ENTRY: usize = 1;

/// What one feature, or a sum of features, adds to the scores of a class.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct Contribution {
    /// The log-odds by the regression that does not see the node's classes.
    pub untyped_log_odds: f32,
    /// The log-odds by the regression that sees the node's other classes.
    pub typed_log_odds: f32,
    /// How many features the node lacks that nearly all instances of the class have. The bias holds
    /// the count of all those features, and each of them has a negative value here, so the sum for
    /// a node is what it lacks.
    pub missing_typical: f32,
}

impl Contribution {
    /// The log-odds by the regression that suits a node with or without classes.
    pub fn log_odds(self, is_typed: bool) -> f32 {
        if is_typed { self.typed_log_odds } else { self.untyped_log_odds }
    }
}

/// The weights of one feature, in every lane.
pub(super) type Entry = [Contribution; LANES];

/// One component of the sparse vector that a regression takes as its input.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct FeatureValue {
    pub feature: u32,
    pub value: f32,
}

/// The values of a node's features of one kind (group), such as its words.
///
/// They are divided by the fourth root of their number, so many features say more than few, but
/// not in proportion. *Universal* features, which nearly all typed instances have, are scaled down
/// further, so that together they count as a few.
#[inline]
pub(super) fn group_values(
    features: &[u32],
    stats: &[FeatureStats],
) -> impl Iterator<Item = FeatureValue> {
    let is_universal =
        move |feature: u32| stats[feature as usize].idf < HYPERPARAMETERS.universal_idf;
    let universal_count = features.iter().filter(|&&feature| is_universal(feature)).count() as f32;
    let capped_universal_count = universal_count.min(HYPERPARAMETERS.max_universal_features);
    let effective_count = features.len() as f32 - universal_count + capped_universal_count;
    let scale = 1.0 / effective_count.sqrt().sqrt();
    let universal_scale = scale * (capped_universal_count / universal_count.max(1.0)).sqrt();
    features.iter().map(move |&feature| {
        let scale = if is_universal(feature) { universal_scale } else { scale };
        FeatureValue { feature, value: scale * stats[feature as usize].base_value }
    })
}

/// Sets `values` to the values of all of a node's features.
pub(in crate::complete) fn feature_values(
    features: Features<'_>,
    stats: &[FeatureStats],
    values: &mut Vec<FeatureValue>,
) {
    values.clear();
    for group in features.groups {
        values.extend(group_values(group, stats));
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Bucket {
    /// The filled slots come first.
    features: [u32; BUCKET_SLOTS],
    /// The index of the entry of the first slot. The entries of the other slots follow it.
    first_entry: u32,
}

/// Fibonacci hashing, scaled to the number of buckets.
#[inline]
fn bucket_of(feature: u32, bucket_count: usize) -> usize {
    ((u64::from(feature.wrapping_mul(0x9e37_79b1)) * bucket_count as u64) >> 32) as usize
}

/// Appends the hash table of a class to `row`. `features` must have the most important first, and
/// `entry_of` gives the weights of the feature at an index of `features`.
pub(super) fn write_row(
    features: &[u32],
    entry_of: impl Fn(usize) -> Entry,
    mut bias: Entry,
    row: &mut Vec<u32>,
) {
    let empty_bucket = Bucket { features: [EMPTY_SLOT; BUCKET_SLOTS], first_entry: 0 };
    let mut buckets = vec![empty_bucket; 1 + 2 * features.len() / BUCKET_SLOTS];
    // For each slot of each bucket, the index of its feature in `features`.
    let mut indices = vec![[0u32; BUCKET_SLOTS]; buckets.len()];
    for (index, &feature) in (0..).zip(features) {
        let bucket = bucket_of(feature, buckets.len());
        if let Some(slot) = buckets[bucket].features.iter().position(|&held| held == EMPTY_SLOT) {
            buckets[bucket].features[slot] = feature;
            indices[bucket][slot] = index;
        }
    }
    let mut entries = vec![Entry::default(); BIAS_ENTRY + 1];
    for (bucket, indices) in buckets.iter_mut().zip(&indices) {
        bucket.first_entry = entries.len() as u32;
        let filled_slots = bucket.features.iter().take_while(|&&held| held != EMPTY_SLOT).count();
        entries.extend(indices[..filled_slots].iter().map(|&index| entry_of(index as usize)));
    }
    for (lane, lane_bias) in bias.iter_mut().enumerate() {
        let of_all_features = entries.iter().map(|entry| entry[lane].missing_typical).sum::<f32>();
        lane_bias.missing_typical = -of_all_features;
    }
    entries[BIAS_ENTRY] = bias;
    row.push(buckets.len() as u32);
    row.extend_from_slice(bytemuck::cast_slice(&buckets));
    row.extend_from_slice(bytemuck::cast_slice(&entries));
}

/// A view of the row that [`write_row`] has written.
#[derive(Clone, Copy)]
pub(in crate::complete) struct ClassWeights<'a> {
    buckets: &'a [Bucket],
    entries: &'a [Entry],
}

impl<'a> ClassWeights<'a> {
    #[inline]
    pub fn new(row: &'a [u32]) -> Self {
        const WORDS_PER_BUCKET: usize = size_of::<Bucket>() / size_of::<u32>();
        let bucket_count = row[0] as usize;
        let (buckets, entries) = row[1..].split_at(bucket_count * WORDS_PER_BUCKET);
        Self { buckets: bytemuck::cast_slice(buckets), entries: bytemuck::cast_slice(entries) }
    }

    /// The weights of one feature, times its value.
    ///
    /// The lookup has no branch, as the CPU cannot predict whether a feature has a weight.
    #[inline]
    pub fn contribution(self, input: FeatureValue, lane: Lane) -> Contribution {
        let bucket = &self.buckets[bucket_of(input.feature, self.buckets.len())];
        // Slots are counted from 1 here, and 0 means that no slot has the feature.
        let mut matching_slot = 0;
        for (slot, &feature) in (1..).zip(&bucket.features) {
            matching_slot |= if feature == input.feature { slot } else { 0u32 };
        }
        let matching_entry = bucket.first_entry + matching_slot - 1;
        let entry = select_unpredictable(matching_slot > 0, matching_entry, ZERO_ENTRY as u32);
        let weights = self.entries[entry as usize][lane.index()];
        Contribution {
            untyped_log_odds: weights.untyped_log_odds * input.value,
            typed_log_odds: weights.typed_log_odds * input.value,
            missing_typical: weights.missing_typical,
        }
    }

    /// The bias plus the contributions of all `inputs`.
    #[inline]
    pub fn predict(self, inputs: &[FeatureValue], lane: Lane) -> Contribution {
        let mut sum = self.entries[BIAS_ENTRY][lane.index()];
        for &input in inputs {
            let contribution = self.contribution(input, lane);
            sum.untyped_log_odds += contribution.untyped_log_odds;
            sum.typed_log_odds += contribution.typed_log_odds;
            sum.missing_typical += contribution.missing_typical;
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nearly_every_weight_is_found_and_no_other() {
        let mut random = fastrand::Rng::with_seed(1);
        let even_features: Vec<u32> = (0..2000).map(|_| 2 * random.u32(..1 << 30)).collect();
        let written = |index: usize| Contribution {
            typed_log_odds: index as f32,
            missing_typical: -1.0,
            ..Contribution::default()
        };
        let mut row = Vec::new();
        write_row(&even_features, |index| [written(index); LANES], Entry::default(), &mut row);
        let weights = ClassWeights::new(&row);
        let read =
            |feature| weights.contribution(FeatureValue { feature, value: 1.0 }, Lane::ALL_DATA);
        let kept = (0..2000).filter(|&index| read(even_features[index]) == written(index)).count();
        assert!(kept > 1970, "{kept}");
        assert!(even_features.iter().all(|feature| read(feature + 1) == Contribution::default()));
        assert_eq!(weights.predict(&[], Lane::ALL_DATA).missing_typical, kept as f32);
    }
}
