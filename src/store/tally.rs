//! Counts keys within a memory budget: a hash table that spills sorted runs, and their merge.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::{Array, Buffer, Rows, Store};
use crate::error::Result;
use crate::runtime::parallel;

/// A record is the key's length, the count in two halves, and the key.
const HEAD: usize = 3;
/// A larger table is slower than one more run to merge.
const MOST_MEMORY: usize = 32 << 20;
/// A run lists where one record in this many starts, so that a merge can begin anywhere.
const FENCE: usize = 32;
/// A parallel merge has up to this many parts, of at least this many numbers.
const MOST_PARTS: usize = 512;
const LEAST_PART: usize = 32 << 10;

pub(crate) struct Tally {
    store: Store,
    budget: usize,
    hasher: foldhash::fast::FixedState,
    /// The offset of each key's record.
    table: HashTable<u32>,
    records: Vec<u32>,
    spilled: Option<Spilled>,
}

struct Spilled {
    records: Array<u32>,
    fences: Array<u64>,
    /// Where each run ends in both.
    ends: Vec<[usize; 2]>,
}

/// Sorted records, and where some of them start.
#[derive(Clone, Copy)]
struct Run<'a> {
    records: &'a [u32],
    fences: &'a [u64],
}

impl Run<'_> {
    /// Where the first record starts whose key is not below `key`.
    fn seek(self, key: &[u32]) -> usize {
        let passed = self.fences.partition_point(|&at| key_at(self.records, at as usize) < key);
        let mut at = self.fences[passed.saturating_sub(1)] as usize;
        while at < self.records.len() && key_at(self.records, at) < key {
            at += HEAD + self.records[at] as usize;
        }
        at
    }
}

/// Distinct keys in ascending order, and the count of each.
pub(crate) struct Counted {
    pub keys: Rows<u32>,
    pub counts: Array<u64>,
}

fn key_at(records: &[u32], at: usize) -> &[u32] {
    &records[at + HEAD..][..records[at] as usize]
}

fn count_at(records: &[u32], at: usize) -> u64 {
    u64::from(records[at + 1]) | u64::from(records[at + 2]) << 32
}

impl Tally {
    pub fn new(store: &Store, budget: usize) -> Self {
        Self {
            store: store.clone(),
            budget: budget.min(MOST_MEMORY),
            hasher: foldhash::fast::FixedState::default(),
            table: HashTable::new(),
            records: Vec::new(),
            spilled: None,
        }
    }

    pub fn add(&mut self, key: &[u32], count: u64) -> Result<()> {
        let (records, hasher) = (&mut self.records, &self.hasher);
        let hash = hasher.hash_one(key);
        if let Some(&at) = self.table.find(hash, |&at| key_at(records, at as usize) == key) {
            let at = at as usize;
            let sum = count_at(records, at) + count;
            (records[at + 1], records[at + 2]) = (sum as u32, (sum >> 32) as u32);
            return Ok(());
        }
        let at = records.len() as u32;
        records.extend([key.len() as u32, count as u32, (count >> 32) as u32]);
        records.extend_from_slice(key);
        self.table.insert_unique(hash, at, |&at| hasher.hash_one(key_at(records, at as usize)));
        // Both may be half empty after they grow.
        if 2 * (4 * records.len() + 10 * self.table.len()) > self.budget {
            self.spill()
        } else {
            Ok(())
        }
    }

    fn spill(&mut self) -> Result<()> {
        if self.table.is_empty() {
            return Ok(());
        }
        let records = &self.records;
        let mut order: Vec<u32> = self.table.drain().collect();
        order.sort_unstable_by_key(|&at| key_at(records, at as usize));
        let spilled = match &mut self.spilled {
            Some(spilled) => spilled,
            none => none.insert(Spilled {
                records: Array::new(&self.store)?,
                fences: Array::new(&self.store)?,
                ends: Vec::new(),
            }),
        };
        let (start, mut batch) = (spilled.records.len(), Vec::new());
        for some in order.chunks(FENCE) {
            spilled.fences.push((spilled.records.len() + batch.len() - start) as u64)?;
            for &at in some {
                batch.extend(&records[at as usize..][..HEAD + records[at as usize] as usize]);
            }
            if batch.len() >= LEAST_PART {
                spilled.records.extend_from_slice(&batch)?;
                batch.clear();
            }
        }
        spilled.records.extend_from_slice(&batch)?;
        spilled.ends.push([spilled.records.len(), spilled.fences.len()]);
        self.records.clear();
        Ok(())
    }

    /// Spills what is left, and lists all runs.
    fn runs(tallies: &mut [Self]) -> Result<Vec<Run<'_>>> {
        parallel::each(tallies.iter_mut(), Default::default, |(), _, tally| {
            tally.spill()?;
            (tally.table, tally.records) = Default::default();
            Ok(())
        })?;
        let mut runs = Vec::new();
        for Spilled { records, fences, ends } in tallies.iter().flat_map(|tally| &tally.spilled) {
            runs.extend([[0; 2]].iter().chain(ends).zip(ends).map(|(start, end)| Run {
                records: &records[start[0]..end[0]],
                fences: &fences[start[1]..end[1]],
            }));
        }
        Ok(runs)
    }

    /// Visits every key once, in ascending order, with its total count.
    pub fn visit(self, mut visit: impl FnMut(&[u32], u64) -> Result<()>) -> Result<()> {
        let (store, tallies) = (self.store.clone(), &mut [self]);
        merge(Self::runs(tallies)?.iter().map(|run| run.records).collect(), |key, count| {
            store.release_behind(size_of_val(key));
            visit(key, count)
        })
    }

    /// Merges some tallies on all threads, each of which takes a range of keys at a time and holds
    /// about `budget` bytes.
    pub fn merge(store: &Store, mut tallies: Vec<Self>, budget: usize) -> Result<Counted> {
        let runs = Self::runs(&mut tallies)?;
        let fences: usize = runs.iter().map(|run| run.fences.len()).sum();
        let numbers: usize = runs.iter().map(|run| run.records.len()).sum();
        let parts = numbers.div_ceil(LEAST_PART).clamp(1, MOST_PARTS);
        let fenced = runs.iter().flat_map(|run| run.fences.iter().map(move |at| (run.records, at)));
        let sample = fenced.step_by(fences.div_ceil(16 * parts).max(1));
        let mut bounds: Vec<&[u32]> = sample.map(|(run, &at)| key_at(run, at as usize)).collect();
        bounds.sort_unstable();
        let bounds: Vec<&[u32]> = bounds.into_iter().step_by(16).collect();

        let mut all = Counted { keys: Rows::new(store)?, counts: Array::new(store)? };
        let start =
            || (Buffer::new(store, budget / 2), [(); 2].map(|()| Buffer::new(store, budget / 8)));
        parallel::in_turns(bounds.len(), &mut all, start, |(keys, [ends, counts]), part, turn| {
            let slices = runs.iter().map(|run| {
                let start = if part == 0 { 0 } else { run.seek(bounds[part]) };
                &run.records
                    [start..bounds.get(part + 1).map_or(run.records.len(), |key| run.seek(key))]
            });
            merge(slices.collect(), |key, count| {
                keys.extend_from_slice(key)?;
                ends.push(keys.len() as u64)?;
                counts.push(count)
            })?;
            turn.with(|all| {
                let base = all.keys.values.len() as u64;
                all.keys.offsets.extend(ends.all()?.iter().map(|end| base + end))?;
                all.keys.values.extend_from_slice(keys.all()?)?;
                all.counts.extend_from_slice(counts.all()?)
            })?;
            store.release_behind(2 * size_of::<u32>() * keys.len());
            keys.clear();
            ends.clear();
            counts.clear();
            Ok(())
        })?;
        Ok(all)
    }
}

fn merge(mut runs: Vec<&[u32]>, mut visit: impl FnMut(&[u32], u64) -> Result<()>) -> Result<()> {
    runs.retain(|run| !run.is_empty());
    let heads = runs.iter().enumerate().map(|(run, records)| Reverse((key_at(records, 0), run)));
    let mut heads: BinaryHeap<_> = heads.collect();
    while let Some(&Reverse((key, _))) = heads.peek() {
        let mut total = 0;
        while let Some(mut head) = heads.peek_mut().filter(|head| head.0.0 == key) {
            let run = head.0.1;
            total += count_at(runs[run], 0);
            runs[run] = &runs[run][HEAD + key.len()..];
            if runs[run].is_empty() {
                PeekMut::pop(head);
            } else {
                head.0.0 = key_at(runs[run], 0);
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
            let (mut halves, mut expected) = (vec![first, second], BTreeMap::new());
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
