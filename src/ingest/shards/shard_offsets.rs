//! Converts between a node's number in the whole dump and its index within a shard.
//!
//! Instances are stored in *shards*, one for each range of their hashes, and are numbered through
//! all shards end to end. If the shards have 3, 0 and 2 instances, the offsets are 0, 3, 3 and 5,
//! and instance 4 has the index 1 in shard 2.

use std::ops::Range;

use super::shard::Shard;
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::Store;

/// [`ShardOffsets::shard_of_step`] has about this many entries for each shard.
const STEPS_PER_SHARD: u64 = 16;

/// The prefix sums of the sizes of the shards.
#[derive(Clone)]
pub(crate) struct ShardOffsets {
    /// The first number of each shard, and then the total.
    starts: Vec<u64>,
    /// The numbers are cut into equal *steps* of 2 to this power.
    step_bits: u32,
    /// The shard in which each step begins. A search from there nearly always ends at once.
    shard_of_step: Vec<u32>,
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
        let step_bits = (total / (STEPS_PER_SHARD * shards.max(1) as u64)).max(1).ilog2();
        let shard_of = |number: u64| starts.partition_point(|&start| start <= number) as u32 - 1;
        let shard_of_step = (0..total).step_by(1 << step_bits).map(shard_of).collect();
        Ok(Self { starts, step_bits, shard_of_step })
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
        let mut shard = self.shard_of_step[(number >> self.step_bits) as usize] as usize;
        while self.starts[shard + 1] <= number {
            shard += 1;
        }
        (shard, (number - self.starts[shard]) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_number_is_located_however_uneven_the_shards() {
        for sizes in [&[0, 0][..], &[3, 0, 2], &[0, 5000, 0, 0, 1, 1, 700, 0], &[999; 8]] {
            let offsets = ShardOffsets::of(sizes.len(), |shard| Ok(sizes[shard] as u64)).unwrap();
            let places = sizes.iter().enumerate();
            let expected =
                places.flat_map(|(shard, &size)| (0..size).map(move |index| (shard, index)));
            assert!((0..offsets.total()).map(|number| offsets.locate(number)).eq(expected));
        }
    }
}
