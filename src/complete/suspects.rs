//! Stated classes that the evidence contradicts, by confident learning (Northcutt, Jiang and Chuang).
//!
//! Each typed instance gets the classes that it would get if it stated none, from a model that never
//! saw it. The *joint* counts, for each such predicted class, what its instances state.
//!
//! A wrong class is taken to be drawn at random, common classes most. So among the instances of any
//! predicted class, its *lift* (its share there over its share of the dump) is the error rate. A rare
//! class that the model merely cannot predict has a high lift among the class that it is taken for.
//! A statement is a suspect if its confidence and that lift are both low. No noise is learned.

use bytemuck::{Pod, Zeroable};

use super::hyperparameters::HYPERPARAMETERS;
use super::learning::candidates::CandidateFinder;
use super::model::{Model, Prediction};
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::matrix::{Total, totals};
use crate::store::{Array, Rows, Store};

/// An instance counts in the joint for at most this many predicted classes, the likeliest.
const MOST_PREDICTED: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Suspect {
    /// Its place among the classes.
    pub class: u32,
    /// The chance that the statement is wrong.
    pub confidence: f32,
    /// The most particular class that the instance seems to have instead, or `u32::MAX`.
    pub expected: u32,
}

/// A row for each case.
pub(crate) struct Suspects(Rows<Suspect>);

impl Suspects {
    pub fn find(store: &Store, model: &Model) -> Result<Self> {
        let joint = Joint::count(store, model)?;
        Rows::from_fn(store, model.cases.len(), 1024, |case, out| {
            let case = FeatureRowId::at(case);
            let stated = model.cases.classes(case).iter();
            out.extend(stated.filter_map(|&class| joint.judge(case, class)));
        })
        .map(Self)
    }

    pub fn of(&self, case: FeatureRowId) -> &[Suspect] {
        self.0.view().row(case.index())
    }
}

struct Joint<'a> {
    model: &'a Model,
    /// For each typed case, its predicted classes and the stated ones that were candidates.
    predictions: Rows<Prediction>,
    /// For each predicted class, how many of its instances state each class, and how many it has.
    stated_by_predicted: Rows<Total<u64>>,
    predicted_sizes: Array<u64>,
}

fn is_predicted(prediction: &&Prediction) -> bool {
    prediction.confidence >= HYPERPARAMETERS.least_predicted
}

impl<'a> Joint<'a> {
    fn count(store: &Store, model: &'a Model) -> Result<Self> {
        let cases = &model.cases;
        let classes = cases.layout.classes();
        let start = || (CandidateFinder::new(model.classifier()), Vec::new());
        let predictions = Rows::build(store, cases.len(), 256, start, |scratch, case, out| {
            let (finder, all) = scratch;
            let stated = cases.classes(FeatureRowId::at(case));
            if stated.is_empty() {
                return;
            }
            model.predict_as_untyped(FeatureRowId::at(case), finder, all);
            all.sort_unstable_by_key(|found: &Prediction| {
                (!found.confidence.to_bits(), found.class)
            });
            let is_kept = |(rank, found): &(usize, Prediction)| {
                *rank < MOST_PREDICTED && is_predicted(&found)
                    || stated.binary_search(&found.class).is_ok()
            };
            out.extend(all.drain(..).enumerate().filter(is_kept).map(|(_, found)| found));
        })?;
        let members = Rows::group(store, classes, cases.len(), |case| {
            let predicted = predictions.view().row(case).iter().take(MOST_PREDICTED);
            predicted.filter(is_predicted).map(move |found| (found.class as usize, case as u32))
        })?;
        let stated_by_predicted = totals(store, members.view(), classes, |case, sums| {
            let case = FeatureRowId::at(case);
            cases.classes(case).iter().for_each(|&class| sums.add(class, cases.count(case)));
        })?;
        let predicted_sizes = Array::build(store, classes, |class| {
            members.view().row(class).iter().map(|&case| cases.count(FeatureRowId(case))).sum()
        })?;
        Ok(Self { model, predictions, stated_by_predicted, predicted_sizes })
    }

    fn class_size(&self, class: u32) -> f64 {
        self.model.classifier().counts.classes[class as usize].instances.into()
    }

    /// The lift of `stated` among the other instances that are predicted to be a `predicted`. One
    /// more instance on both sides keeps it near 1 where few are expected.
    fn lift(&self, stated: u32, predicted: u32) -> f64 {
        let row = self.stated_by_predicted.view().row(predicted as usize);
        let found = row.binary_search_by_key(&stated, |total| total.key);
        let others = found.map_or(0, |place| row[place].sum - 1) as f64;
        let share_of_dump = (self.class_size(stated) - 1.0) / self.model.typed_instances() as f64;
        let expected = (self.predicted_sizes[predicted as usize] - 1) as f64 * share_of_dump;
        (others + HYPERPARAMETERS.lift_prior) / (expected + HYPERPARAMETERS.lift_prior)
    }

    fn judge(&self, case: FeatureRowId, class: u32) -> Option<Suspect> {
        let stated = self.model.cases.classes(case);
        let predictions = self.predictions.view().row(case.index());
        let of_class = predictions.iter().find(|found| found.class == class);
        let confidence = of_class.map_or(0.0, |found| found.confidence);
        if confidence > HYPERPARAMETERS.most_suspect_confidence
            || self.model.superclasses.implies(stated, class)
        {
            return None;
        }
        let predicted = predictions.iter().take(MOST_PREDICTED).filter(is_predicted);
        let lift = predicted.clone().map(|found| self.lift(class, found.class)).reduce(f64::min)?;
        let suspicion =
            (HYPERPARAMETERS.prior_error_rate / (HYPERPARAMETERS.prior_error_rate + lift)) as f32;
        let likely = predicted.filter(|found| found.confidence >= 0.5).map(|found| found.class);
        let instead = likely.filter(|class| !stated.contains(class));
        let expected = instead.min_by_key(|&class| (self.class_size(class) as u64, class));
        (suspicion >= HYPERPARAMETERS.least_suspicion).then_some(Suspect {
            class,
            confidence: suspicion,
            expected: expected.unwrap_or(u32::MAX),
        })
    }
}
