//! Chooses the *common values* of each predicate that has many: its heavy hitters.
//!
//! In go the runs' [sketches](crate::ingest::runs::sketch) and sampled statements. Out come, for each term,
//! whether it has many values, and if so the commonest values of its sample. Only those go into the
//! instances' rows of attributes, where they are counted exactly.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::ingest::model::key::Key;
use crate::ingest::model::lexical::Lexical;
use crate::ingest::runs::segments as run;
use crate::ingest::runs::sketch::Sketch;
use crate::ingest::tables::attributes::FEW_VALUES;
use crate::store::{Array, Rows, Segment, Store};

/// A longer literal is prose.
const LONGEST_COMMON_LITERAL: usize = 128;
/// With fewer, dates and numbers would pass by chance.
const FEWEST_IN_SAMPLE: u64 = 3;
/// As estimated from the sample. A rarer value cannot become a feature.
const FEWEST_HOLDERS: u64 = 10;
/// Together the common values must be in one of so many sampled statements, or none is kept.
const COVER_ONE_IN: u64 = 20;

/// Whether a literal can be a common value. Prose, dates and floating-point measurements mark no
/// kind of thing, and leaving them out spares hashing and storing them.
#[inline]
pub(crate) fn is_eligible(length: usize, datatype: &str) -> bool {
    length <= LONGEST_COMMON_LITERAL
        && !matches!(
            Lexical::of(datatype),
            Lexical::Double | Lexical::Year | Lexical::Date | Lexical::DateTime
        )
}

/// A run's sketch of a predicate.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct RunSketch {
    /// Any item of the predicate, as the run numbers them.
    pub item: u64,
    pub sketch: Sketch,
}

/// A statement that may be in its predicate's sample.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct SampledStatement {
    /// As the run numbers them.
    pub item: u32,
    pub rank: u32,
    pub value: u64,
}

/// A statement in a merged sample. The rank stands for its subject.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Observation {
    value: u64,
    rank: u32,
}

/// The runs' spills, with what turns a run's item into a term of the merged vocabulary.
pub(crate) struct Spills<'a> {
    pub store: &'a Store,
    pub runs: &'a [String],
    pub terms: usize,
    pub term_of_item: &'a (dyn Fn(usize, usize) -> usize + Sync),
}

impl Spills<'_> {
    fn open(&self, run: usize) -> Result<Segment> {
        run::open(self.store, run::SPILL, &self.runs[run])
    }

    /// For each term.
    fn merged_sketches(&self) -> Result<Array<Sketch>> {
        let mut sketches = Array::filled(self.store, self.terms, Sketch::EMPTY)?;
        for run in 0..self.runs.len() {
            for stored in &self.open(run)?.section::<RunSketch>(run::SKETCHES)?[..] {
                sketches[(self.term_of_item)(run, stored.item as usize)].merge(&stored.sketch);
            }
        }
        Ok(sketches)
    }

    /// For each term, its sample up to its threshold, with repeats. A term without one gets none.
    fn samples(&self, thresholds: &[Option<u32>]) -> Result<Rows<Observation>> {
        let mut kept = Array::<[u32; 4]>::new(self.store)?;
        for run in 0..self.runs.len() {
            let statements = self.open(run)?.section::<SampledStatement>(run::SAMPLE)?;
            kept.extend(statements.iter().filter_map(|statement| {
                let term = (self.term_of_item)(run, statement.item as usize);
                let renumbered = SampledStatement { item: term as u32, ..*statement };
                (statement.rank <= thresholds[term]?).then(|| bytemuck::cast(renumbered))
            }))?;
        }
        Rows::group(self.store, self.terms, kept.len(), |index| {
            let SampledStatement { item: term, rank, value } = bytemuck::cast(kept[index]);
            [(term as usize, Observation { value, rank })]
        })
    }
}

pub(crate) struct CommonValues {
    /// For each term, 1 if it is a predicate with many values.
    pub has_many_values: Vec<u8>,
    /// For each term, the hashes of its common values in ascending order.
    pub hashes: Rows<u64>,
}

impl CommonValues {
    /// `pinned` gives the hashes of the values that a term keeps whether they are common or not.
    pub fn choose<'p>(
        spills: &Spills<'_>,
        pinned: impl Fn(usize) -> &'p [u64] + Sync,
    ) -> Result<Self> {
        let sketches = spills.merged_sketches()?;
        let mut of_dump = Sketch::EMPTY;
        sketches.iter().for_each(|sketch| of_dump.merge(sketch));
        let cap = of_dump.cap();
        let thresholds: Vec<Option<u32>> = sketches
            .iter()
            .map(|sketch| sketch.has_many_values().then(|| sketch.threshold().min(cap)))
            .collect();
        let mut samples = spills.samples(&thresholds)?;
        samples.sort_each()?;
        let hashes = Rows::from_fn(spills.store, spills.terms, 256, |term, out| {
            if let Some(threshold) = thresholds[term] {
                let mut kept = commonest(samples.view().row(term), threshold);
                kept.extend(pinned(term));
                kept.sort_unstable();
                kept.dedup();
                out.extend(kept);
            }
        })?;
        let has_many_values = thresholds.iter().map(|threshold| threshold.is_some().into());
        Ok(Self { has_many_values: has_many_values.collect(), hashes })
    }
}

/// The common values of a sorted sample, in ascending order.
fn commonest(sample: &[Observation], threshold: u32) -> Vec<u64> {
    let expected_of_rarest = (FEWEST_HOLDERS * u64::from(threshold)).div_ceil(1 << 32);
    let fewest = FEWEST_IN_SAMPLE.max(expected_of_rarest);
    let mut sample_size = 0;
    let mut candidates = Vec::new();
    for same_value in sample.chunk_by(|a, b| a.value == b.value) {
        let holders = same_value.chunk_by(Observation::eq).count() as u64;
        sample_size += holders;
        if holders >= fewest {
            candidates.push((holders, same_value[0].value));
        }
    }
    candidates.sort_unstable_by_key(|&(holders, value)| (std::cmp::Reverse(holders), value));
    candidates.truncate(FEW_VALUES);
    let covered: u64 = candidates.iter().map(|&(holders, _)| holders).sum();
    if covered * COVER_ONE_IN < sample_size {
        return Vec::new();
    }
    let mut values: Vec<u64> = candidates.into_iter().map(|(_, value)| value).collect();
    values.sort_unstable();
    values
}

/// The one of a predicate's common values that has the fingerprint of `key`.
#[inline]
pub(crate) fn find(common_values: &[u64], key: Key) -> Option<u64> {
    let fingerprint = |hash: u64| hash >> (64 - 8 * Key::FINGERPRINT_BYTES);
    let wanted = fingerprint(key.hash());
    let place = common_values.partition_point(|&hash| fingerprint(hash) < wanted);
    common_values.get(place).copied().filter(|&hash| fingerprint(hash) == wanted)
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
