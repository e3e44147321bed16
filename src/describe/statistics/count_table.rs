//! Counts by keys of a fixed length, the first part of which is a type.

use crate::error::Result;
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Counted, Tally};

pub(super) struct CountTable<const N: usize>(Counted);

impl<const N: usize> CountTable<N> {
    /// Adds up what `count` finds in each of some tasks, on all threads.
    pub fn new<S: Send>(
        job: &Job<'_>,
        tasks: usize,
        init: impl Fn() -> S + Sync,
        count: impl Fn(&mut S, usize, &mut Tally) -> Result<()> + Sync,
    ) -> Result<Self> {
        let (store, budget) = (&job.store, job.limits.per_thread() / 2);
        let start = || (init(), Tally::new(store, budget));
        let states =
            parallel::fold(tasks, start, |(state, tally), task| count(state, task, tally))?;
        Tally::merge(store, states.into_iter().map(|own| own.1).collect(), budget).map(Self)
    }

    /// The keys that begin with `start`, in ascending order and with their counts.
    pub fn starting(
        &self,
        start: &[u32],
    ) -> impl Iterator<Item = ([u32; N], u64)> + Clone + use<'_, N> {
        let keys = self.0.keys.view().values().as_chunks::<N>().0;
        let first = keys.partition_point(|key| key[..start.len()] < *start);
        let len = keys[first..].partition_point(|key| key[..start.len()] == *start);
        keys[first..][..len].iter().copied().zip(self.0.counts[first..].iter().copied())
    }
}
