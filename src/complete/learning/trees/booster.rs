//! The boosting rounds: labelled rows go in, and Platt scaling with a list of trees comes out.
//!
//! Each round computes the gradient and the hessian of every row's log loss, grows one
//! [tree](super::tree) on them, and adjusts the Platt scaling. The [parent module](super) states
//! the model and its objective.

use rkyv::{Archive, Deserialize, Serialize};

use super::binning::{BinMapper, BinnedRow, Derivatives, INPUTS, InputArray, TreeRow};
use super::histogram::Histogram;
use super::tree::{PADDED_INPUTS, Tree};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::learning::candidates::TreeInputs;
use crate::complete::learning::logistic::logistic;
use crate::complete::learning::platt::PlattScaling;
use crate::error::Result;
use crate::store::{Array, Store};

/// Boosting stops at a tree without a split whose Newton step is shorter than this.
const CONVERGED_STEP: f64 = 0.1;
/// A row's hessian stays positive even if its probability rounds to 0 or 1.
const MIN_HESSIAN: f32 = 1e-9;

/// A trained model. The default one leaves every estimate as it is.
#[derive(Archive, Serialize, Deserialize, Clone, Default)]
pub(in crate::complete) struct Booster {
    scaling: PlattScaling,
    trees: Vec<Tree>,
}

impl Booster {
    /// Trains on one thread, as the rows are few and several boosters are trained in parallel.
    pub fn fit(store: &Store, training_rows: &[TreeRow]) -> Result<Self> {
        if training_rows.is_empty() {
            return Ok(Self::default());
        }
        let bin_mapper = BinMapper::new(training_rows);
        let mut rows = Array::collect(store, training_rows.iter().map(|row| bin_mapper.bin(row)))?;
        let mut scaling = PlattScaling::fit(rows.iter().map(BinnedRow::platt_row));
        let mut trees = Vec::new();
        let mut row_indices = Vec::new();
        while trees.len() < HYPERPARAMETERS.max_trees {
            for row in rows.iter_mut() {
                let probability = logistic(scaling.apply(row.estimate) + row.correction);
                row.derivatives = Derivatives {
                    gradient: row.weight * (probability - row.label),
                    hessian: row.weight * (probability * (1.0 - probability)).max(MIN_HESSIAN),
                };
            }
            row_indices.clear();
            row_indices.extend(0..rows.len() as u32);
            let histogram = Histogram::new(&rows, &row_indices);
            let has_converged = histogram.total().newton_step().abs() < CONVERGED_STEP;
            let tree = Tree::grow(&mut rows, &mut row_indices, histogram, &bin_mapper);
            if has_converged && !tree.has_split() {
                break;
            }
            trees.push(tree);
            // The tree repeats some of what the estimate says, so the estimate must count for less.
            scaling.newton_step(rows.iter().map(BinnedRow::platt_row));
        }
        Ok(Self { scaling, trees })
    }

    /// The corrected log-odds for an `estimate`.
    #[inline]
    pub fn log_odds(&self, estimate: f32, inputs: &TreeInputs) -> f32 {
        let mut padded_inputs = [0.0; PADDED_INPUTS];
        padded_inputs[..INPUTS].copy_from_slice(bytemuck::cast_ref::<_, InputArray>(inputs));
        let correction: f32 = self.trees.iter().map(|tree| tree.predict(&padded_inputs)).sum();
        self.scaling.apply(estimate) + correction
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_rows(count: usize, true_probability: impl Fn(&InputArray) -> f32) -> Vec<TreeRow> {
        let mut random = fastrand::Rng::with_seed(count as u64);
        let row = |_| {
            let inputs: InputArray = std::array::from_fn(|_| random.f32());
            let label = f32::from(random.f32() < true_probability(&inputs));
            TreeRow { inputs: bytemuck::cast(inputs), estimate: 1.0, label, weight: 1.0 }
        };
        (0..count).map(row).collect()
    }

    #[test]
    fn it_learns_the_probabilities_of_a_rule_that_no_single_input_tells() {
        let truth = |inputs: &InputArray| {
            if (inputs[INPUTS - 1] > 0.3) == (inputs[INPUTS - 2] > 0.6) { 0.9 } else { 0.2 }
        };
        let store = Store::for_test();
        let booster = Booster::fit(&store, &random_rows(30_000, truth)).unwrap();
        let error = |row: &TreeRow| {
            let predicted = logistic(booster.log_odds(row.estimate, &row.inputs));
            (predicted - truth(&bytemuck::cast(row.inputs))).abs()
        };
        let mean_error = random_rows(1000, truth).iter().map(error).sum::<f32>() / 1000.0;
        assert!(mean_error < 0.07, "{mean_error}");

        let few_rows = random_rows(3, truth);
        let booster = Booster::fit(&store, &few_rows).unwrap();
        assert!(booster.log_odds(1.0, &few_rows[0].inputs).abs() < 3.5);
    }

    #[test]
    fn more_of_a_monotone_input_does_not_speak_against_a_class() {
        let falling = |inputs: &InputArray| 1.0 - inputs[0];
        let booster = Booster::fit(&Store::for_test(), &random_rows(10_000, falling)).unwrap();
        let total_log_odds = |first_input: f32| {
            let log_odds = |row: &TreeRow| {
                let mut inputs: InputArray = bytemuck::cast(row.inputs);
                inputs[0] = first_input;
                booster.log_odds(1.0, &bytemuck::cast(inputs))
            };
            random_rows(200, falling).iter().map(log_odds).sum::<f32>()
        };
        assert!(total_log_odds(0.9) >= total_log_odds(0.1));
    }
}
