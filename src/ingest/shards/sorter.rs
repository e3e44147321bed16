//! An in-memory sort by key, with which [grouping](crate::ingest::group) and the
//! [join](crate::ingest::join) both bring equal keys together.
//!
//! They read their records in *parts*, ranges of keys that fit a thread's memory. Keys are hashes,
//! and so spread evenly over that range. One counting sort into about as many buckets as there are
//! records therefore leaves nearly all in order, and only the few other buckets need sorting.

use bytemuck::Pod;

use crate::error::Result;
use crate::ingest::model::key::Key;
use crate::job::Job;
use crate::store::{Buffer, Store, counting_sort};

/// A part is this many times smaller than a thread's memory, as its records grow when decoded.
const EXPANSION: usize = 16;

/// The size of a part: the most bytes of records that a thread takes at a time.
pub(crate) fn part_bytes(job: &Job<'_>) -> usize {
    job.limits.per_thread() / EXPANSION
}

pub(crate) trait Keyed: Pod {
    fn key(&self) -> Key;
}

/// Collects records, and sorts them by key. One key may have most of them, so they are in buffers
/// that can move to files.
pub(crate) struct KeySorter<T> {
    unsorted: Buffer<T>,
    sorted: Buffer<T>,
    least_hash: u64,
    greatest_hash: u64,
    bucket_ends: Vec<u64>,
    most_buckets: usize,
}

impl<T: Keyed> KeySorter<T> {
    /// The records take up to `budget` bytes of the heap, and sorting takes up to 1.5 × `budget`
    /// more.
    pub fn new(store: &Store, budget: usize) -> Self {
        Self {
            unsorted: Buffer::new(store, budget),
            sorted: Buffer::new(store, budget),
            least_hash: u64::MAX,
            greatest_hash: 0,
            bucket_ends: Vec::new(),
            most_buckets: (budget / 2 / size_of::<u64>()).max(2),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, record: T) -> Result<()> {
        self.least_hash = self.least_hash.min(record.key().hash());
        self.greatest_hash = self.greatest_hash.max(record.key().hash());
        self.unsorted.push(record)
    }

    /// The records since the last call, in ascending order of key.
    pub fn take_sorted(&mut self) -> Result<&mut [T]> {
        let least_hash = std::mem::replace(&mut self.least_hash, u64::MAX);
        let span = std::mem::take(&mut self.greatest_hash).saturating_sub(least_hash);
        let records = self.unsorted.all()?;
        let bucket_bits = (2 * records.len()).clamp(2, self.most_buckets).ilog2();
        let shift = (u64::BITS - span.leading_zeros()).saturating_sub(bucket_bits);
        let bucket_of = move |record: &T| ((record.key().hash() - least_hash) >> shift) as usize;

        let ends = &mut self.bucket_ends;
        ends.clear();
        ends.reserve_exact((span >> shift) as usize + 1);
        ends.resize((span >> shift) as usize + 1, 0);
        for record in records.iter() {
            ends[bucket_of(record)] += 1;
        }
        let sorted = self.sorted.reuse(records.len())?;
        let by_bucket = records.iter().map(move |record| (bucket_of(record), *record));
        counting_sort(by_bucket, ends, sorted, 0);
        self.unsorted.clear();

        let mut index = 1;
        while index < sorted.len() {
            if sorted[index].key() < sorted[index - 1].key() {
                let bucket = bucket_of(&sorted[index]);
                let start = if bucket == 0 { 0 } else { ends[bucket - 1] as usize };
                index = ends[bucket] as usize;
                sorted[start..index].sort_unstable_by_key(T::key);
            }
            index += 1;
        }
        Ok(sorted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Keyed for Key {
        fn key(&self) -> Key {
            *self
        }
    }

    #[test]
    fn sorts_as_the_standard_library_does_however_skewed_the_keys() {
        let store = Store::for_test();
        let mut random = fastrand::Rng::with_seed(1);
        for budget in [1000, 1 << 20] {
            let mut sorter = KeySorter::new(&store, budget);
            for (len, distinct, range) in [
                (0, 1, 1),
                (1, 1, 1),
                (5000, 3, u128::MAX),
                (5000, 4000, 1 << 70),
                (5000, 5000, u128::MAX),
            ] {
                let choices: Vec<Key> = (0..distinct).map(|_| Key(random.u128(..range))).collect();
                let mut keys: Vec<Key> =
                    (0..len).map(|_| choices[random.usize(..distinct)]).collect();
                for &key in &keys {
                    sorter.push(key).unwrap();
                }
                keys.sort_unstable();
                assert!(*sorter.take_sorted().unwrap() == keys);
            }
        }
    }
}
