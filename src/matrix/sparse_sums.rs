//! Adds up sparse vectors: in a dense table if that is small, and otherwise in a hash table.

use std::ops::AddAssign;

use foldhash::HashMap;

/// Every thread has a table, so one for a large vocabulary would take many times the budget.
const LARGEST_DENSE: usize = 2 << 20;

pub(crate) struct SparseSums<T> {
    /// The sums of the low keys, and those of any others.
    dense: Vec<T>,
    sparse: HashMap<u32, T>,
    touched: Vec<u32>,
}

impl<T: Copy + Default + PartialEq + AddAssign> SparseSums<T> {
    pub fn new(len: usize) -> Self {
        let dense = vec![T::default(); len.min(LARGEST_DENSE / size_of::<T>())];
        Self { dense, sparse: HashMap::default(), touched: Vec::new() }
    }

    /// Makes the table dense up to `len`, for a caller that has counted the memory.
    pub fn grow(&mut self, len: usize) {
        self.dense.resize(len.max(self.dense.len()), T::default());
    }

    /// `value` must be positive.
    #[inline]
    pub fn add(&mut self, at: u32, value: T) {
        let sum = match self.dense.get_mut(at as usize) {
            Some(sum) => sum,
            None => self.sparse.entry(at).or_default(),
        };
        if *sum == T::default() {
            self.touched.push(at);
        }
        *sum += value;
    }

    #[inline]
    pub fn get(&self, at: u32) -> T {
        match self.dense.get(at as usize) {
            Some(&sum) => sum,
            None => self.get_sparse(at),
        }
    }

    /// The sums by key, if they are all in the dense table.
    #[inline]
    pub fn dense(&self) -> Option<&[T]> {
        self.sparse.is_empty().then_some(&self.dense)
    }

    #[cold]
    fn get_sparse(&self, at: u32) -> T {
        self.sparse.get(&at).copied().unwrap_or_default()
    }

    /// Takes the sums out, in the order in which they were begun.
    #[inline]
    pub fn drain(&mut self) -> impl Iterator<Item = (u32, T)> {
        self.touched.drain(..).map(|at| match self.dense.get_mut(at as usize) {
            Some(sum) => (at, std::mem::take(sum)),
            None => (at, self.sparse.remove(&at).unwrap_or_default()),
        })
    }

    pub fn drain_sorted(&mut self) -> impl Iterator<Item = (u32, T)> {
        self.touched.sort_unstable();
        self.drain()
    }

    pub fn clear(&mut self) {
        self.drain().for_each(drop);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_are_those_of_a_map_within_the_dense_table_and_beyond() {
        let (mut random, mut sums) = (fastrand::Rng::with_seed(1), SparseSums::new(20));
        for _ in 0..3 {
            let mut expected = std::collections::BTreeMap::new();
            for (key, value) in (0..100).map(|_| (random.u32(..40), random.u64(1..9))) {
                sums.add(key, value);
                *expected.entry(key).or_insert(0) += value;
                assert_eq!(sums.get(key), expected[&key]);
            }
            assert!(sums.drain_sorted().eq(expected));
        }
    }
}
