//! An in-memory "group by key", which grouping and the join both use.
//!
//! They read their records in *parts*, ranges of keys that fit a thread's memory. [`KeyNumbering`]
//! gives each distinct key of a part a small number. [`RowSorter`] collects values under those
//! numbers, and a counting sort then gives the *row* of values of each key.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::error::{Error, Result};
use crate::ingest::model::key::FIBONACCI_MULTIPLIER;
use crate::job::Job;
use crate::store::{Buffer, counting_sort};

/// A part is this many times smaller than a thread's memory, as its records grow when decoded.
const EXPANSION: usize = 16;

/// The size of a part: the most bytes of records that a thread takes at a time.
pub(crate) fn part_bytes(job: &Job<'_>) -> usize {
    job.limits.per_thread() / EXPANSION
}

/// Numbers distinct keys in the order in which they come. A key's low 32 bits must be zero.
///
/// Keys are hashes, so every part has about as many, however skewed the graph. This table can
/// therefore stay on the heap.
#[derive(Default)]
pub(crate) struct KeyNumbering {
    /// The numbers, hashed by their keys.
    numbers: HashTable<u32>,
    /// Each key, with its number in its low 32 bits.
    numbered_keys: Vec<u128>,
}

/// Hashes all but the low 32 bits. The keys of a part share their high bits, so they must be mixed.
#[inline(always)]
fn hash(key: u128) -> u64 {
    ((key >> 64) as u64 ^ (key as u64) >> 32).wrapping_mul(FIBONACCI_MULTIPLIER)
}

impl KeyNumbering {
    /// The number of a key. A new key gets the next number.
    #[inline(always)]
    pub fn number(&mut self, key: u128) -> u32 {
        let keys = &mut self.numbered_keys;
        let has_key = |&number: &u32| keys[number as usize] >> 32 == key >> 32;
        match self.numbers.entry(hash(key), has_key, |&number| hash(keys[number as usize])) {
            Entry::Occupied(slot) => *slot.get(),
            Entry::Vacant(slot) => {
                keys.push(key | keys.len() as u128);
                *slot.insert(keys.len() as u32 - 1).get()
            }
        }
    }

    pub fn len(&self) -> usize {
        self.numbered_keys.len()
    }

    /// The keys whose numbers are wanted, in ascending order and each with its number. The table
    /// must be cleared before it is used again.
    pub fn sorted(
        &mut self,
        is_wanted: impl Fn(u32) -> bool,
    ) -> impl Iterator<Item = (u128, u32)> + Clone {
        self.numbered_keys.retain(|&numbered| is_wanted(numbered as u32));
        self.numbered_keys.sort_unstable();
        self.numbered_keys.iter().map(|&numbered| (numbered >> 32 << 32, numbered as u32))
    }

    pub fn clear(&mut self) {
        self.numbers.clear();
        self.numbered_keys.clear();
    }
}

/// Collects values under small numbers, and sorts them into a row for each number. One key may have
/// most of the values, so they are in buffers that can move to files.
pub(crate) struct RowSorter {
    /// For each number, how many values it has.
    counts: Vec<u32>,
    /// A number, and the low and the high half of a value. A `u64` would need padding.
    pairs: Buffer<[u32; 3]>,
    sorted: Buffer<u64>,
}

impl RowSorter {
    pub fn new(job: &Job<'_>) -> Self {
        let part_bytes = part_bytes(job);
        Self {
            counts: Vec::new(),
            pairs: Buffer::new(&job.store, 4 * part_bytes),
            sorted: Buffer::new(&job.store, 3 * part_bytes),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, number: u32, value: u64) -> Result<()> {
        if number as usize >= self.counts.len() {
            self.counts.resize(number as usize + 1, 0);
        }
        // An overflow is reported by `drain`.
        self.counts[number as usize] = self.counts[number as usize].wrapping_add(1);
        self.pairs.push([number, value as u32, (value >> 32) as u32])
    }

    /// How many values a number has.
    #[inline]
    pub fn count(&self, number: u32) -> u32 {
        self.counts.get(number as usize).copied().unwrap_or(0)
    }

    /// For each key and number in `rows`, calls `visit` with both and with the number's values in
    /// ascending order. It then forgets all values, also those of the numbers that `rows` lacks.
    pub fn drain<K>(
        &mut self,
        rows: impl Iterator<Item = (K, u32)> + Clone,
        mut visit: impl FnMut(K, u32, &[u64]) -> Result<()>,
    ) -> Result<()> {
        if self.pairs.len() >= u32::MAX as usize {
            let message = "one node has over 2³² statements; leave some of them out";
            return Err(Error::Limit(message.into()));
        }
        // A number that is not wanted gets a row beyond the last.
        let row_count = rows.clone().count();
        let mut row_of_number = vec![row_count as u32; self.counts.len()];
        // This holds the size of each row, until the counting sort turns those into their ends.
        let mut ends = Vec::with_capacity(row_count);
        for (row, (_, number)) in (0..).zip(rows.clone()) {
            ends.push(u64::from(self.count(number)));
            if let Some(slot) = row_of_number.get_mut(number as usize) {
                *slot = row;
            }
        }
        let sorted = self.sorted.reuse(ends.iter().sum::<u64>() as usize)?;
        let pairs = self.pairs.all()?.iter().map(|&[number, low, high]| {
            (row_of_number[number as usize] as usize, u64::from(high) << 32 | u64::from(low))
        });
        counting_sort(pairs.filter(|&(row, _)| row < row_count), &mut ends, sorted, 0);
        let mut start = 0;
        for ((key, number), end) in rows.zip(ends) {
            let row = &mut sorted[start..end as usize];
            row.sort_unstable();
            visit(key, number, row)?;
            start = end as usize;
        }
        self.counts.clear();
        self.pairs.clear();
        Ok(())
    }
}
