//! Counts keys within a memory budget, by hash aggregation and an external merge sort.
//!
//! A key is a list of `u32` *words*. Keys and counts go in, and the distinct keys come out in
//! ascending order with their totals. A [`Tally`] adds up in a hash table. When that outgrows the
//! budget, its records are sorted and written to a scratch file as a *sorted run*. The runs are
//! merged at the end.
//!
//! In memory and in a run, a record is the words `[key length, count low, count high, key...]`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::{Array, Buffer, Rows, Store};
use crate::error::Result;
use crate::runtime::parallel;

/// The words of a record before its key: the key's length and the two halves of the count.
const HEADER_WORDS: usize = 3;
/// A larger hash table is slower than one more run to merge.
const MAX_TABLE_BYTES: usize = 32 << 20;
/// What the hash table is reckoned to take for each key, beside the record.
const TABLE_BYTES_PER_KEY: usize = 10;
/// One record in this many has a fence pointer.
const RECORDS_PER_FENCE: usize = 32;
/// A run is written in batches of about this many words.
const SPILL_BATCH_WORDS: usize = 32 << 10;
/// A parallel merge has up to about this many key ranges, each of about this many words or more.
const MAX_KEY_RANGES: usize = 512;
const MIN_RANGE_WORDS: usize = 32 << 10;
/// The key ranges are chosen from a sample with this many keys for each range.
const SAMPLES_PER_RANGE: usize = 16;

/// The counts of one thread.
pub(crate) struct Tally {
    store: Store,
    budget: usize,
    hasher: foldhash::fast::FixedState,
    /// The offset in `records` of each key's record.
    table: HashTable<u32>,
    /// The records that have not been spilled, end to end.
    records: Vec<u32>,
    spilled: Option<SpilledRuns>,
}

/// The records and the fence pointers of all runs of a tally, end to end in scratch files.
struct SpilledRuns {
    records: Array<u32>,
    fences: Array<u64>,
    ends: Vec<RunEnd>,
}

/// Where a run ends in the two arrays of [`SpilledRuns`].
#[derive(Clone, Copy, Default)]
struct RunEnd {
    records: usize,
    fences: usize,
}

/// Records in ascending order of key.
#[derive(Clone, Copy)]
struct SortedRun<'a> {
    records: &'a [u32],
    /// *Fence pointers*: the offsets of some records, which allow a binary search.
    fences: &'a [u64],
}

impl SortedRun<'_> {
    /// The offset of the first record whose key is not below `key`.
    fn seek(self, key: &[u32]) -> usize {
        let is_below = |offset: usize| key_at(self.records, offset) < key;
        let fences_below = self.fences.partition_point(|&fence| is_below(fence as usize));
        let mut offset = self.fences[fences_below.saturating_sub(1)] as usize;
        while offset < self.records.len() && is_below(offset) {
            offset += record_len_at(self.records, offset);
        }
        offset
    }
}

/// Distinct keys in ascending order, and the count of each.
pub(crate) struct Counted {
    pub keys: Rows<u32>,
    pub counts: Array<u64>,
}

fn record_len_at(records: &[u32], offset: usize) -> usize {
    HEADER_WORDS + records[offset] as usize
}

fn key_at(records: &[u32], offset: usize) -> &[u32] {
    &records[offset + HEADER_WORDS..][..records[offset] as usize]
}

fn count_at(records: &[u32], offset: usize) -> u64 {
    u64::from(records[offset + 1]) | u64::from(records[offset + 2]) << 32
}

fn set_count_at(records: &mut [u32], offset: usize, count: u64) {
    records[offset + 1] = count as u32;
    records[offset + 2] = (count >> 32) as u32;
}

impl Tally {
    /// A tally that takes about `budget` bytes of the heap at most.
    pub fn new(store: &Store, budget: usize) -> Self {
        Self {
            store: store.clone(),
            budget: budget.min(MAX_TABLE_BYTES),
            hasher: foldhash::fast::FixedState::default(),
            table: HashTable::new(),
            records: Vec::new(),
            spilled: None,
        }
    }

    /// Adds `count` to the total of `key`.
    pub fn add(&mut self, key: &[u32], count: u64) -> Result<()> {
        let Self { records, hasher, table, .. } = self;
        let hash = hasher.hash_one(key);
        if let Some(&offset) = table.find(hash, |&offset| key_at(records, offset as usize) == key) {
            let total = count_at(records, offset as usize) + count;
            set_count_at(records, offset as usize, total);
            return Ok(());
        }
        let new_offset = records.len() as u32;
        records.extend([key.len() as u32, count as u32, (count >> 32) as u32]);
        records.extend_from_slice(key);
        let rehash = |&offset: &u32| hasher.hash_one(key_at(records, offset as usize));
        table.insert_unique(hash, new_offset, rehash);

        let used_bytes = size_of::<u32>() * records.len() + TABLE_BYTES_PER_KEY * table.len();
        // The vector and the table double when they grow, so they may take twice what they use.
        if 2 * used_bytes > self.budget { self.spill() } else { Ok(()) }
    }

    /// Writes the records in memory as one sorted run, and empties the hash table.
    fn spill(&mut self) -> Result<()> {
        if self.table.is_empty() {
            return Ok(());
        }
        let records = &self.records;
        let mut sorted_offsets: Vec<u32> = self.table.drain().collect();
        sorted_offsets.sort_unstable_by_key(|&offset| key_at(records, offset as usize));
        let spilled = match &mut self.spilled {
            Some(spilled) => spilled,
            none => none.insert(SpilledRuns {
                records: Array::new(&self.store)?,
                fences: Array::new(&self.store)?,
                ends: Vec::new(),
            }),
        };
        let run_start = spilled.records.len();
        let mut batch = Vec::new();
        for offsets in sorted_offsets.chunks(RECORDS_PER_FENCE) {
            spilled.fences.push((spilled.records.len() + batch.len() - run_start) as u64)?;
            for &offset in offsets {
                let offset = offset as usize;
                batch.extend(&records[offset..][..record_len_at(records, offset)]);
            }
            if batch.len() >= SPILL_BATCH_WORDS {
                spilled.records.extend_from_slice(&batch)?;
                batch.clear();
            }
        }
        spilled.records.extend_from_slice(&batch)?;
        spilled.ends.push(RunEnd { records: spilled.records.len(), fences: spilled.fences.len() });
        self.records.clear();
        Ok(())
    }

    /// Spills what the tallies still have in memory, frees that memory, and lists all their runs.
    fn finish_runs(tallies: &mut [Self]) -> Result<Vec<SortedRun<'_>>> {
        parallel::each(tallies.iter_mut(), Default::default, |(), _, tally| {
            tally.spill()?;
            tally.table = HashTable::new();
            tally.records = Vec::new();
            Ok(())
        })?;
        let mut runs = Vec::new();
        for spilled in tallies.iter().flat_map(|tally| &tally.spilled) {
            let mut previous_end = RunEnd::default();
            for &end in &spilled.ends {
                runs.push(SortedRun {
                    records: &spilled.records[previous_end.records..end.records],
                    fences: &spilled.fences[previous_end.fences..end.fences],
                });
                previous_end = end;
            }
        }
        Ok(runs)
    }

    /// Visits every key once, in ascending order, with its total count.
    pub fn visit(self, mut visit: impl FnMut(&[u32], u64) -> Result<()>) -> Result<()> {
        let store = self.store.clone();
        let mut tallies = [self];
        let runs = Self::finish_runs(&mut tallies)?;
        merge_runs(runs.iter().map(|run| run.records).collect(), |key, count| {
            store.release_behind(size_of_val(key));
            visit(key, count)
        })
    }

    /// Adds up several tallies on all threads. Each thread merges one range of keys at a time, with
    /// about `budget` bytes of heap.
    pub fn merge(store: &Store, mut tallies: Vec<Self>, budget: usize) -> Result<Counted> {
        let runs = Self::finish_runs(&mut tallies)?;
        let range_starts = choose_range_starts(&runs);
        let mut counted = Counted { keys: Rows::new(store)?, counts: Array::new(store)? };
        let new_state = || MergedRange::new(store, budget);
        parallel::in_turns(range_starts.len(), &mut counted, new_state, |merged, range, turn| {
            let records_in_range = runs.iter().map(|run| {
                // The starts are a sample, so the first range also takes any lower keys.
                let start = if range == 0 { 0 } else { run.seek(range_starts[range]) };
                let next_start = range_starts.get(range + 1);
                let end = next_start.map_or(run.records.len(), |key| run.seek(key));
                &run.records[start..end]
            });
            merge_runs(records_in_range.collect(), |key, count| merged.push(key, count))?;
            turn.with(|counted| merged.append_to(counted))?;
            // Each key was read from one mapping and written to another.
            store.release_behind(2 * size_of::<u32>() * merged.key_words.len());
            merged.clear();
            Ok(())
        })?;
        Ok(counted)
    }
}

/// Cuts the keys into ranges with about equally many records, as a sample sort does. Returns the
/// first key of each range.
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
}

impl MergedRange {
    fn new(store: &Store, budget: usize) -> Self {
        Self {
            key_words: Buffer::new(store, budget / 2),
            key_ends: Buffer::new(store, budget / 8),
            counts: Buffer::new(store, budget / 8),
        }
    }

    #[inline]
    fn push(&mut self, key: &[u32], count: u64) -> Result<()> {
        self.key_words.extend_from_slice(key)?;
        self.key_ends.push(self.key_words.len() as u64)?;
        self.counts.push(count)
    }

    fn append_to(&mut self, counted: &mut Counted) -> Result<()> {
        let base = counted.keys.values.len() as u64;
        counted.keys.offsets.extend(self.key_ends.all()?.iter().map(|end| base + end))?;
        counted.keys.values.extend_from_slice(self.key_words.all()?)?;
        counted.counts.extend_from_slice(self.counts.all()?)
    }

    fn clear(&mut self) {
        self.key_words.clear();
        self.key_ends.clear();
        self.counts.clear();
    }
}

/// The first key that is left in a run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RunHead<'a> {
    key: &'a [u32],
    run: usize,
}

/// A k-way merge of sorted records. It visits each key once, with the sum of its counts.
fn merge_runs(
    mut runs: Vec<&[u32]>,
    mut visit: impl FnMut(&[u32], u64) -> Result<()>,
) -> Result<()> {
    runs.retain(|records| !records.is_empty());
    let mut heads: BinaryHeap<_> =
        (0..runs.len()).map(|run| Reverse(RunHead { key: key_at(runs[run], 0), run })).collect();
    while let Some(&Reverse(RunHead { key, .. })) = heads.peek() {
        let mut total = 0;
        while let Some(mut top) = heads.peek_mut() {
            let Reverse(RunHead { key: top_key, run }) = *top;
            if top_key != key {
                break;
            }
            total += count_at(runs[run], 0);
            runs[run] = &runs[run][HEADER_WORDS + key.len()..];
            if runs[run].is_empty() {
                PeekMut::pop(top);
            } else {
                *top = Reverse(RunHead { key: key_at(runs[run], 0), run });
            }
        }
        visit(key, total)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn agrees_with_a_sorted_map_however_often_it_spills() {
        let store = Store::for_test();
        for (budget, keys) in [(0, 0), (0, 3000), (2000, 3000), (50_000, 60_000), (1 << 20, 60_000)]
        {
            let mut random = fastrand::Rng::with_seed(budget as u64);
            let [mut whole, first, second] = [(); 3].map(|()| Tally::new(&store, budget));
            let mut halves = vec![first, second];
            let mut expected = BTreeMap::new();
            for _ in 0..keys {
                let key: Vec<u32> = (0..random.usize(..7)).map(|_| random.u32(..6)).collect();
                let count = random.u64(..1 << 34);
                whole.add(&key, count).unwrap();
                halves[random.usize(..2)].add(&key, count).unwrap();
                *expected.entry(key).or_insert(0) += count;
            }
            let mut visited = Vec::new();
            whole
                .visit(|key, count| {
                    visited.push((key.to_vec(), count));
                    Ok(())
                })
                .unwrap();
            let Counted { keys, counts } = Tally::merge(&store, halves, budget).unwrap();
            let merged = keys.view().iter().map(<[u32]>::to_vec).zip(counts.iter().copied());
            assert_eq!(visited, Vec::from_iter(merged));
            assert_eq!(visited, Vec::from_iter(expected));
        }
    }
}
