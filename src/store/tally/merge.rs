//! The k-way merge that ends an external sort: [tallies](Tally) go in, and their distinct keys come
//! out in ascending order, each with its total count.
//!
//! A key is a list of `u32` *words*. A tally holds *runs*: lists of [records](super::record), each
//! a key with a count, sorted by key. [`Tally::visit`] merges them on one thread into a stream.
//! [`Tally::merge`] cuts the keys into ranges, and merges those on all threads.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::record::{HEADER_WORDS, SortedRun, count_at, key_at, ticket_at};
use super::table::Tally;
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, Buffer, Rows, Store};

/// A parallel merge has up to about this many key ranges.
const MAX_KEY_RANGES: usize = 512;
/// A range has about this many `u32` of records, or more.
const MIN_RANGE_WORDS: usize = 32 << 10;
/// The key ranges are chosen from a sample with this many keys for each range.
const SAMPLES_PER_RANGE: usize = 16;

/// Distinct keys in ascending order, and the count of each.
pub(crate) struct Counted {
    pub keys: Rows<u32>,
    pub counts: Array<u64>,
}

impl Tally {
    /// Visits every key once, in ascending order, with its total count.
    pub fn visit(self, mut visit: impl FnMut(&[u32], u64) -> Result<()>) -> Result<()> {
        let store = self.store.clone();
        let mut tallies = [self];
        let mut merger = Merger::new(Self::finish_runs(&mut tallies)?);
        while let Some((key, count)) = merger.next_key(|_| Ok(()))? {
            store.release_behind(size_of_val(key));
            visit(key, count)?;
        }
        Ok(())
    }

    /// Adds up several tallies on all threads. Each thread merges one range of keys at a time, with
    /// about `budget` bytes of heap.
    pub fn merge(store: &Store, tallies: Vec<Self>, budget: usize) -> Result<Counted> {
        Self::merge_and_number(store, tallies, budget, None)
    }

    /// Like [`Self::merge`]. `key_numbers` gets the number in the result of each record's key.
    /// It is indexed by *ticket*, a record's number within its tally, one tally after another.
    pub(super) fn merge_and_number(
        store: &Store,
        mut tallies: Vec<Self>,
        budget: usize,
        key_numbers: Option<&[AtomicU32]>,
    ) -> Result<Counted> {
        let runs = Self::finish_runs(&mut tallies)?;
        let range_starts = choose_range_starts(&runs);
        let mut counted = Counted { keys: Rows::new(store)?, counts: Array::new(store)? };
        let new_state = || MergedRange::new(store, budget);
        parallel::in_turns(range_starts.len(), &mut counted, new_state, |merged, range, turn| {
            let runs_in_range = runs.iter().map(|&run| {
                // The starts are a sample, so the first range also takes any lower keys.
                let start = if range == 0 { 0 } else { run.seek(range_starts[range]) };
                let next_start = range_starts.get(range + 1);
                let end = next_start.map_or(run.records.len(), |key| run.seek(key));
                SortedRun { records: &run.records[start..end], fences: &[], ..run }
            });
            merged.fill(Merger::new(runs_in_range.collect()), key_numbers.is_some())?;
            let earlier_keys = turn.with(|counted| merged.append_to(counted))?;
            if let Some(key_numbers) = key_numbers {
                for &[ticket, index] in merged.tickets.all()?.iter() {
                    key_numbers[ticket].store((earlier_keys + index) as u32, Relaxed);
                }
            }
            // Each key was read from one mapping and written to another.
            store.release_behind(2 * size_of::<u32>() * merged.key_words.len());
            merged.clear();
            Ok(())
        })?;
        Ok(counted)
    }
}

/// Cuts the keys into ranges with about equally many records, as a sample sort does. Returns the
/// first key of each range. The sample comes from the *fences*, the offsets of every 32nd record.
fn choose_range_starts<'a>(runs: &[SortedRun<'a>]) -> Vec<&'a [u32]> {
    let fence_count: usize = runs.iter().map(|run| run.fences.len()).sum();
    let word_count: usize = runs.iter().map(|run| run.records.len()).sum();
    let range_count = word_count.div_ceil(MIN_RANGE_WORDS).clamp(1, MAX_KEY_RANGES);
    let mut sample: Vec<&[u32]> = runs
        .iter()
        .flat_map(|run| run.fences.iter().map(move |&fence| (run.records, fence as usize)))
        .step_by(fence_count.div_ceil(SAMPLES_PER_RANGE * range_count).max(1))
        .map(|(records, offset)| key_at(records, offset))
        .collect();
    sample.sort_unstable();
    sample.into_iter().step_by(SAMPLES_PER_RANGE).collect()
}

/// The merged keys of one range, which a thread holds until the ranges before it are written.
struct MergedRange {
    key_words: Buffer<u32>,
    key_ends: Buffer<u64>,
    counts: Buffer<u64>,
    /// Each ticket, with the index of its key in this range.
    tickets: Buffer<[usize; 2]>,
}

impl MergedRange {
    fn new(store: &Store, budget: usize) -> Self {
        Self {
            key_words: Buffer::new(store, budget / 2),
            key_ends: Buffer::new(store, budget / 8),
            counts: Buffer::new(store, budget / 8),
            tickets: Buffer::new(store, budget / 8),
        }
    }

    fn fill(&mut self, mut merger: Merger<'_>, keeps_tickets: bool) -> Result<()> {
        loop {
            let index = self.counts.len();
            let note_ticket =
                |ticket| if keeps_tickets { self.tickets.push([ticket, index]) } else { Ok(()) };
            let Some((key, count)) = merger.next_key(note_ticket)? else { return Ok(()) };
            self.key_words.extend_from_slice(key)?;
            self.key_ends.push(self.key_words.len() as u64)?;
            self.counts.push(count)?;
        }
    }

    /// Returns how many keys `counted` had before.
    fn append_to(&mut self, counted: &mut Counted) -> Result<usize> {
        let earlier_keys = counted.counts.len();
        let base = counted.keys.values.len() as u64;
        counted.keys.offsets.extend(self.key_ends.all()?.iter().map(|end| base + end))?;
        counted.keys.values.extend_from_slice(self.key_words.all()?)?;
        counted.counts.extend_from_slice(self.counts.all()?)?;
        Ok(earlier_keys)
    }

    fn clear(&mut self) {
        self.key_words.clear();
        self.key_ends.clear();
        self.counts.clear();
        self.tickets.clear();
    }
}

/// The first key that is left in a run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RunHead<'a> {
    key: &'a [u32],
    run: usize,
}

/// A k-way merge of sorted runs.
struct Merger<'a> {
    /// What is left of each run.
    runs: Vec<SortedRun<'a>>,
    heads: BinaryHeap<Reverse<RunHead<'a>>>,
}

impl<'a> Merger<'a> {
    fn new(mut runs: Vec<SortedRun<'a>>) -> Self {
        runs.retain(|run| !run.records.is_empty());
        let head_of = |run: usize| Reverse(RunHead { key: key_at(runs[run].records, 0), run });
        Self { heads: (0..runs.len()).map(head_of).collect(), runs }
    }

    /// The next key with the sum of its counts. `note_ticket` gets each of its records' tickets.
    #[inline]
    fn next_key(
        &mut self,
        mut note_ticket: impl FnMut(usize) -> Result<()>,
    ) -> Result<Option<(&'a [u32], u64)>> {
        let Some(&Reverse(RunHead { key, .. })) = self.heads.peek() else { return Ok(None) };
        let mut total = 0;
        while let Some(mut top) = self.heads.peek_mut() {
            let Reverse(RunHead { key: top_key, run }) = *top;
            if top_key != key {
                break;
            }
            let SortedRun { records, earlier_tickets, .. } = &mut self.runs[run];
            total += count_at(records, 0);
            note_ticket(*earlier_tickets + ticket_at(records, 0) as usize)?;
            *records = &records[HEADER_WORDS + key.len()..];
            if records.is_empty() {
                PeekMut::pop(top);
            } else {
                *top = Reverse(RunHead { key: key_at(records, 0), run });
            }
        }
        Ok(Some((key, total)))
    }
}
