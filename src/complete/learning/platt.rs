//! Platt scaling: fits a straight line that maps estimated log-odds to calibrated log-odds.
//!
//! For rows with an estimate `e`, a label `y` of 0 or 1, a weight `w` and a fixed correction `c`
//! from the [trees](super::trees), Newton's method finds the slope `a` and the intercept `b` that
//! minimise
//!
//! ```text
//! Σ w · logloss(y, logistic(a·e + b + c))  +  λa · (a − 1)² / 2  +  λb · b² / 2
//! ```
//!
//! The two L2 penalties pull the line towards the identity. The trees cannot flatten an estimate
//! that is too confident, because of their monotone constraints, so that is the job of the slope.

use rkyv::{Archive, Deserialize, Serialize};

use super::logistic::logistic;
use crate::complete::hyperparameters::HYPERPARAMETERS;

const NEWTON_STEPS: usize = 12;
/// The fit starts from a flat line, as Newton's method overshoots from a confident start.
const INITIAL_SLOPE: f64 = 0.3;
/// The slope stays positive, so a higher estimate always gives higher log-odds.
const MIN_SLOPE: f64 = 0.1;

/// A training row. The fields are `e`, `c`, `y` and `w` of the objective.
#[derive(Clone, Copy)]
pub(super) struct PlattRow {
    pub estimate: f32,
    pub correction: f32,
    pub label: f32,
    pub weight: f32,
}

#[derive(Archive, Serialize, Deserialize, Clone, Copy)]
pub(super) struct PlattScaling {
    slope: f64,
    intercept: f64,
}

impl Default for PlattScaling {
    /// The identity, which leaves an estimate as it is.
    fn default() -> Self {
        Self { slope: 1.0, intercept: 0.0 }
    }
}

impl PlattScaling {
    #[inline]
    pub fn apply(self, estimate: f32) -> f32 {
        self.slope as f32 * estimate + self.intercept as f32
    }

    pub fn fit(rows: impl Iterator<Item = PlattRow> + Clone) -> Self {
        let mut scaling = Self { slope: INITIAL_SLOPE, intercept: 0.0 };
        for _ in 0..NEWTON_STEPS {
            scaling.newton_step(rows.clone());
        }
        scaling
    }

    /// Takes one damped Newton step on the objective.
    pub fn newton_step(&mut self, rows: impl Iterator<Item = PlattRow>) {
        let mut slope_gradient = HYPERPARAMETERS.slope_l2_penalty * (self.slope - 1.0);
        let mut intercept_gradient = HYPERPARAMETERS.intercept_l2_penalty * self.intercept;
        // These are the three distinct entries of the symmetric 2 × 2 hessian.
        let mut slope_hessian = HYPERPARAMETERS.slope_l2_penalty;
        let mut mixed_hessian = 0.0;
        let mut intercept_hessian = HYPERPARAMETERS.intercept_l2_penalty;
        for row in rows {
            let probability = logistic(self.apply(row.estimate) + row.correction);
            let estimate = f64::from(row.estimate);
            let gradient = f64::from(row.weight * (probability - row.label));
            let hessian = f64::from(row.weight * probability * (1.0 - probability));
            slope_gradient += gradient * estimate;
            intercept_gradient += gradient;
            slope_hessian += hessian * estimate * estimate;
            mixed_hessian += hessian * estimate;
            intercept_hessian += hessian;
        }
        // Cramer's rule solves hessian · step = gradient.
        let determinant = slope_hessian * intercept_hessian - mixed_hessian * mixed_hessian;
        let slope_step =
            (intercept_hessian * slope_gradient - mixed_hessian * intercept_gradient) / determinant;
        let intercept_step =
            (slope_hessian * intercept_gradient - mixed_hessian * slope_gradient) / determinant;
        // The slope moves by at most 0.5, and the intercept by at most 1.
        let damping = 1.0 / (2.0 * slope_step.abs()).max(intercept_step.abs()).max(1.0);
        self.slope = (self.slope - damping * slope_step).max(MIN_SLOPE);
        self.intercept -= damping * intercept_step;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_line_that_made_the_labels_and_the_identity_without_any() {
        let row = |step: i16| {
            let estimate = f32::from(step / 2) / 10.0;
            let label = f32::from(step & 1);
            let probability = logistic(0.5 * estimate - 1.0);
            let weight = 1000.0 * (1.0 - (label - probability).abs());
            PlattRow { estimate, correction: 0.0, label, weight }
        };
        let scaling = PlattScaling::fit((0..160).map(row));
        assert!((scaling.slope - 0.5).abs() < 0.01 && (scaling.intercept + 1.0).abs() < 0.01);
        assert!((PlattScaling::fit(std::iter::empty()).apply(3.0) - 3.0).abs() < 1e-6);
    }
}
