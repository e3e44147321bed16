//! The training rows of the gradient-boosted trees, and the quantile binning of their inputs.
//!
//! Each input is cut into 32 bins that hold about equally many rows, and a row keeps only its bin
//! numbers. The search for a split then tries 31 thresholds for an input, and not all its values.

use bytemuck::{Pod, Zeroable};

use crate::complete::learning::candidates::TreeInputs;
use crate::complete::learning::platt::PlattRow;

/// The number of inputs of the trees.
pub(super) const INPUTS: usize = size_of::<TreeInputs>() / size_of::<f32>();
pub(super) const BINS: usize = 32;
/// The bounds of the bins are chosen from a sample of this many rows.
const SAMPLE_SIZE: usize = 4096;

/// The fields of [`TreeInputs`] by position.
pub(super) type InputArray = [f32; INPUTS];

/// A training row: one candidate class of one instance.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct TreeRow {
    pub inputs: TreeInputs,
    /// The log-odds that the trees are to correct.
    pub estimate: f32,
    /// It is 1 if the instance has the class, and else 0.
    pub label: f32,
    pub weight: f32,
}

/// The first two derivatives of the loss with respect to the log-odds, for a row or a sum of rows.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Derivatives {
    pub gradient: f32,
    pub hessian: f32,
}

/// A [`TreeRow`] with binned inputs, and with its state during boosting.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct BinnedRow {
    /// For each input, its bin. The array is padded to the alignment of a float.
    pub bins: [u8; INPUTS.next_multiple_of(4)],
    pub estimate: f32,
    /// The sum of the outputs of the trees so far.
    pub correction: f32,
    pub label: f32,
    pub weight: f32,
    pub derivatives: Derivatives,
}

impl BinnedRow {
    pub fn platt_row(&self) -> PlattRow {
        let Self { estimate, correction, label, weight, .. } = *self;
        PlattRow { estimate, correction, label, weight }
    }
}

/// Maps the values of the inputs to bins.
pub(super) struct BinMapper {
    /// For each input, the highest value of each bin.
    pub upper_bounds: Vec<[f32; BINS]>,
}

impl BinMapper {
    /// Chooses the bins for `rows`, which must not be empty.
    pub fn new(rows: &[TreeRow]) -> Self {
        let sample = rows.iter().step_by(rows.len().div_ceil(SAMPLE_SIZE));
        let values_of = |input: usize| sample.clone().map(|row| input_array(row)[input]).collect();
        Self { upper_bounds: (0..INPUTS).map(|input| quantile_bounds(values_of(input))).collect() }
    }

    #[inline]
    pub fn bin(&self, row: &TreeRow) -> BinnedRow {
        let TreeRow { estimate, label, weight, .. } = *row;
        let mut binned = BinnedRow { estimate, label, weight, ..BinnedRow::zeroed() };
        let values_and_bounds = input_array(row).into_iter().zip(&self.upper_bounds);
        for (bin, (value, bounds)) in binned.bins.iter_mut().zip(values_and_bounds) {
            *bin = bounds.iter().map(|&bound| u8::from(bound < value)).sum();
        }
        binned
    }
}

#[inline]
fn input_array(row: &TreeRow) -> InputArray {
    bytemuck::cast(row.inputs)
}

/// The upper bounds of bins that hold about equally many of `values`.
fn quantile_bounds(mut values: Vec<f32>) -> [f32; BINS] {
    values.sort_unstable_by(f32::total_cmp);
    // A very common value is cut down to one bin's worth of copies, so that it wastes few bins.
    let max_repeats = values.len().div_ceil(BINS);
    let mut repeats = 0;
    values.dedup_by(|next, kept| {
        repeats = if next == kept { repeats + 1 } else { 0 };
        repeats >= max_repeats
    });
    std::array::from_fn(|bin| {
        let last = values[((bin + 1) * values.len() / BINS).saturating_sub(1)];
        // The bound is halfway to the next value, so an unseen value joins the nearer of the two.
        let next = values.get(values.partition_point(|&value| value <= last));
        next.map_or(f32::INFINITY, |&next| last.midpoint(next).min(next.next_down()))
    })
}
