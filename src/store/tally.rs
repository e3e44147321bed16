//! Counts keys within a memory budget: a hash table that spills sorted runs, and their merge.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::{Array, Store};
use crate::error::Result;

/// A record is the key's length, the count in two halves, and the key.
const HEAD: usize = 3;
/// Offsets into the records are 32 bits wide.
const MOST_MEMORY: usize = 1 << 32;

pub(crate) struct Tally {
    store: Store,
    budget: usize,
    hasher: foldhash::fast::FixedState,
    /// The offset of each key's record.
    table: HashTable<u32>,
    records: Vec<u32>,
    spilled: Option<Array<u32>>,
    run_ends: Vec<usize>,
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
            run_ends: Vec::new(),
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
            none => none.insert(Array::new(&self.store)?),
        };
        let record = |&at: &u32| &records[at as usize..][..HEAD + records[at as usize] as usize];
        spilled.extend(order.iter().flat_map(record).copied())?;
        self.run_ends.push(spilled.len());
        self.records.clear();
        Ok(())
    }

    /// Visits every key of all the tallies once, in ascending order, with its total count.
    pub fn merge(
        mut tallies: Vec<Self>,
        mut visit: impl FnMut(&[u32], u64) -> Result<()>,
    ) -> Result<()> {
        use rayon::prelude::*;
        tallies.par_iter_mut().try_for_each(|tally| {
            tally.spill()?;
            (tally.table, tally.records) = Default::default();
            Ok(())
        })?;
        let mut runs: Vec<&[u32]> = Vec::new();
        for tally in &tallies {
            let Some(spilled) = &tally.spilled else { continue };
            let starts = [0].into_iter().chain(tally.run_ends.iter().copied());
            runs.extend(starts.zip(&tally.run_ends).map(|(start, &end)| &spilled[start..end]));
        }
        let heads =
            runs.iter().enumerate().map(|(run, records)| Reverse((key_at(records, 0), run)));
        let mut heads: BinaryHeap<_> = heads.collect();
        while let Some(&Reverse((key, _))) = heads.peek() {
            let mut total = 0;
            while let Some(mut head) = heads.peek_mut().filter(|head| head.0.0 == key) {
                let run = head.0.1;
                total += count_at(runs[run], 0);
                runs[run] = &runs[run][HEAD + key.len()..];
                tallies[0].store.passed(4 * (HEAD + key.len()));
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
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn agrees_with_a_sorted_map_however_often_it_spills() {
        let store = Store::for_test();
        for budget in [0, 2000, 1 << 20] {
            let mut random = fastrand::Rng::with_seed(budget as u64);
            let mut tallies = vec![Tally::new(&store, budget), Tally::new(&store, budget)];
            let mut expected = BTreeMap::new();
            for _ in 0..3000 {
                let key: Vec<u32> = (0..random.usize(..4)).map(|_| random.u32(..6)).collect();
                let count = random.u64(..1 << 34);
                tallies[random.usize(..2)].add(&key, count).unwrap();
                *expected.entry(key).or_insert(0) += count;
            }
            let mut merged = Vec::new();
            Tally::merge(tallies, |key, count| {
                merged.push((key.to_vec(), count));
                Ok(())
            })
            .unwrap();
            assert_eq!(merged, Vec::from_iter(expected));
        }
    }
}
