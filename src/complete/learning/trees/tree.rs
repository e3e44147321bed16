//! One regression tree of the boosting: how it is stored, evaluated and grown.
//!
//! Rows with their gradients and hessians go in. The tree grows greedily, depth first, by the best
//! split of each node's [histogram](super::histogram).
//!
//! A tree is stored as a complete binary tree in arrays. The root is node 1, and the children of
//! node `n` are `2n` (left) and `2n + 1` (right). A node that was not split has an infinite
//! threshold, which sends everything left. So every path has the same length, and evaluation needs
//! no branches.

use rkyv::{Archive, Deserialize, Serialize};

use super::binning::{BinMapper, BinnedRow, Derivatives, INPUTS};
use super::histogram::{Histogram, Split};
use crate::complete::hyperparameters::HYPERPARAMETERS;

const DEPTH: usize = 5;
/// The number of leaves, and also the node number of the first leaf.
const LEAVES: usize = 1 << DEPTH;
const ROOT: usize = 1;
const NO_SPLIT: f32 = f32::INFINITY;
/// Before the learning rate, a leaf changes the log-odds by at most this (`max_delta_step` in
/// LightGBM).
const MAX_DELTA_STEP: f64 = 4.0;

/// The inputs are padded to this power of two, so that indexing them needs no bounds check.
pub(super) const PADDED_INPUTS: usize = INPUTS.next_power_of_two();

#[derive(Archive, Serialize, Deserialize, Clone)]
pub(super) struct Tree {
    /// For each inner node, the input that it tests.
    split_inputs: [u8; LEAVES],
    /// For each inner node, the value above which a row goes right.
    thresholds: [f32; LEAVES],
    /// For each leaf, what it adds to the log-odds.
    leaf_values: [f32; LEAVES],
}

impl Tree {
    /// Grows a tree on the rows at `row_indices`, whose sums are `histogram`. It adds the tree's
    /// output to the `correction` of each row, and reorders `row_indices`.
    pub fn grow(
        rows: &mut [BinnedRow],
        row_indices: &mut [u32],
        histogram: Histogram,
        bin_mapper: &BinMapper,
    ) -> Self {
        let tree = Self {
            split_inputs: [0; LEAVES],
            thresholds: [NO_SPLIT; LEAVES],
            leaf_values: [0.0; LEAVES],
        };
        let mut grower = TreeGrower { rows, bin_mapper, tree };
        grower.grow(ROOT, row_indices, histogram);
        grower.tree
    }

    pub fn has_split(&self) -> bool {
        self.thresholds[ROOT] != NO_SPLIT
    }

    /// The value of the leaf that `inputs` lead to.
    #[inline]
    pub fn predict(&self, inputs: &[f32; PADDED_INPUTS]) -> f32 {
        let mut node = ROOT;
        for _ in 0..DEPTH {
            // The remainders change nothing here, but spare the bounds checks.
            let value = inputs[usize::from(self.split_inputs[node % LEAVES]) % PADDED_INPUTS];
            node = 2 * node + usize::from(value > self.thresholds[node % LEAVES]);
        }
        self.leaf_values[node % LEAVES]
    }
}

struct TreeGrower<'a> {
    rows: &'a mut [BinnedRow],
    bin_mapper: &'a BinMapper,
    tree: Tree,
}

impl TreeGrower<'_> {
    /// Grows the subtree at `node` on the rows at `row_indices`, whose sums are `histogram`.
    fn grow(&mut self, node: usize, row_indices: &mut [u32], mut histogram: Histogram) {
        let Some(split) = histogram.best_split() else {
            self.make_leaf(node, row_indices, histogram.total());
            return;
        };
        self.tree.split_inputs[node] = split.input as u8;
        self.tree.thresholds[node] = self.bin_mapper.upper_bounds[split.input][split.last_left_bin];
        let left_count = self.partition(row_indices, split);
        let (left_rows, right_rows) = row_indices.split_at_mut(left_count);
        let left = 2 * node;
        let right = left + 1;
        if left >= LEAVES {
            let left_total = histogram.left_total(split);
            self.make_leaf(left, left_rows, left_total);
            self.make_leaf(right, right_rows, histogram.total().minus(left_total));
            return;
        }
        // Only the smaller child is summed. The larger one is its parent minus its sibling.
        let mut children = [(left, left_rows), (right, right_rows)];
        children.sort_by_key(|(_, child_rows)| child_rows.len());
        let [(smaller, smaller_rows), (larger, larger_rows)] = children;
        let smaller_histogram = Histogram::new(self.rows, smaller_rows);
        histogram.subtract(&smaller_histogram);
        self.grow(smaller, smaller_rows, smaller_histogram);
        self.grow(larger, larger_rows, histogram);
    }

    /// Moves the rows that go left to the front, without a branch, and returns their number.
    fn partition(&self, row_indices: &mut [u32], split: Split) -> usize {
        let mut left_count = 0;
        for position in 0..row_indices.len() {
            let bin = self.rows[row_indices[position] as usize].bins[split.input];
            row_indices.swap(left_count, position);
            left_count += usize::from(usize::from(bin) <= split.last_left_bin);
        }
        left_count
    }

    /// Ends the tree at `node`. The value goes in the leftmost leaf below it.
    fn make_leaf(&mut self, mut node: usize, row_indices: &[u32], total: Derivatives) {
        while node < LEAVES {
            node *= 2;
        }
        let step = total.newton_step().clamp(-MAX_DELTA_STEP, MAX_DELTA_STEP);
        let value = (HYPERPARAMETERS.learning_rate * step) as f32;
        self.tree.leaf_values[node - LEAVES] = value;
        for &index in row_indices {
            self.rows[index as usize].correction += value;
        }
    }
}
