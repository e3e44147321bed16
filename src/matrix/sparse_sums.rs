//! A sparse accumulator: adds up values by `u32` key, and can be read out and reused cheaply.
//!
//! Low keys index a dense table, and any others go to a hash table. A list of the keys that were
//! touched makes the cost of reading and resetting depend only on how many those are.

use std::ops::AddAssign;

use foldhash::HashMap;

/// The limit on the dense table. Every thread has one, so tables for all keys of a large vocabulary
/// would exceed the memory budget.
const MAX_DENSE_BYTES: usize = 2 << 20;

pub(crate) struct SparseSums<T> {
    /// The sums of the keys below its length.
    dense: Vec<T>,
    /// The sums of all higher keys.
    sparse: HashMap<u32, T>,
    /// The keys that have a sum, in the order of their first addition.
    touched: Vec<u32>,
}

impl<T: Copy + Default + PartialEq + AddAssign> SparseSums<T> {
    /// An accumulator for keys that are expected to be below `len`. Higher keys work too.
    pub fn new(len: usize) -> Self {
        let dense = vec![T::default(); len.min(MAX_DENSE_BYTES / size_of::<T>())];
        Self { dense, sparse: HashMap::default(), touched: Vec::new() }
    }

    /// Extends the dense table to `len` keys, beyond its usual limit. The caller must have
    /// budgeted for that memory.
    pub fn grow(&mut self, len: usize) {
        self.dense.resize(len.max(self.dense.len()), T::default());
    }

    /// Adds `value` to the sum of `key`. It must be positive, because a sum of zero marks a key
    /// that has not been touched.
    #[inline]
    pub fn add(&mut self, key: u32, value: T) {
        let sum = match self.dense.get_mut(key as usize) {
            Some(sum) => sum,
            None => self.sparse.entry(key).or_default(),
        };
        if *sum == T::default() {
            self.touched.push(key);
        }
        *sum += value;
    }

    /// The sum of `key`, or zero.
    #[inline]
    pub fn get(&self, key: u32) -> T {
        match self.dense.get(key as usize) {
            Some(&sum) => sum,
            None => self.get_sparse(key),
        }
    }

    /// The sums by key, if they are all in the dense table.
    #[inline]
    pub fn dense(&self) -> Option<&[T]> {
        self.sparse.is_empty().then_some(&self.dense)
    }

    #[cold]
    fn get_sparse(&self, key: u32) -> T {
        self.sparse.get(&key).copied().unwrap_or_default()
    }

    /// Takes out the keys and sums, in the order of their first addition. The iterator resets each
    /// sum as it goes, so it must be run to its end.
    #[inline]
    pub fn drain(&mut self) -> impl Iterator<Item = (u32, T)> {
        self.touched.drain(..).map(|key| match self.dense.get_mut(key as usize) {
            Some(sum) => (key, std::mem::take(sum)),
            None => (key, self.sparse.remove(&key).unwrap_or_default()),
        })
    }

    /// Like [`Self::drain`], in ascending order of key.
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
        let mut random = fastrand::Rng::with_seed(1);
        let mut sums = SparseSums::new(20);
        for _ in 0..3 {
            let mut expected = std::collections::BTreeMap::new();
            for _ in 0..100 {
                let key = random.u32(..40);
                let value = random.u64(1..9);
                sums.add(key, value);
                *expected.entry(key).or_insert(0) += value;
                assert_eq!(sums.get(key), expected[&key]);
            }
            assert!(sums.drain_sorted().eq(expected));
        }
    }
}
