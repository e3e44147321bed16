//! A sorted table of counts on disk, whose keys are `N` numbers such as `[type, predicate, value]`.
//!
//! It is filled in parallel by an external merge sort, and then searched by a prefix of the key.

use std::ops::Range;

use crate::error::Result;
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Counted, Tally};

pub(crate) struct CountTable<const N: usize> {
    sorted: Counted,
}

impl<const N: usize> CountTable<N> {
    /// Calls `count` for each task number below `tasks`, on all threads, and sums what the calls
    /// add to their tally. `new_scratch` makes the working memory of one thread.
    pub fn new<S: Send>(
        job: &Job<'_>,
        tasks: usize,
        new_scratch: impl Fn() -> S + Sync,
        count: impl Fn(&mut S, usize, &mut Tally) -> Result<()> + Sync,
    ) -> Result<Self> {
        let store = &job.store;
        let budget = job.limits.per_thread() / 2;
        let new_state = || (new_scratch(), Tally::new(store, budget));
        let states =
            parallel::fold(tasks, new_state, |(scratch, tally), task| count(scratch, task, tally))?;
        let tallies = states.into_iter().map(|(_, tally)| tally).collect();
        Ok(Self { sorted: Tally::merge(store, tallies, budget)? })
    }

    /// The keys that begin with `prefix`, in ascending order and with their counts.
    pub fn with_prefix(
        &self,
        prefix: &[u32],
    ) -> impl Iterator<Item = ([u32; N], u64)> + Clone + use<'_, N> {
        let (keys, _) = self.sorted.keys.view().values().as_chunks::<N>();
        let first = keys.partition_point(|key| key[..prefix.len()] < *prefix);
        let len = keys[first..].partition_point(|key| key[..prefix.len()] == *prefix);
        self.entries(first..first + len)
    }

    pub fn len(&self) -> usize {
        self.sorted.counts.len()
    }

    /// The keys at these places in the order, with their counts.
    pub fn entries(
        &self,
        places: Range<usize>,
    ) -> impl Iterator<Item = ([u32; N], u64)> + Clone + use<'_, N> {
        let (keys, _) = self.sorted.keys.view().values().as_chunks::<N>();
        keys[places.clone()].iter().copied().zip(self.sorted.counts[places].iter().copied())
    }
}

/// Splits a 64-bit number into two parts of a key, the high half first.
#[inline]
pub(crate) fn split_halves(number: u64) -> [u32; 2] {
    [(number >> 32) as u32, number as u32]
}

/// The inverse of [`split_halves`].
#[inline]
pub(crate) fn join_halves(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}
