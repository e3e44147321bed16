//! Finds *suspects*: stated classes that the evidence contradicts. The method is confident learning
//! (Northcutt, Jiang and Chuang).
//!
//! 1. Each typed instance gets the classes that it would get if it stated none, from a model that
//!    was not trained on it.
//! 2. The *confident joint* counts, for each predicted class, the classes that its instances state.
//! 3. The *lift* of a stated class is its share among the instances of a predicted class, divided
//!    by its share of the whole dump.
//!
//! Errors are assumed to be classes drawn at random, in proportion to their size. A wrong class
//! then has a low lift, about the error rate. A rare class that is merely hard to predict has a
//! high one: instances of Ferry may all be predicted as Ship, but ferries are unusually common
//! among those. A statement is a suspect only if both its confidence and its lift are low.
//!
//! All of this is done for *feature rows*, each of which stands for the nodes with equal features.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};

use super::hyperparameters::HYPERPARAMETERS;
use super::learning::candidates::CandidateFinder;
use super::model::{Model, Prediction};
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::matrix::{Total, totals};
use crate::store::{Array, Rows, Store};

/// An instance has at most this many predicted classes, the likeliest.
const MAX_PREDICTED_CLASSES: usize = 16;
/// A class needs this confidence to be offered in the place of a suspect.
const MIN_EXPECTED_CONFIDENCE: f32 = 0.5;
// A thread predicts, or judges, this many feature rows at a time.
const PREDICT_BATCH: usize = 256;
const JUDGE_BATCH: usize = 1024;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Suspect {
    /// The number of the stated class among the dump's classes.
    pub class: u32,
    /// The probability that the statement is wrong.
    pub confidence: f32,
    /// The smallest class that the instance seems to have instead, or `u32::MAX` if there is none.
    pub expected: u32,
}

pub(crate) struct Suspects {
    by_feature_row: Rows<Suspect>,
}

impl Suspects {
    pub fn find(store: &Store, model: &Model) -> Result<Self> {
        let joint = ConfidentJoint::new(store, model)?;
        let by_feature_row =
            Rows::from_fn(store, model.feature_rows.len(), JUDGE_BATCH, |row, out| {
                let row = FeatureRowId::at(row);
                let stated_classes = model.feature_rows.classes(row).iter();
                out.extend(stated_classes.filter_map(|&class| joint.judge(row, class)));
            })?;
        Ok(Self { by_feature_row })
    }

    pub fn of(&self, row: FeatureRowId) -> &[Suspect] {
        self.by_feature_row.view().row(row.index())
    }
}

/// For each typed feature row, predicts as if it stated no class. It keeps the predicted classes
/// and any stated class that was a candidate, from the highest confidence down.
fn predict_with_classes_hidden(store: &Store, model: &Model) -> Result<Rows<Prediction>> {
    let new_scratch = || (CandidateFinder::new(model.classifier()), Vec::new());
    Rows::build(store, model.feature_rows.len(), PREDICT_BATCH, new_scratch, |scratch, row, out| {
        let (finder, predictions) = scratch;
        let row = FeatureRowId::at(row);
        let stated_classes = model.feature_rows.classes(row);
        if stated_classes.is_empty() {
            return;
        }
        model.predict_as_untyped(row, finder, predictions);
        // Floats that are not negative sort as their bits do.
        predictions.sort_unstable_by_key(|prediction: &Prediction| {
            (Reverse(prediction.confidence.to_bits()), prediction.class)
        });
        for (rank, prediction) in predictions.drain(..).enumerate() {
            let is_predicted = rank < MAX_PREDICTED_CLASSES && is_confident(&prediction);
            if is_predicted || stated_classes.binary_search(&prediction.class).is_ok() {
                out.push(prediction);
            }
        }
    })
}

fn is_confident(prediction: &Prediction) -> bool {
    prediction.confidence >= HYPERPARAMETERS.min_predicted_confidence
}

/// The predicted classes in one row of [`predict_with_classes_hidden`].
fn predicted_classes(predictions: &[Prediction]) -> impl Iterator<Item = Prediction> {
    predictions.iter().take(MAX_PREDICTED_CLASSES).copied().filter(is_confident)
}

/// The counts of instances by predicted and stated class.
struct ConfidentJoint<'a> {
    model: &'a Model,
    /// The result of [`predict_with_classes_hidden`].
    predictions: Rows<Prediction>,
    /// For each predicted class, how many of its instances state each class.
    stated_by_predicted: Rows<Total<u64>>,
    /// For each class, how many instances are predicted to have it.
    predicted_sizes: Array<u64>,
}

impl<'a> ConfidentJoint<'a> {
    fn new(store: &Store, model: &'a Model) -> Result<Self> {
        let feature_rows = &model.feature_rows;
        let class_count = feature_rows.layout.class_count();
        let predictions = predict_with_classes_hidden(store, model)?;
        let rows_by_predicted = Rows::group(store, class_count, feature_rows.len(), |row| {
            predicted_classes(predictions.view().row(row))
                .map(move |prediction| (prediction.class as usize, row as u32))
        })?;
        let rows_by_predicted = rows_by_predicted.view();
        let stated_by_predicted = totals(store, rows_by_predicted, class_count, |row, sums| {
            let row = FeatureRowId::at(row);
            for &class in feature_rows.classes(row) {
                sums.add(class, feature_rows.node_count(row));
            }
        })?;
        let predicted_sizes = Array::build(store, class_count, |class| {
            let rows = rows_by_predicted.row(class).iter();
            rows.map(|&row| feature_rows.node_count(FeatureRowId(row))).sum()
        })?;
        Ok(Self { model, predictions, stated_by_predicted, predicted_sizes })
    }

    /// How many instances are stated to have `class`.
    fn class_size(&self, class: u32) -> f64 {
        self.model.classifier().counts.classes[class as usize].instances.into()
    }

    /// The lift of the class `stated` among the instances of the class `predicted`.
    ///
    /// The instance that is being judged is left out of each count. A pseudocount keeps the lift
    /// near 1 where few instances are expected.
    fn lift(&self, stated: u32, predicted: u32) -> f64 {
        let totals = self.stated_by_predicted.view().row(predicted as usize);
        let index = totals.binary_search_by_key(&stated, |total| total.key);
        let observed = index.map_or(0, |index| totals[index].sum - 1) as f64;
        let share_of_dump = (self.class_size(stated) - 1.0) / self.model.typed_instances() as f64;
        let expected = (self.predicted_sizes[predicted as usize] - 1) as f64 * share_of_dump;
        let pseudocount = HYPERPARAMETERS.lift_pseudocount;
        (observed + pseudocount) / (expected + pseudocount)
    }

    /// Returns a suspect if the statement that `row` has `class` is probably wrong. That
    /// probability is `e / (e + lift)`, for the prior error rate `e` and the lowest lift of `class`
    /// among the row's predicted classes.
    fn judge(&self, row: FeatureRowId, class: u32) -> Option<Suspect> {
        let stated_classes = self.model.feature_rows.classes(row);
        let predictions = self.predictions.view().row(row.index());
        let prediction = predictions.iter().find(|prediction| prediction.class == class);
        let confidence = prediction.map_or(0.0, |prediction| prediction.confidence);
        if confidence > HYPERPARAMETERS.max_suspect_confidence
            || self.model.superclasses.implies(stated_classes, class)
        {
            return None;
        }
        let lowest_lift = predicted_classes(predictions)
            .map(|prediction| self.lift(class, prediction.class))
            .reduce(f64::min)?;
        let error_rate = HYPERPARAMETERS.prior_error_rate;
        let error_probability = (error_rate / (error_rate + lowest_lift)) as f32;
        let expected = predicted_classes(predictions)
            .filter(|prediction| prediction.confidence >= MIN_EXPECTED_CONFIDENCE)
            .map(|prediction| prediction.class)
            .filter(|predicted| !stated_classes.contains(predicted))
            .min_by_key(|&predicted| (self.class_size(predicted) as u64, predicted));
        (error_probability >= HYPERPARAMETERS.min_error_probability).then_some(Suspect {
            class,
            confidence: error_probability,
            expected: expected.unwrap_or(u32::MAX),
        })
    }
}
