//! The core of grouping and of the join: numbers the keys of a part, and sorts values by them.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::error::{Error, Result};
use crate::job::Job;
use crate::store::{Buffer, counting_sort};

/// A part is this many times smaller than a thread's memory, as its records grow when decoded.
const EXPANSION: usize = 16;

/// The most bytes of records that a thread takes at a time.
pub(crate) fn part_bytes(job: &Job<'_>) -> usize {
    job.limits.per_thread() / EXPANSION
}

/// Gives each distinct key a number. A key's last 32 bits must be zero. Hashes spread evenly over
/// the parts whatever the hubs, so this can stay on the heap.
#[derive(Default)]
pub(crate) struct Numbering {
    index: HashTable<u32>,
    /// Each with its number in its last bits.
    keys: Vec<u128>,
}

#[inline(always)]
fn hash(key: u128) -> u64 {
    ((key >> 64) as u64 ^ (key as u64) >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Numbering {
    #[inline(always)]
    pub fn number(&mut self, key: u128) -> u32 {
        let keys = &mut self.keys;
        let is_it = |&at: &u32| keys[at as usize] >> 32 == key >> 32;
        match self.index.entry(hash(key), is_it, |&at| hash(keys[at as usize])) {
            Entry::Occupied(slot) => *slot.get(),
            Entry::Vacant(slot) => {
                keys.push(key | keys.len() as u128);
                *slot.insert(keys.len() as u32 - 1).get()
            }
        }
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// The keys whose numbers are `wanted`, in ascending order and with those numbers.
    pub fn sorted(
        &mut self,
        wanted: impl Fn(u32) -> bool,
    ) -> impl Iterator<Item = (u128, u32)> + Clone {
        self.keys.retain(|&key| wanted(key as u32));
        self.keys.sort_unstable();
        self.keys.iter().map(|&key| (key >> 32 << 32, key as u32))
    }

    pub fn clear(&mut self) {
        self.index.clear();
        self.keys.clear();
    }
}

/// Collects values under small numbers, and sorts them into a row for each number.
pub(crate) struct Sorter {
    /// For each number, how many values it has.
    counts: Vec<u32>,
    /// A number, and a value in two halves.
    pairs: Buffer<[u32; 3]>,
    sorted: Buffer<u64>,
}

impl Sorter {
    pub fn new(job: &Job<'_>) -> Self {
        let (store, part) = (&job.store, part_bytes(job));
        Self {
            counts: Vec::new(),
            pairs: Buffer::new(store, 4 * part),
            sorted: Buffer::new(store, 3 * part),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, number: u32, value: u64) -> Result<()> {
        if number as usize >= self.counts.len() {
            self.counts.resize(number as usize + 1, 0);
        }
        self.counts[number as usize] = self.counts[number as usize].wrapping_add(1);
        self.pairs.push([number, value as u32, (value >> 32) as u32])
    }

    #[inline]
    pub fn count(&self, number: u32) -> u32 {
        self.counts.get(number as usize).copied().unwrap_or(0)
    }

    /// Visits the values of each of `rows`, in ascending order, and forgets all values.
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
        let wanted = rows.clone().count();
        let mut row_of_number = vec![wanted as u32; self.counts.len()];
        let mut ends = Vec::with_capacity(wanted);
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
        counting_sort(pairs.filter(|&(row, _)| row < wanted), &mut ends, sorted, 0);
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
