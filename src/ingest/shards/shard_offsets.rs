//! Converts between a number in the whole dump and an index within a shard.
//!
//! Instances are stored in *shards*, one for each range of keys, and are numbered through all
//! shards end to end. If the shards have 3, 0 and 2 instances, the offsets are 0, 3, 3 and 5, and
//! instance 4 has the index 1 in shard 2.

use std::ops::Range;

use super::shard::Shard;
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::Store;

/// The prefix sums of the sizes of the shards.
#[derive(Clone)]
pub(crate) struct ShardOffsets {
    /// The first number of each shard, and then the total.
    starts: Vec<u64>,
}

impl ShardOffsets {
    /// Asks for the size of each shard, on all threads.
    pub fn of(shards: usize, size_of_shard: impl Fn(usize) -> Result<u64> + Sync) -> Result<Self> {
        let mut starts = vec![0];
        let mut total = 0;
        for size in parallel::map(shards, size_of_shard)? {
            total += size;
            starts.push(total);
        }
        Ok(Self { starts })
    }

    /// The offsets of the instances in the stored instance table.
    pub(in crate::ingest) fn of_instances(store: &Store, shards: usize) -> Result<Self> {
        Self::of(shards, |shard| Ok(Shard::open(store, shard)?.counts()?.instances))
    }

    pub fn shards(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn total(&self) -> u64 {
        self.starts[self.shards()]
    }

    pub fn sizes(&self) -> Vec<usize> {
        self.starts.array_windows().map(|[start, end]| (end - start) as usize).collect()
    }

    /// The numbers that a shard has.
    #[inline]
    pub fn range(&self, shard: usize) -> Range<u64> {
        self.starts[shard]..self.starts[shard + 1]
    }

    /// The shard of a number, and the number's index within that shard.
    #[inline]
    pub fn locate(&self, number: u64) -> (usize, usize) {
        let shard = self.starts.partition_point(|&start| start <= number) - 1;
        (shard, (number - self.starts[shard]) as usize)
    }

    /// Cuts a slice with a value for each number into a slice for each shard.
    pub fn split<'v, T>(&self, mut values: &'v mut [T]) -> impl Iterator<Item = &'v mut [T]> {
        (0..self.shards()).map(move |shard| {
            let Range { start, end } = self.range(shard);
            values.split_off_mut(..(end - start) as usize).unwrap_or_default()
        })
    }
}
