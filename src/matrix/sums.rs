//! Adds up sparse vectors in a dense table.

use std::ops::AddAssign;

pub(crate) struct Sums<T> {
    values: Vec<T>,
    touched: Vec<u32>,
}

impl<T: Copy + Default + PartialEq + AddAssign> Sums<T> {
    pub fn new(len: usize) -> Self {
        Self { values: vec![T::default(); len], touched: Vec::new() }
    }

    pub fn grow(&mut self, len: usize) {
        self.values.resize(len.max(self.values.len()), T::default());
    }

    /// `value` must be positive.
    #[inline]
    pub fn add(&mut self, at: u32, value: T) {
        let sum = &mut self.values[at as usize];
        if *sum == T::default() {
            self.touched.push(at);
        }
        *sum += value;
    }

    #[inline]
    pub fn get(&self, at: u32) -> T {
        self.values[at as usize]
    }

    /// Takes the sums out, in the order in which they were begun.
    #[inline]
    pub fn drain(&mut self) -> impl Iterator<Item = (u32, T)> {
        self.touched.drain(..).map(|at| (at, std::mem::take(&mut self.values[at as usize])))
    }

    pub fn drain_sorted(&mut self) -> impl Iterator<Item = (u32, T)> {
        self.touched.sort_unstable();
        self.drain()
    }

    pub fn clear(&mut self) {
        self.drain().for_each(drop);
    }
}
