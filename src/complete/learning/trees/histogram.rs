//! Finds the best split of a tree node from a histogram of gradients and hessians.
//!
//! For rows whose gradients sum to `G` and whose hessians sum to `H`, and an L2 penalty `λ`:
//!
//! ```text
//! best leaf value = −G / (H + λ)          gain = G² / (H + λ)
//! ```
//!
//! The histogram has these sums for each [bin](super::binning) of each input. One scan over the
//! bins then gives the gains of the two children for every threshold.

use super::binning::{BINS, BinnedRow, Derivatives, INPUTS};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::learning::candidates::MonotoneInputs;

/// This many inputs, the first ones, have a monotone constraint: a split on one of them must not
/// give the higher values a lower output.
const MONOTONE_INPUTS: usize = size_of::<MonotoneInputs>() / size_of::<f32>();

impl Derivatives {
    #[inline(always)]
    fn plus(self, addend: Self) -> Self {
        Self { gradient: self.gradient + addend.gradient, hessian: self.hessian + addend.hessian }
    }

    pub fn minus(self, part: Self) -> Self {
        Self { gradient: self.gradient - part.gradient, hessian: self.hessian - part.hessian }
    }

    /// The best value for a leaf with these rows, before the learning rate.
    pub fn newton_step(self) -> f64 {
        -f64::from(self.gradient)
            / (f64::from(self.hessian.max(0.0)) + HYPERPARAMETERS.leaf_l2_penalty)
    }

    /// Twice the loss that the Newton step saves.
    fn gain(self) -> f64 {
        -f64::from(self.gradient) * self.newton_step()
    }
}

/// Sends the rows whose `input` is in a bin up to `last_left_bin` to the left child.
#[derive(Clone, Copy)]
pub(super) struct Split {
    pub input: usize,
    pub last_left_bin: usize,
}

pub(super) struct Histogram {
    /// For each input and each of its bins, the sum over the rows in that bin.
    sums: [[Derivatives; BINS]; INPUTS],
}

impl Histogram {
    /// Sums the rows at `row_indices`.
    pub fn new(rows: &[BinnedRow], row_indices: &[u32]) -> Self {
        let mut histogram = Self { sums: [[Derivatives::default(); BINS]; INPUTS] };
        for row in row_indices.iter().map(|&index| &rows[index as usize]) {
            for (sums, &bin) in histogram.sums.iter_mut().zip(&row.bins) {
                // The remainder changes nothing, but spares a bounds check.
                let sum = &mut sums[usize::from(bin) % BINS];
                *sum = sum.plus(row.derivatives);
            }
        }
        histogram
    }

    /// The sum over all rows. The bins of any one input hold each row once.
    pub fn total(&self) -> Derivatives {
        let [first_input, ..] = &self.sums;
        first_input.iter().copied().fold(Derivatives::default(), Derivatives::plus)
    }

    /// The sum over the rows that `split` sends to the left.
    pub fn left_total(&self, split: Split) -> Derivatives {
        let left_bins = &self.sums[split.input][..=split.last_left_bin];
        left_bins.iter().copied().reduce(Derivatives::plus).unwrap_or_default()
    }

    /// Takes out the rows of `subset`.
    pub fn subtract(&mut self, subset: &Self) {
        let sums = self.sums.as_flattened_mut().iter_mut();
        for (sum, &part) in sums.zip(subset.sums.as_flattened()) {
            *sum = sum.minus(part);
        }
    }

    /// The allowed split with the highest gain, unless none gains enough.
    pub fn best_split(&self) -> Option<Split> {
        let total = self.total();
        let mut best_split = None;
        let mut best_gain = total.gain() + HYPERPARAMETERS.min_gain_to_split;
        for (input, sums) in self.sums.iter().enumerate() {
            let is_monotone = input < MONOTONE_INPUTS;
            let filled_bins =
                sums[..BINS - 1].iter().enumerate().filter(|(_, sum)| sum.hessian > 0.0);
            let mut left = Derivatives::default();
            for (bin, &sum) in filled_bins {
                left = left.plus(sum);
                let right = total.minus(left);
                let gain = left.gain() + right.gain();
                if gain > best_gain && (!is_monotone || right.newton_step() >= left.newton_step()) {
                    best_split = Some(Split { input, last_left_bin: bin });
                    best_gain = gain;
                }
            }
        }
        best_split
    }
}
