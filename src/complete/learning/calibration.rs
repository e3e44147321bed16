//! Calibration: turns the estimate for a candidate class into a *confidence*, a probability such
//! that about 80% of the predictions with 0.8 are right. It also measures the precision and recall
//! that users are shown.
//!
//! It learns from the labelled rows of [`super::validation`], by cross-fitting. The validated
//! instances are in two halves. Gradient-boosted [trees](super::trees) are trained on each half,
//! and evaluated on the other. A confidence comes from the mean log-odds of the two models.

use rkyv::{Archive, Deserialize, Serialize};

use super::candidates::Candidate;
use super::logistic::logistic;
use super::trees::{Booster, TreeRow};
use super::validation::{NODE_KINDS, NodeKind, ValidationRow};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::sampling::{mix, uniform};
use crate::error::Result;
use crate::report::Check;
use crate::runtime::parallel;
use crate::store::{Array, Store};

const HALVES: usize = 2;
/// The evaluation divides the confidences from 0 to 1 into this many bins.
const CONFIDENCE_BINS: usize = 100;
/// This is added to the error of a row when rows are sampled, so that any row can be kept.
const ERROR_FLOOR: f32 = 0.01;
/// It makes the sampling independent of other random choices. See `complete::sampling`.
const SAMPLING_SALT: u64 = 7;

/// The weights of the right and the wrong candidates in one bin of confidence.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Default)]
struct ConfidenceBin {
    right: f64,
    wrong: f64,
}

/// The calibration for one [`NodeKind`], and its evaluation.
#[derive(Archive, Serialize, Deserialize)]
pub(in crate::complete) struct Calibration {
    /// The trees that were trained on each half.
    boosters: [Booster; HALVES],
    /// How many class statements validation has hidden, which is the denominator of the recall.
    hidden_statements: f64,
    bins: Vec<ConfidenceBin>,
}

impl Calibration {
    /// Fits a calibration for each of [`NODE_KINDS`], in that order.
    pub fn fit_each(store: &Store, rows: &[ValidationRow]) -> Result<Vec<Self>> {
        let boosters = parallel::map(HALVES * NODE_KINDS.len(), |number| {
            let node_kind = NODE_KINDS[number / HALVES];
            let half = number % HALVES;
            Booster::fit(store, &training_rows(store, rows, node_kind, half)?)
        })?;
        let (booster_pairs, _) = boosters.as_chunks::<HALVES>();
        let kinds_and_pairs = NODE_KINDS.into_iter().zip(booster_pairs);
        kinds_and_pairs.map(|(kind, pair)| Self::evaluate(rows, kind, pair.clone())).collect()
    }

    /// Predicts each row with the trees of the other half, and counts the outcomes by confidence.
    fn evaluate(
        rows: &[ValidationRow],
        node_kind: NodeKind,
        boosters: [Booster; HALVES],
    ) -> Result<Self> {
        let is_evaluated =
            |row: &&ValidationRow| row.node_kind == node_kind as u8 && row.is_evaluated == 1;
        let bins_by_piece = parallel::pieces(rows.len(), |range| {
            let mut bins = vec![ConfidenceBin::default(); CONFIDENCE_BINS];
            for row in rows[range].iter().filter(is_evaluated).filter(|row| row.is_candidate == 1) {
                let TreeRow { inputs, estimate, label, weight } = &row.tree_row;
                let booster_of_other_half = &boosters[usize::from(1 - row.half)];
                let confidence = logistic(booster_of_other_half.log_odds(*estimate, inputs));
                let bin = ((confidence * CONFIDENCE_BINS as f32) as usize).min(CONFIDENCE_BINS - 1);
                if *label == 1.0 {
                    bins[bin].right += f64::from(*weight);
                } else {
                    bins[bin].wrong += f64::from(*weight);
                }
            }
            Ok(bins)
        })?;
        let total_of_bin = |bin: usize| ConfidenceBin {
            right: bins_by_piece.iter().map(|bins| bins[bin].right).sum(),
            wrong: bins_by_piece.iter().map(|bins| bins[bin].wrong).sum(),
        };
        let bins = (0..CONFIDENCE_BINS).map(total_of_bin).collect();
        let tree_rows = rows.iter().filter(is_evaluated).map(|row| &row.tree_row);
        let hidden_statements = tree_rows.map(|row| f64::from(row.label * row.weight)).sum();
        Ok(Self { boosters, hidden_statements, bins })
    }

    /// The probability that the candidate's class is missing from its node.
    #[inline]
    pub fn confidence(&self, candidate: &Candidate) -> f32 {
        let estimate = candidate.estimate;
        let Some(inputs) = &candidate.tree_inputs else { return logistic(estimate) };
        let [first, second] = &self.boosters;
        logistic(first.log_odds(estimate, inputs).midpoint(second.log_odds(estimate, inputs)))
    }

    /// The precision and recall of the predictions with at least `min_confidence`, or `None` if
    /// validation has hidden nothing for this kind of node.
    pub fn check(&self, node_kind: NodeKind, min_confidence: f64) -> Option<Check> {
        let first_bin = (min_confidence * CONFIDENCE_BINS as f64).round() as usize;
        let accepted_bins = || self.bins.iter().skip(first_bin.min(CONFIDENCE_BINS - 1));
        let right: f64 = accepted_bins().map(|bin| bin.right).sum();
        let wrong: f64 = accepted_bins().map(|bin| bin.wrong).sum();
        (self.hidden_statements > 0.0).then(|| Check {
            nodes: match node_kind {
                NodeKind::Untyped => "untyped instances",
                NodeKind::Typed => "typed instances",
                NodeKind::ObjectOnly => "objects",
            },
            min_confidence,
            held_out: self.hidden_statements.round() as u64,
            precision: (right + wrong > 0.0).then(|| right / (right + wrong)),
            recall: (right / self.hidden_statements).min(1.0),
        })
    }
}

/// The training rows of the trees for one kind of node and one half.
///
/// If there are too many, importance sampling prefers the rows whose estimate is far off. Each kept
/// row is weighted by the inverse of its sampling probability.
fn training_rows(
    store: &Store,
    validation_rows: &[ValidationRow],
    node_kind: NodeKind,
    half: usize,
) -> Result<Array<TreeRow>> {
    let is_wanted = |row: &&ValidationRow| {
        row.node_kind == node_kind as u8 && usize::from(row.half) == half && row.is_candidate == 1
    };
    let rows = || validation_rows.iter().filter(is_wanted).map(|row| row.tree_row);
    if rows().count() <= HYPERPARAMETERS.max_tree_rows {
        return Array::collect(store, rows());
    }
    let importance = |row: &TreeRow| {
        let error = (row.label - logistic(row.estimate)).abs();
        f64::from(row.weight) * f64::from(error + ERROR_FLOOR).sqrt()
    };
    let total_importance: f64 = rows().map(|row| importance(&row)).sum();
    let probability_per_importance = HYPERPARAMETERS.max_tree_rows as f64 / total_importance;
    let sample = (0..).zip(rows()).filter_map(|(number, row)| {
        let probability = (probability_per_importance * importance(&row)).min(1.0);
        let weight = row.weight / probability as f32;
        (uniform(mix(number, SAMPLING_SALT)) < probability).then_some(TreeRow { weight, ..row })
    });
    Array::collect(store, sample)
}
