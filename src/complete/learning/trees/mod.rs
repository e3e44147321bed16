//! Gradient-boosted trees that correct a first estimate of some log-odds.
//!
//! Each tree takes a Newton step on the weighted log loss, with an L2 penalty on its leaves. Splits
//! are found on histograms of binned inputs. A split must gain more than chance would, so with little
//! to learn from, the estimate stands.

use bytemuck::{Pod, Zeroable};
use rkyv::{Archive, Deserialize, Serialize};

use super::candidates::{MonotoneInputs, TreeInputs};
use super::platt::{Line, Point};
use super::regression::logistic;
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::error::Result;
use crate::store::{Array, Store};

const INPUTS: usize = size_of::<TreeInputs>() / size_of::<f32>();
/// The first inputs may only raise the log-odds.
const MONOTONE_INPUTS: usize = size_of::<MonotoneInputs>() / size_of::<f32>();
const BINS: usize = 32;
const DEPTH: usize = 5;
const LEAVES: usize = 1 << DEPTH;
/// The bins are laid out on this many rows.
const BIN_SAMPLE: usize = 4096;
/// Before the learning rate, a leaf moves the log-odds by at most this.
const LONGEST_STEP: f64 = 4.0;
/// Boosting ends at a tree without a split whose step is shorter than this.
const SHORTEST_STEP: f64 = 0.1;

type Inputs = [f32; INPUTS];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct TreeRow {
    pub inputs: TreeInputs,
    pub estimate: f32,
    /// 0 or 1.
    pub label: f32,
    pub weight: f32,
}

/// A complete tree: the children of split `n` are `2n` and `2n + 1`, and the root is 1.
#[derive(Archive, Serialize, Deserialize, Clone)]
struct Tree {
    inputs: [u8; LEAVES],
    /// What is above goes to the second child.
    thresholds: [f32; LEAVES],
    leaves: [f32; LEAVES],
}

#[derive(Archive, Serialize, Deserialize, Clone, Default)]
pub(super) struct Forest {
    /// What the trees add to.
    line: Line,
    trees: Vec<Tree>,
}

/// The first two derivatives of the loss of some rows, by their log-odds.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Derivatives {
    gradient: f32,
    hessian: f32,
}

impl Derivatives {
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self { gradient: self.gradient + other.gradient, hessian: self.hessian + other.hessian }
    }

    fn minus(self, other: Self) -> Self {
        Self { gradient: self.gradient - other.gradient, hessian: self.hessian - other.hessian }
    }

    fn newton_step(self) -> f64 {
        -f64::from(self.gradient)
            / (f64::from(self.hessian.max(0.0)) + HYPERPARAMETERS.leaf_penalty)
    }

    /// Twice the loss that the step saves.
    fn gain(self) -> f64 {
        -f64::from(self.gradient) * self.newton_step()
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct BinnedRow {
    bins: [u8; INPUTS.next_multiple_of(4)],
    estimate: f32,
    /// The sum of the trees so far.
    correction: f32,
    label: f32,
    weight: f32,
    derivatives: Derivatives,
}

impl BinnedRow {
    fn point(&self) -> Point {
        let Self { estimate, correction, label, weight, .. } = *self;
        Point { estimate, correction, label, weight }
    }
}

struct Histogram([[Derivatives; BINS]; INPUTS]);

#[derive(Clone, Copy)]
struct Split {
    input: usize,
    /// The last bin of the first child.
    bin: usize,
}

impl Histogram {
    fn of(rows: &[BinnedRow], members: &[u32]) -> Self {
        let mut histogram = Self([[Derivatives::default(); BINS]; INPUTS]);
        for row in members.iter().map(|&member| &rows[member as usize]) {
            for (sums, &bin) in histogram.0.iter_mut().zip(&row.bins) {
                let sum = &mut sums[usize::from(bin) % BINS];
                *sum = sum.plus(row.derivatives);
            }
        }
        histogram
    }

    fn total(&self) -> Derivatives {
        self.0[0].into_iter().fold(Derivatives::default(), Derivatives::plus)
    }

    fn subtract(&mut self, other: &Self) {
        let sums = self.0.as_flattened_mut().iter_mut();
        sums.zip(other.0.as_flattened()).for_each(|(sum, &other)| *sum = sum.minus(other));
    }

    fn best_split(&self) -> Option<Split> {
        let total = self.total();
        let mut best = None;
        let mut best_gain = total.gain() + HYPERPARAMETERS.least_split_gain;
        for (input, sums) in self.0.iter().enumerate() {
            let mut low = Derivatives::default();
            for (bin, &sum) in
                sums[..BINS - 1].iter().enumerate().filter(|(_, sum)| sum.hessian > 0.0)
            {
                low = low.plus(sum);
                let high = total.minus(low);
                let gain = low.gain() + high.gain();
                if gain > best_gain
                    && (input >= MONOTONE_INPUTS || high.newton_step() >= low.newton_step())
                {
                    best = Some(Split { input, bin });
                    best_gain = gain;
                }
            }
        }
        best
    }
}

/// The upper limits of bins that hold about equally many of `values`.
fn bin_limits(mut values: Vec<f32>) -> [f32; BINS] {
    values.sort_unstable_by(f32::total_cmp);
    // A common value gets its share of the bins, and no more than one.
    let most_repeats = values.len().div_ceil(BINS);
    let mut repeats = 0;
    values.dedup_by(|next, kept| {
        repeats = if next == kept { repeats + 1 } else { 0 };
        repeats >= most_repeats
    });
    std::array::from_fn(|bin| {
        let last = values[((bin + 1) * values.len() / BINS).saturating_sub(1)];
        // Halfway to the next value, so that one between the two goes with the nearer.
        let next = values.get(values.partition_point(|&value| value <= last));
        next.map_or(f32::INFINITY, |&next| last.midpoint(next).min(next.next_down()))
    })
}

/// One tree while it grows.
struct Grower<'a> {
    rows: &'a mut [BinnedRow],
    limits: &'a [[f32; BINS]],
    tree: Tree,
}

impl Grower<'_> {
    /// Grows the subtree at `node` on the rows `members`, and adds its steps to their corrections.
    fn grow(&mut self, node: usize, members: &mut [u32], mut histogram: Histogram) {
        let Some(Split { input, bin }) = histogram.best_split() else {
            return self.end_in_leaf(node, members, histogram.total());
        };
        self.tree.inputs[node] = input as u8;
        self.tree.thresholds[node] = self.limits[input][bin];
        let mut lows = 0;
        for place in 0..members.len() {
            let is_low = usize::from(self.rows[members[place] as usize].bins[input]) <= bin;
            members.swap(lows, place);
            lows += usize::from(is_low);
        }
        let (low, high) = members.split_at_mut(lows);
        if 2 * node >= LEAVES {
            let of_low = histogram.0[input][..=bin].iter().copied().reduce(Derivatives::plus);
            let of_low = of_low.unwrap_or_default();
            self.end_in_leaf(2 * node, low, of_low);
            return self.end_in_leaf(2 * node + 1, high, histogram.total().minus(of_low));
        }
        // Only the smaller child is counted: the other is its parent less its sibling.
        let mut children = [(2 * node, low), (2 * node + 1, high)];
        children.sort_by_key(|(_, members)| members.len());
        let [(smaller, smaller_members), (larger, larger_members)] = children;
        let of_smaller = Histogram::of(self.rows, smaller_members);
        histogram.subtract(&of_smaller);
        self.grow(smaller, smaller_members, of_smaller);
        self.grow(larger, larger_members, histogram);
    }

    /// Below a node without a split, everything goes to the first child.
    fn end_in_leaf(&mut self, mut node: usize, members: &[u32], derivatives: Derivatives) {
        while node < LEAVES {
            node *= 2;
        }
        let step = derivatives.newton_step().clamp(-LONGEST_STEP, LONGEST_STEP);
        let step = (HYPERPARAMETERS.learning_rate * step) as f32;
        self.tree.leaves[node - LEAVES] = step;
        members.iter().for_each(|&member| self.rows[member as usize].correction += step);
    }
}

impl Forest {
    /// On one thread: the rows are few, and several forests grow side by side.
    pub fn grow(store: &Store, training_rows: &[TreeRow]) -> Result<Self> {
        let mut forest = Self::default();
        if training_rows.is_empty() {
            return Ok(forest);
        }
        let inputs_of = |row: &TreeRow| -> Inputs { bytemuck::cast(row.inputs) };
        let sample = training_rows.iter().step_by(training_rows.len().div_ceil(BIN_SAMPLE));
        let limits: Vec<[f32; BINS]> = (0..INPUTS)
            .map(|input| bin_limits(sample.clone().map(|row| inputs_of(row)[input]).collect()))
            .collect();
        let binned = training_rows.iter().map(|row| {
            let TreeRow { estimate, label, weight, .. } = *row;
            let mut binned = BinnedRow { estimate, label, weight, ..BinnedRow::zeroed() };
            for ((bin, value), limits) in binned.bins.iter_mut().zip(inputs_of(row)).zip(&limits) {
                *bin = limits.iter().map(|&limit| u8::from(limit < value)).sum();
            }
            binned
        });
        let mut rows = Array::collect(store, binned)?;
        forest.line = Line::fit(rows.iter().map(BinnedRow::point));
        let mut members = Vec::new();
        while forest.trees.len() < HYPERPARAMETERS.most_trees {
            for row in rows.iter_mut() {
                let predicted = logistic(forest.line.at(row.estimate) + row.correction);
                row.derivatives = Derivatives {
                    gradient: row.weight * (predicted - row.label),
                    hessian: row.weight * (predicted * (1.0 - predicted)).max(1e-9),
                };
            }
            members.clear();
            members.extend(0..rows.len() as u32);
            let histogram = Histogram::of(&rows, &members);
            let is_settled = histogram.total().newton_step().abs() < SHORTEST_STEP;
            let tree = Tree {
                inputs: [0; LEAVES],
                thresholds: [f32::INFINITY; LEAVES],
                leaves: [0.0; LEAVES],
            };
            let mut grower = Grower { rows: &mut rows, limits: &limits, tree };
            grower.grow(1, &mut members, histogram);
            if is_settled && grower.tree.thresholds[1] == f32::INFINITY {
                break;
            }
            forest.trees.push(grower.tree);
            // A tree repeats some of what the estimate says, which must then count for less.
            forest.line.improve(rows.iter().map(BinnedRow::point));
        }
        Ok(forest)
    }

    /// The corrected log-odds.
    #[inline]
    pub fn log_odds(&self, estimate: f32, inputs: &TreeInputs) -> f32 {
        // A power of two, so that no index needs a check.
        let mut values = [0.0; INPUTS.next_power_of_two()];
        values[..INPUTS].copy_from_slice(bytemuck::cast_ref::<_, Inputs>(inputs));
        let leaf = |tree: &Tree| {
            let mut node = 1;
            for _ in 0..DEPTH {
                let value = values[usize::from(tree.inputs[node % LEAVES]) % values.len()];
                node = 2 * node + usize::from(value > tree.thresholds[node % LEAVES]);
            }
            tree.leaves[node % LEAVES]
        };
        self.line.at(estimate) + self.trees.iter().map(leaf).sum::<f32>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(count: usize, true_chance: impl Fn(&Inputs) -> f32) -> Vec<TreeRow> {
        let mut random = fastrand::Rng::with_seed(count as u64);
        let row = |_| {
            let inputs: Inputs = std::array::from_fn(|_| random.f32());
            let label = f32::from(random.f32() < true_chance(&inputs));
            TreeRow { inputs: bytemuck::cast(inputs), estimate: 1.0, label, weight: 1.0 }
        };
        (0..count).map(row).collect()
    }

    #[test]
    fn it_learns_the_chances_of_a_rule_that_no_single_input_tells() {
        let truth = |inputs: &Inputs| {
            if (inputs[INPUTS - 1] > 0.3) == (inputs[INPUTS - 2] > 0.6) { 0.9 } else { 0.2 }
        };
        let store = Store::for_test();
        let forest = Forest::grow(&store, &rows(30_000, truth)).unwrap();
        let error = |row: &TreeRow| {
            let predicted = logistic(forest.log_odds(row.estimate, &row.inputs));
            (predicted - truth(&bytemuck::cast(row.inputs))).abs()
        };
        let mean_error = rows(1000, truth).iter().map(error).sum::<f32>() / 1000.0;
        assert!(mean_error < 0.07, "{mean_error}");
        let few = rows(3, truth);
        assert!(Forest::grow(&store, &few).unwrap().log_odds(1.0, &few[0].inputs).abs() < 3.5);
    }

    #[test]
    fn more_of_a_monotone_input_does_not_speak_against_a_class() {
        let falling = |inputs: &Inputs| 1.0 - inputs[0];
        let forest = Forest::grow(&Store::for_test(), &rows(10_000, falling)).unwrap();
        let mean_correction = |first_input: f32| {
            let correction = |row: &TreeRow| {
                let mut inputs: Inputs = bytemuck::cast(row.inputs);
                inputs[0] = first_input;
                forest.log_odds(1.0, &bytemuck::cast(inputs))
            };
            rows(200, falling).iter().map(correction).sum::<f32>()
        };
        assert!(mean_correction(0.9) >= mean_correction(0.1));
    }
}
