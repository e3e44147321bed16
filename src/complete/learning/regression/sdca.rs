//! Stochastic dual coordinate ascent (SDCA), which minimises the [objective](super) of a class.
//!
//! The weights are kept as a combination of the training rows, `w = Σᵢ αᵢ · xᵢ`, where `αᵢ` is the
//! *dual variable* of row `i`. At the optimum, each row has
//!
//! ```text
//! αᵢ = C · nᵢ · (labelᵢ − logistic(w·xᵢ))        with a label of 0 or 1
//! ```
//!
//! An *epoch* visits the rows in random order. For each, it takes one Newton step on `αᵢ` towards
//! that equation, and adds the step times `xᵢ` to the weights. There is no learning rate to tune.
//!
//! Sixteen models take each step together: the regressions for nodes without a stated class
//! (*untyped*) and with one (*typed*), each in eight cross-validation
//! [lanes](crate::complete::learning::folds).

use bytemuck::{Pod, Zeroable};

use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::learning::folds::{Lane, Lanes, add_scaled};
use crate::complete::learning::logistic::logistic;
use crate::complete::learning::weights::FeatureValue;
use crate::error::Result;
use crate::store::Buffer;

/// One number for each of the sixteen models. It is indexed by [`UNTYPED`] or [`TYPED`].
pub(super) type BothLanes = [Lanes; 2];
pub(super) const UNTYPED: usize = 0;
pub(super) const TYPED: usize = 1;

/// One step changes the log-odds of its row by at most this.
const MAX_LOG_ODDS_STEP: f32 = 2.0;
/// A lower likelihood counts as this in the loss, which limits the effect of an outlier.
const MIN_LIKELIHOOD: f32 = 1e-3;

/// Where the three parts of a row's feature values are in [`Solver::values`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct ValueRanges {
    /// The node's other classes start here. Only the typed regression sees them.
    pub classes_start: u32,
    /// The features that both regressions see start here.
    pub common_start: u32,
    /// The pattern of the IRI starts here. Only the untyped regression sees it.
    pub pattern_start: u32,
    pub end: u32,
}

/// A training row, with the solver's state for it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct SolverRow {
    /// It is 1 if the row has the class, and else 0.
    pub label: f32,
    /// It is 1 until the row's first step, and then 0.
    pub is_new: u32,
    pub ranges: ValueRanges,
    /// For each regression, `|x|²` of the features that it sees, with the constant of the bias.
    pub squared_norms: [f32; 2],
    /// For each lane, the weight `n` of the row.
    pub instances: Lanes,
    pub duals: BothLanes,
}

impl SolverRow {
    /// Takes a Newton step on each dual variable, and returns the steps. `cost_scale` times a
    /// regression's inverse L2 penalty is the `C` of its objective.
    #[inline(always)]
    fn step(&mut self, log_odds: &BothLanes, cost_scale: f32) -> BothLanes {
        let mut steps = BothLanes::default();
        let inverse_penalties =
            [HYPERPARAMETERS.untyped_inverse_l2_penalty, HYPERPARAMETERS.typed_inverse_l2_penalty];
        for regression in [UNTYPED, TYPED] {
            let cost = cost_scale * inverse_penalties[regression];
            let squared_norm = self.squared_norms[regression];
            let max_step = MAX_LOG_ODDS_STEP / squared_norm;
            steps[regression] = std::array::from_fn(|lane| {
                let weight = cost * self.instances[lane];
                let probability = logistic(log_odds[regression][lane]);
                let gradient = weight * (self.label - probability) - self.duals[regression][lane];
                let hessian = 1.0 + weight * probability * (1.0 - probability) * squared_norm;
                (gradient / hessian).max(-max_step).min(max_step)
            });
            add_scaled(&mut self.duals[regression], &steps[regression], 1.0);
        }
        steps
    }
}

/// The factor from an inverse L2 penalty to the `C` of the objective, for the rows of each label.
#[derive(Clone, Copy)]
pub(super) struct CostScales {
    pub positive: f32,
    pub negative: f32,
}

/// The parameters that the solver fits.
#[derive(Default)]
pub(super) struct Coefficients {
    /// It is indexed by the `feature` of a value in [`Solver::values`].
    pub weights: Vec<BothLanes>,
    pub bias: BothLanes,
}

/// The training rows of the class that is being fitted.
pub(super) struct Solver {
    rows: Buffer<SolverRow>,
    /// The feature values of all rows, one row after another.
    pub values: Buffer<FeatureValue>,
    /// The indices of `rows`, in the order of the last epoch.
    order: Vec<u32>,
}

impl Solver {
    /// Makes a solver from two empty buffers.
    pub fn new(rows: Buffer<SolverRow>, values: Buffer<FeatureValue>) -> Self {
        Self { rows, values, order: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.values.clear();
        self.order.clear();
    }

    pub fn row_count(&self) -> usize {
        self.order.len()
    }

    /// Adds a row, whose feature values must already be in `values`.
    pub fn push_row(&mut self, row: SolverRow) -> Result<()> {
        self.order.push(self.rows.len() as u32);
        self.rows.push(row)
    }

    /// Takes one step for each row, in random order.
    ///
    /// It returns the untyped regression's mean log loss on the new rows, each just before its
    /// first step. That is a loss on unseen data which needs no separate test set (progressive
    /// validation).
    pub fn run_epoch(
        &mut self,
        coefficients: &mut Coefficients,
        cost_scales: CostScales,
        random: &mut fastrand::Rng,
    ) -> Result<f64> {
        random.shuffle(&mut self.order);
        let rows = self.rows.all()?;
        let values = &*self.values.all()?;
        let weights = &mut coefficients.weights[..];
        let bias = &mut coefficients.bias;
        let mut loss = 0.0;
        // It starts just above 0, so that the mean is 0 if no row is new.
        let mut new_rows = f64::MIN_POSITIVE;
        for &index in &self.order {
            let row = &mut rows[index as usize];
            let row_values = RowValues::new(values, row.ranges);
            let log_odds = row_values.log_odds(weights, bias);
            if std::mem::take(&mut row.is_new) == 1 {
                let probability = logistic(log_odds[UNTYPED][Lane::ALL_DATA.index()]);
                let likelihood = 1.0 - (row.label - probability).abs();
                loss -= f64::from(likelihood.max(MIN_LIKELIHOOD).ln());
                new_rows += 1.0;
            }
            let cost_scale =
                if row.label == 0.0 { cost_scales.negative } else { cost_scales.positive };
            let steps = row.step(&log_odds, cost_scale);
            row_values.add_to_weights(&steps, weights, bias);
        }
        Ok(loss / new_rows)
    }
}

/// The sparse vector `x` of one row, in the three parts of [`ValueRanges`].
struct RowValues<'a> {
    classes: &'a [FeatureValue],
    common: &'a [FeatureValue],
    pattern: &'a [FeatureValue],
}

impl<'a> RowValues<'a> {
    #[inline(always)]
    fn new(values: &'a [FeatureValue], ranges: ValueRanges) -> Self {
        Self {
            classes: &values[ranges.classes_start as usize..ranges.common_start as usize],
            common: &values[ranges.common_start as usize..ranges.pattern_start as usize],
            pattern: &values[ranges.pattern_start as usize..ranges.end as usize],
        }
    }

    /// Computes `w·x` for every model.
    #[inline(always)]
    fn log_odds(&self, weights: &[BothLanes], bias: &BothLanes) -> BothLanes {
        let mut log_odds = *bias;
        for input in self.common {
            let weight = &weights[input.feature as usize];
            add_scaled(&mut log_odds[UNTYPED], &weight[UNTYPED], input.value);
            add_scaled(&mut log_odds[TYPED], &weight[TYPED], input.value);
        }
        for (regression, inputs) in [(UNTYPED, self.pattern), (TYPED, self.classes)] {
            for input in inputs {
                let weight = &weights[input.feature as usize][regression];
                add_scaled(&mut log_odds[regression], weight, input.value);
            }
        }
        log_odds
    }

    /// Computes `w += step · x` for every model.
    #[inline(always)]
    fn add_to_weights(&self, steps: &BothLanes, weights: &mut [BothLanes], bias: &mut BothLanes) {
        for input in self.common {
            let weight = &mut weights[input.feature as usize];
            add_scaled(&mut weight[UNTYPED], &steps[UNTYPED], input.value);
            add_scaled(&mut weight[TYPED], &steps[TYPED], input.value);
        }
        for (regression, inputs) in [(UNTYPED, self.pattern), (TYPED, self.classes)] {
            add_scaled(&mut bias[regression], &steps[regression], 1.0);
            for input in inputs {
                let weight = &mut weights[input.feature as usize][regression];
                add_scaled(weight, &steps[regression], input.value);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dual_steps_reach_the_optimum_of_the_objective() {
        // The rows have no features, so only the bias is fitted. C is 2.
        let row = |label: f32, instances: f32| SolverRow {
            label,
            squared_norms: [1.0; 2],
            instances: std::array::from_fn(|lane| instances * (lane + 1) as f32),
            ..SolverRow::zeroed()
        };
        let mut rows = [row(1.0, 3.0), row(0.0, 1.0)];
        let mut bias = BothLanes::default();
        for step in 0..4000 {
            let steps = rows[step % 2].step(&bias, 2.0 / HYPERPARAMETERS.typed_inverse_l2_penalty);
            add_scaled(&mut bias[TYPED], &steps[TYPED], 1.0);
        }
        for (lane, bias) in (1u8..).zip(bias[TYPED]) {
            let gradient = bias - 2.0 * f32::from(lane) * (3.0 - 4.0 * logistic(bias));
            assert!(gradient.abs() < 1e-2, "{lane}: {gradient}");
        }
    }
}
