//! Platt scaling: the straight line from an estimate to log-odds that fits some labelled rows best.
//!
//! The trees may only add to what speaks for a class, so this is what takes back the certainty that a
//! regression overstates.

use rkyv::{Archive, Deserialize, Serialize};

use super::regression::logistic;
use crate::complete::hyperparameters::HYPERPARAMETERS;

const NEWTON_STEPS: usize = 12;
/// A higher estimate always means higher log-odds.
const LEAST_SLOPE: f64 = 0.1;

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub estimate: f32,
    /// What is added to the line's log-odds.
    pub correction: f32,
    pub label: f32,
    pub weight: f32,
}

#[derive(Archive, Serialize, Deserialize, Clone, Copy)]
pub(super) struct Line {
    slope: f64,
    intercept: f64,
}

impl Default for Line {
    fn default() -> Self {
        Self { slope: 1.0, intercept: 0.0 }
    }
}

impl Line {
    #[inline]
    pub fn at(self, estimate: f32) -> f32 {
        self.slope as f32 * estimate + self.intercept as f32
    }

    /// Minimises the log loss, plus an L2 penalty on the distance from the identity.
    pub fn fit(points: impl Iterator<Item = Point> + Clone) -> Self {
        // Newton's method overshoots from a start that is too sure.
        let mut line = Self { slope: 0.3, intercept: 0.0 };
        (0..NEWTON_STEPS).for_each(|_| line.improve(points.clone()));
        line
    }

    /// One damped Newton step on that objective.
    pub fn improve(&mut self, points: impl Iterator<Item = Point>) {
        let slope_penalty = HYPERPARAMETERS.slope_penalty;
        let intercept_penalty = HYPERPARAMETERS.intercept_penalty;
        let mut by_slope = slope_penalty * (self.slope - 1.0);
        let mut by_intercept = intercept_penalty * self.intercept;
        let mut hessian = [slope_penalty, 0.0, intercept_penalty];
        for point in points {
            let predicted = logistic(self.at(point.estimate) + point.correction);
            let estimate = f64::from(point.estimate);
            let gradient = f64::from(point.weight * (predicted - point.label));
            let curvature = f64::from(point.weight * predicted * (1.0 - predicted));
            by_slope += gradient * estimate;
            by_intercept += gradient;
            hessian[0] += curvature * estimate * estimate;
            hessian[1] += curvature * estimate;
            hessian[2] += curvature;
        }
        let determinant = hessian[0] * hessian[2] - hessian[1] * hessian[1];
        let slope_step = (hessian[2] * by_slope - hessian[1] * by_intercept) / determinant;
        let intercept_step = (hessian[0] * by_intercept - hessian[1] * by_slope) / determinant;
        let damping = 1.0 / (2.0 * slope_step.abs()).max(intercept_step.abs()).max(1.0);
        self.slope = (self.slope - damping * slope_step).max(LEAST_SLOPE);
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
            let chance = logistic(0.5 * estimate - 1.0);
            let weight = 1000.0 * (1.0 - (label - chance).abs());
            Point { estimate, correction: 0.0, label, weight }
        };
        let line = Line::fit((0..160).map(row));
        assert!((line.slope - 0.5).abs() < 0.01 && (line.intercept + 1.0).abs() < 0.01);
        assert!((Line::fit(std::iter::empty()).at(3.0) - 3.0).abs() < 1e-6);
    }
}
