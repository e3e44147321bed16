//! A class's fitted weights, as one row of words: a hash table from features to their terms.
//!
//! | words | content |
//! |---|---|
//! | 1 | the number of buckets |
//! | 9 a bucket | its features, and the place of the first one's terms |
//! | 24 a feature | a [`Term`] for each lane. First come zeros, for absent features, and the bias. |

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use super::counts::FeatureStats;
use super::folds::{LANES, Lane};
use crate::complete::evidence::Features;
use crate::complete::hyperparameters::HYPERPARAMETERS;

/// Buckets are half full on average. Under 1% of the weights, the smallest, find theirs full.
const BUCKET: usize = 8;
const NO_FEATURE: u32 = u32::MAX;
const ABSENT: usize = 0;
const BIAS: usize = 1;

/// What a feature adds for a class, in one lane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct Term {
    /// To the log-odds of the regression that does not know the node's other classes.
    pub untyped_log_odds: f32,
    /// To those of the regression that does.
    pub typed_log_odds: f32,
    /// To the count of the class's typical features that the node lacks. The bias has them all, and
    /// each takes itself off.
    pub lacking: f32,
}

impl Term {
    pub fn log_odds(self, is_typed: bool) -> f32 {
        if is_typed { self.typed_log_odds } else { self.untyped_log_odds }
    }
}

pub(super) type Terms = [Term; LANES];

/// A feature with its value in a regression.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct Input {
    pub feature: u32,
    pub value: f32,
}

/// The inputs of one group. A group of many features says more than one of few, but not in
/// proportion.
#[inline]
pub(super) fn inputs_of_group(
    features: &[u32],
    stats: &[FeatureStats],
) -> impl Iterator<Item = Input> {
    let is_universal =
        move |feature: u32| stats[feature as usize].rarity < HYPERPARAMETERS.least_telling_rarity;
    let universal = features.iter().filter(|&&feature| is_universal(feature)).count() as f32;
    let counted_universal = universal.min(HYPERPARAMETERS.most_universal_features);
    let scale = 1.0 / (features.len() as f32 - universal + counted_universal).sqrt().sqrt();
    let universal_scale = scale * (counted_universal / universal.max(1.0)).sqrt();
    features.iter().map(move |&feature| {
        let scale = if is_universal(feature) { universal_scale } else { scale };
        Input { feature, value: scale * stats[feature as usize].input }
    })
}

pub(in crate::complete) fn inputs(
    features: Features<'_>,
    stats: &[FeatureStats],
    out: &mut Vec<Input>,
) {
    out.clear();
    features.0.into_iter().for_each(|group| out.extend(inputs_of_group(group, stats)));
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Bucket {
    features: [u32; BUCKET],
    first_terms: u32,
}

#[inline]
fn bucket_of(feature: u32, buckets: usize) -> usize {
    ((u64::from(feature.wrapping_mul(0x9e37_79b1)) * buckets as u64) >> 32) as usize
}

/// Appends a class's row. `features` has the most important first, and `terms_of` takes a place there.
pub(super) fn write_row(
    features: &[u32],
    terms_of: impl Fn(usize) -> Terms,
    mut bias: Terms,
    row: &mut Vec<u32>,
) {
    let empty = Bucket { features: [NO_FEATURE; BUCKET], first_terms: 0 };
    let mut buckets = vec![empty; 1 + 2 * features.len() / BUCKET];
    let mut places = vec![[0u32; BUCKET]; buckets.len()];
    for (place, &feature) in (0..).zip(features) {
        let bucket = bucket_of(feature, buckets.len());
        if let Some(slot) = buckets[bucket].features.iter().position(|&held| held == NO_FEATURE) {
            buckets[bucket].features[slot] = feature;
            places[bucket][slot] = place;
        }
    }
    let mut terms = vec![Terms::default(); BIAS + 1];
    for (bucket, places) in buckets.iter_mut().zip(&places) {
        bucket.first_terms = terms.len() as u32;
        let filled = bucket.features.iter().take_while(|&&held| held != NO_FEATURE).count();
        terms.extend(places[..filled].iter().map(|&place| terms_of(place as usize)));
    }
    for (lane, bias) in bias.iter_mut().enumerate() {
        bias.lacking = -terms.iter().map(|terms| terms[lane].lacking).sum::<f32>();
    }
    terms[BIAS] = bias;
    row.push(buckets.len() as u32);
    row.extend_from_slice(bytemuck::cast_slice(&buckets));
    row.extend_from_slice(bytemuck::cast_slice(&terms));
}

#[derive(Clone, Copy)]
pub(in crate::complete) struct ClassWeights<'a> {
    buckets: &'a [Bucket],
    terms: &'a [Terms],
}

impl<'a> ClassWeights<'a> {
    #[inline]
    pub fn new(row: &'a [u32]) -> Self {
        let (buckets, terms) = row[1..].split_at(row[0] as usize * (BUCKET + 1));
        Self { buckets: bytemuck::cast_slice(buckets), terms: bytemuck::cast_slice(terms) }
    }

    /// It takes no branch, as it cannot be foreseen whether a feature has a weight.
    #[inline]
    pub fn term(self, input: Input, lane: Lane) -> Term {
        let bucket = &self.buckets[bucket_of(input.feature, self.buckets.len())];
        let mut found = 0;
        for (slot, &feature) in (1..).zip(&bucket.features) {
            found |= if feature == input.feature { slot } else { 0u32 };
        }
        let place = select_unpredictable(found > 0, bucket.first_terms + found - 1, ABSENT as u32);
        let term = self.terms[place as usize][lane.index()];
        Term {
            untyped_log_odds: term.untyped_log_odds * input.value,
            typed_log_odds: term.typed_log_odds * input.value,
            lacking: term.lacking,
        }
    }

    /// The bias and the terms of all inputs.
    #[inline]
    pub fn sum(self, inputs: &[Input], lane: Lane) -> Term {
        let mut sum = self.terms[BIAS][lane.index()];
        for &input in inputs {
            let term = self.term(input, lane);
            sum.untyped_log_odds += term.untyped_log_odds;
            sum.typed_log_odds += term.typed_log_odds;
            sum.lacking += term.lacking;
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
        let features: Vec<u32> = (0..2000).map(|_| 2 * random.u32(..1 << 30)).collect();
        let term =
            |place: usize| Term { typed_log_odds: place as f32, lacking: -1.0, ..Term::default() };
        let mut row = Vec::new();
        write_row(&features, |place| [term(place); LANES], Terms::default(), &mut row);
        let weights = ClassWeights::new(&row);
        let term_of = |feature| weights.term(Input { feature, value: 1.0 }, Lane::WHOLE);
        let found = (0..2000).filter(|&place| term_of(features[place]) == term(place)).count();
        assert!(found > 1970, "{found}");
        assert!(features.iter().all(|feature| term_of(feature + 1) == Term::default()));
        assert_eq!(weights.sum(&[], Lane::WHOLE).lacking, found as f32);
    }
}
