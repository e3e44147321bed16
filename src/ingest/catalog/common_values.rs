//! Chooses the *common values* of each predicate that has many values: its heavy hitters.
//!
//! In go the [sketches](crate::ingest::runs::sketch) and the sampled statements that the threads
//! stored while reading. Out come, for each predicate, whether it has many values, and if so the
//! commonest values of its sample. Only those are later stored with their *holders*, the subjects
//! that have them, where they can be counted exactly.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::ingest::model::value::FEW_VALUES;
use crate::ingest::model::vocabulary::Vocabulary;
use crate::ingest::runs::sample::{RunSketch, SampledStatement};
use crate::ingest::runs::segments;
use crate::ingest::runs::sketch::Sketch;
use crate::options::Options;
use crate::store::{Array, Rows, Segment, Store};

/// A common value has at least this many holders in the sample. With fewer, dates and numbers would
/// pass by chance.
const FEWEST_IN_SAMPLE: u64 = 3;
/// A common value has at least this many holders in the dump, as estimated from the sample. A rarer
/// value cannot become a feature by which types are found.
const FEWEST_HOLDERS: u64 = 10;
/// Together the common values must be in at least one in this many sampled statements, or none is
/// kept.
const COVER_ONE_IN: u64 = 20;
/// A thread takes this many terms (predicates, classes and datatypes) at a time.
const TERMS_PER_BATCH: usize = 256;

/// A statement in a predicate's merged sample. `value` is the hash of its object. `rank` is a hash
/// of its subject and object, which decides whether it is sampled and tells its holders apart.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Observation {
    value: u64,
    rank: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct TermObservation {
    term: u32,
    observation: Observation,
}

/// The `spill-ID` files, which have the sketches and the samples. There is one for each *run*, the
/// output of one thread for some blocks of input.
pub(super) struct Spills<'a> {
    pub store: &'a Store,
    pub runs: &'a [String],
    /// The merged vocabulary.
    pub vocabulary: &'a Vocabulary,
    /// For each run, the numbers that its [items](crate::ingest::model::vocabulary) have in the
    /// merged vocabulary.
    pub item_numbers: &'a Rows<u32>,
}

impl Spills<'_> {
    fn open(&self, run: usize) -> Result<Segment> {
        segments::open(self.store, segments::SPILL, &self.runs[run])
    }

    /// The merged number of the predicate of a run's item.
    fn term_of_item(&self, run: usize, item: usize) -> u32 {
        self.vocabulary.items[self.item_numbers.view().row(run)[item] as usize].term
    }

    /// For each term, the union of its sketches in all runs.
    fn merged_sketches(&self) -> Result<Array<Sketch>> {
        let mut sketches = Array::filled(self.store, self.vocabulary.terms.len(), Sketch::EMPTY)?;
        for run in 0..self.runs.len() {
            for stored in &self.open(run)?.section::<RunSketch>(segments::SKETCHES)?[..] {
                let term = self.term_of_item(run, stored.item as usize);
                sketches[term as usize].merge(&stored.sketch);
            }
        }
        Ok(sketches)
    }

    /// For each term, the statements whose rank is at most its threshold, repeats included. A term
    /// without a threshold gets an empty row.
    fn samples(&self, thresholds: &[Option<u32>]) -> Result<Rows<Observation>> {
        let mut kept = Array::<TermObservation>::new(self.store)?;
        for run in 0..self.runs.len() {
            let statements = self.open(run)?.section::<SampledStatement>(segments::SAMPLE)?;
            kept.extend(statements.iter().filter_map(
                |&SampledStatement { item, rank, value }| {
                    let term = self.term_of_item(run, item as usize);
                    let observation = Observation { value, rank };
                    (rank <= thresholds[term as usize]?)
                        .then_some(TermObservation { term, observation })
                },
            ))?;
        }
        Rows::group(self.store, thresholds.len(), kept.len(), |index| {
            let TermObservation { term, observation } = kept[index];
            [(term as usize, observation)]
        })
    }
}

pub(super) struct CommonValues {
    /// For each term, 1 if it is a predicate with many values.
    pub has_many_values: Vec<u8>,
    /// For each term, the hashes of its common values in ascending order.
    pub hashes: Rows<u64>,
}

impl CommonValues {
    /// The [pinned values](crate::ingest::pinned) of `options` are kept whether they are common or
    /// not.
    pub fn choose(spills: &Spills<'_>, options: &Options) -> Result<Self> {
        let sketches = spills.merged_sketches()?;
        let mut sketch_of_dump = Sketch::EMPTY;
        for sketch in sketches.iter() {
            sketch_of_dump.merge(sketch);
        }
        let cap = sketch_of_dump.cap();
        let thresholds: Vec<Option<u32>> = sketches
            .iter()
            .map(|sketch| sketch.has_many_values().then(|| sketch.threshold().min(cap)))
            .collect();
        let mut samples = spills.samples(&thresholds)?;
        samples.sort_each()?;
        let terms = &spills.vocabulary.terms;
        let hashes = Rows::from_fn(spills.store, terms.len(), TERMS_PER_BATCH, |term, row| {
            if let Some(threshold) = thresholds[term] {
                let mut kept = commonest(samples.view().row(term), threshold);
                kept.extend(options.pinned_values_of(&terms[term]));
                kept.sort_unstable();
                kept.dedup();
                row.extend(kept);
            }
        })?;
        let has_many_values = thresholds.iter().map(|threshold| threshold.is_some().into());
        Ok(Self { has_many_values: has_many_values.collect(), hashes })
    }
}

/// The common values of a sorted sample, in ascending order. The sample has the share
/// `threshold` / 2³² of the predicate's statements.
fn commonest(sample: &[Observation], threshold: u32) -> Vec<u64> {
    let expected_of_rarest = (FEWEST_HOLDERS * u64::from(threshold)).div_ceil(1 << 32);
    let fewest = FEWEST_IN_SAMPLE.max(expected_of_rarest);
    let mut sample_size = 0;
    let mut candidates = Vec::new();
    for observations in sample.chunk_by(|a, b| a.value == b.value) {
        let holders = observations.chunk_by(Observation::eq).count() as u64;
        sample_size += holders;
        if holders >= fewest {
            candidates.push((holders, observations[0].value));
        }
    }
    candidates.sort_unstable_by_key(|&(holders, value)| (Reverse(holders), value));
    candidates.truncate(FEW_VALUES);
    let covered: u64 = candidates.iter().map(|&(holders, _)| holders).sum();
    if covered * COVER_ONE_IN < sample_size {
        return Vec::new();
    }
    let mut values: Vec<u64> = candidates.into_iter().map(|(_, value)| value).collect();
    values.sort_unstable();
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A sorted sample in which value `n` has `holders[n]` subjects, each stated twice.
    fn sample(holders: &[u32]) -> Vec<Observation> {
        let of_value = |(value, &count): (u64, &u32)| {
            (0..2 * count).map(move |line| Observation { value, rank: line / 2 })
        };
        (0..).zip(holders).flat_map(of_value).collect()
    }

    #[test]
    fn a_value_needs_ten_holders_by_estimate_and_three_in_the_sample() {
        let sample = sample(&[2, 3, 5, 9, 10, 40]);
        assert_eq!(commonest(&sample, u32::MAX), [4, 5]);
        assert_eq!(commonest(&sample, u32::MAX / 2), [2, 3, 4, 5]);
        assert_eq!(commonest(&sample, u32::MAX / 100), [1, 2, 3, 4, 5]);
    }

    #[test]
    fn only_the_256_commonest_are_kept() {
        let holders: Vec<u32> = (10..310).collect();
        assert_eq!(commonest(&sample(&holders), u32::MAX), Vec::from_iter(44..300));
    }

    #[test]
    fn a_predicate_whose_values_are_nearly_all_unique_gets_none() {
        let mut holders = vec![1; 1000];
        holders[0] = 20;
        assert!(commonest(&sample(&holders), u32::MAX).is_empty());
        holders[0] = 100;
        assert_eq!(commonest(&sample(&holders), u32::MAX), [0]);
    }
}
