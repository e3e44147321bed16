//! Turns the answers of validation into confidences, and into the check that users are shown.
//!
//! It is cross-fitted: a forest grows on each half of the instances, and is checked on the other half.
//! A confidence is that of the mean of the two forests.

use rkyv::{Archive, Deserialize, Serialize};

use super::candidates::Candidate;
use super::regression::logistic;
use super::trees::{Forest, TreeRow};
use super::validation::{Answer, Answers, TASKS, Task};
use crate::complete::evidence::{chance, mix};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::error::Result;
use crate::report::Check;
use crate::runtime::parallel;
use crate::store::{Array, Store};

/// Confidences are counted in this many steps.
const STEPS: usize = 100;

/// The candidates of the check in one step of confidence.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Default)]
struct Step {
    right: f64,
    wrong: f64,
}

/// That of one [`Task`].
#[derive(Archive, Serialize, Deserialize)]
pub(in crate::complete) struct Calibration {
    forests: [Forest; 2],
    hidden_statements: f64,
    steps: Vec<Step>,
}

impl Calibration {
    /// One for each of [`TASKS`].
    pub fn fit_each(store: &Store, answers: &Answers) -> Result<Vec<Self>> {
        let answers = &answers.0[..];
        let forests = parallel::map(2 * TASKS.len(), |number| {
            Forest::grow(store, &training_rows(store, answers, TASKS[number / 2], number % 2)?)
        })?;
        let fit =
            |(&task, forests): (&Task, &[Forest; 2])| Self::new(answers, task, forests.clone());
        TASKS.iter().zip(forests.as_chunks().0).map(fit).collect()
    }

    fn new(answers: &[Answer], task: Task, forests: [Forest; 2]) -> Result<Self> {
        let is_checked = |answer: &&Answer| answer.task == task as u8 && answer.is_checked == 1;
        let pieces = parallel::pieces(answers.len(), |range| {
            let mut steps = vec![Step::default(); STEPS];
            for answer in answers[range].iter().filter(is_checked).filter(|at| at.is_candidate == 1)
            {
                let TreeRow { inputs, estimate, label, weight } = &answer.row;
                let other_forest = &forests[usize::from(1 - answer.half)];
                let confidence = logistic(other_forest.log_odds(*estimate, inputs));
                let step = &mut steps[((confidence * STEPS as f32) as usize).min(STEPS - 1)];
                *(if *label == 1.0 { &mut step.right } else { &mut step.wrong }) +=
                    f64::from(*weight);
            }
            Ok(steps)
        })?;
        let total = |step: usize| Step {
            right: pieces.iter().map(|steps| steps[step].right).sum(),
            wrong: pieces.iter().map(|steps| steps[step].wrong).sum(),
        };
        let rows = answers.iter().filter(is_checked).map(|answer| &answer.row);
        let hidden_statements = rows.map(|row| f64::from(row.label * row.weight)).sum();
        Ok(Self { forests, hidden_statements, steps: (0..STEPS).map(total).collect() })
    }

    #[inline]
    pub fn confidence(&self, candidate: &Candidate) -> f32 {
        let Some(inputs) = &candidate.inputs else { return logistic(candidate.estimate) };
        let [first, second] = &self.forests;
        let estimate = candidate.estimate;
        logistic(first.log_odds(estimate, inputs).midpoint(second.log_odds(estimate, inputs)))
    }

    /// None if validation has hidden nothing for this task.
    pub fn check(&self, task: Task, min_confidence: f64) -> Option<Check> {
        let first_step = ((min_confidence * STEPS as f64).round() as usize).min(STEPS - 1);
        let right: f64 = self.steps.iter().skip(first_step).map(|step| step.right).sum();
        let wrong: f64 = self.steps.iter().skip(first_step).map(|step| step.wrong).sum();
        (self.hidden_statements > 0.0).then(|| Check {
            nodes: match task {
                Task::Untyped => "untyped instances",
                Task::Typed => "typed instances",
                Task::Object => "objects",
            },
            min_confidence,
            held_out: self.hidden_statements.round() as u64,
            precision: (right + wrong > 0.0).then(|| right / (right + wrong)),
            recall: (right / self.hidden_statements).min(1.0),
        })
    }
}

/// The rows of one forest. If they are too many, those that the estimate has nearly right are thinned
/// most, and the others weigh for them.
fn training_rows(
    store: &Store,
    answers: &[Answer],
    task: Task,
    half: usize,
) -> Result<Array<TreeRow>> {
    let is_wanted = |answer: &&Answer| {
        answer.task == task as u8 && usize::from(answer.half) == half && answer.is_candidate == 1
    };
    let rows = || answers.iter().filter(is_wanted).map(|answer| answer.row);
    if rows().count() <= HYPERPARAMETERS.most_tree_rows {
        return Array::collect(store, rows());
    }
    let importance = |row: &TreeRow| {
        f64::from(row.weight) * f64::from((row.label - logistic(row.estimate)).abs() + 0.01).sqrt()
    };
    let scale =
        HYPERPARAMETERS.most_tree_rows as f64 / rows().map(|row| importance(&row)).sum::<f64>();
    let kept = (0..).zip(rows()).filter_map(|(number, row)| {
        let row_chance = (scale * importance(&row)).min(1.0);
        let weight = row.weight / row_chance as f32;
        (chance(mix(number, 7)) < row_chance).then_some(TreeRow { weight, ..row })
    });
    Array::collect(store, kept)
}
