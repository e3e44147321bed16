//! Counts keys (lists of `u32` words) on one thread, by hash aggregation within a memory budget.
//!
//! The hash table has a [record](super::record) for each key, with its count and a serial number,
//! its *ticket*. A full table is *spilled*: its records are sorted by key and written out as a
//! *run*. A key that comes again then gets a new record. [`super::merge`] adds the runs up.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::record::{
    SortedRun, count_at, key_at, push_record, record_len_at, set_count_at, ticket_at,
};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, Store};

/// A larger hash table is slower than one more run to merge, and one thread must sort its last run
/// alone. On 100M triples of the Wikidata shape, that took a second in all at 32 MiB.
const MAX_TABLE_BYTES: usize = 8 << 20;
/// What the hash table is reckoned to take for each key, beside the record.
const TABLE_BYTES_PER_KEY: usize = 10;
/// One record in this many has a *fence pointer*: its offset is kept, for binary search in the run.
const RECORDS_PER_FENCE: usize = 32;
/// A run is written in batches of about this many words.
const SPILL_BATCH_WORDS: usize = 32 << 10;

/// The counts of one thread.
pub(crate) struct Tally {
    pub(super) store: Store,
    budget: usize,
    hasher: foldhash::fast::FixedState,
    /// The offset in `records` of each key's record.
    table: HashTable<u32>,
    /// The records that have not been spilled, end to end.
    records: Vec<u32>,
    spilled: Option<SpilledRuns>,
    /// How many tickets have been given out, one for each record.
    pub(super) tickets: usize,
}

/// The records and the fence pointers of all runs of a tally, end to end.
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
            tickets: 0,
        }
    }

    /// Adds `count` to the total of `key`.
    #[inline]
    pub fn add(&mut self, key: &[u32], count: u64) -> Result<()> {
        self.add_for_ticket(key, count).map(drop)
    }

    /// Like [`Self::add`], and returns the ticket of the key's record. Tickets wrap around at 2³².
    pub(super) fn add_for_ticket(&mut self, key: &[u32], count: u64) -> Result<u32> {
        let Self { records, hasher, table, .. } = self;
        let hash = hasher.hash_one(key);
        if let Some(&offset) = table.find(hash, |&offset| key_at(records, offset as usize) == key) {
            let total = count_at(records, offset as usize) + count;
            set_count_at(records, offset as usize, total);
            return Ok(ticket_at(records, offset as usize));
        }
        let new_offset = records.len() as u32;
        let ticket = self.tickets as u32;
        self.tickets += 1;
        push_record(records, key, count, ticket);
        let rehash = |&offset: &u32| hasher.hash_one(key_at(records, offset as usize));
        table.insert_unique(hash, new_offset, rehash);

        let used_bytes = size_of::<u32>() * records.len() + TABLE_BYTES_PER_KEY * table.len();
        // The vector and the table double when they grow, so they may take twice what they use.
        if 2 * used_bytes > self.budget {
            self.spill()?;
        }
        Ok(ticket)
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
    pub(super) fn finish_runs(tallies: &mut [Self]) -> Result<Vec<SortedRun<'_>>> {
        parallel::each(tallies.iter_mut(), Default::default, |(), _, tally| {
            tally.spill()?;
            tally.table = HashTable::new();
            tally.records = Vec::new();
            Ok(())
        })?;
        let mut runs = Vec::new();
        let mut earlier_tickets = 0;
        for tally in tallies.iter() {
            let Some(spilled) = &tally.spilled else { continue };
            let mut previous_end = RunEnd::default();
            for &end in &spilled.ends {
                runs.push(SortedRun {
                    records: &spilled.records[previous_end.records..end.records],
                    fences: &spilled.fences[previous_end.fences..end.fences],
                    earlier_tickets,
                });
                previous_end = end;
            }
            earlier_tickets += tally.tickets;
        }
        Ok(runs)
    }
}
