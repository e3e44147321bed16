//! Asks for the classes of typed instances as if they were hidden, and notes how each candidate fares.
//!
//! An instance is judged by counts that leave it out, and by the lane that never saw it. The answers
//! are the rows that the trees are calibrated and checked on.

use bytemuck::{Pod, Zeroable};

use super::candidates::{Candidate, CandidateFinder, Classifier};
use super::folds::Lane;
use super::regression::{PATTERN_PARTS, PATTERN_TURNS, logistic};
use super::shortlist::Query;
use super::trees::TreeRow;
use crate::complete::evidence::{Cases, Group, chance, mix};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::superclasses::Superclasses;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::ingest::Vocabulary;
use crate::store::{Array, Rows, Store};

/// At most this many instances of one case are asked for, and they weigh for the rest.
const MOST_OF_CASE: u64 = 28;
/// A candidate becomes a row with this chance, plus ten times the error of its estimate.
const LEAST_ROW_CHANCE: f32 = 0.04;

/// What is known of a node. Each has its own calibration.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::complete) enum Task {
    Untyped,
    Typed,
    /// It is never a subject.
    Object,
}

pub(in crate::complete) const TASKS: [Task; 3] = [Task::Untyped, Task::Typed, Task::Object];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Answer {
    pub row: TreeRow,
    pub task: u8,
    /// The instances are in two halves, each of which is checked by trees from the other.
    pub half: u8,
    /// 0 for an instance that was shown without a part of its IRI, which only teaches.
    pub is_checked: u8,
    /// 0 for hidden statements that never reach the trees. The row then has only their weight.
    pub is_candidate: u8,
}

impl Answer {
    /// The same answer, for so many hidden statements that were no candidates.
    fn missing(self, weight: f32) -> Self {
        Self { row: TreeRow { weight, label: 1.0, ..TreeRow::zeroed() }, is_candidate: 0, ..self }
    }
}

pub(in crate::complete) struct Validation<'a> {
    pub cases: &'a Cases,
    pub vocabulary: &'a Vocabulary,
    pub superclasses: &'a Superclasses,
    pub classifier: Classifier<'a>,
    /// The share of the typed instances that is asked for.
    pub share: f64,
    pub tasks: &'a [Task],
}

/// One instance that is asked for.
#[derive(Clone, Copy)]
struct Instance {
    case: FeatureRowId,
    lane: Lane,
    half: u8,
    draw: u64,
    weight: f32,
}

struct Scratch<'a> {
    finder: CandidateFinder<'a>,
    shown_classes: Vec<u32>,
    features: Vec<u32>,
}

pub(in crate::complete) struct Answers(pub(super) Array<Answer>);

impl Validation<'_> {
    pub fn run(&self, store: &Store) -> Result<Answers> {
        let start = || Scratch {
            finder: CandidateFinder::new(self.classifier),
            shown_classes: Vec::new(),
            features: Vec::new(),
        };
        let answers = Rows::build(store, self.cases.len(), 128, start, |scratch, case, out| {
            for instance in self.instances(FeatureRowId::at(case)) {
                self.tasks.iter().for_each(|&task| self.ask(instance, task, scratch, out));
            }
        })?;
        Ok(Answers(answers.into_values()))
    }

    fn instances(&self, case: FeatureRowId) -> impl Iterator<Item = Instance> {
        let is_typed = !self.cases.classes(case).is_empty();
        let hash = if is_typed { self.cases.hash(case) } else { 0 };
        let expected = if is_typed { self.share * self.cases.count(case) as f64 } else { 0.0 };
        let drawn = (expected + chance(mix(hash, 4))) as u64;
        let asked = drawn.min(MOST_OF_CASE);
        (0..asked).map(move |number| Instance {
            case,
            lane: Lane::without(hash, number),
            half: ((mix(hash, 5) ^ number) % 2) as u8,
            draw: mix(mix(hash, 6), number),
            weight: drawn as f32 / asked as f32,
        })
    }

    fn ask(
        &self,
        instance: Instance,
        task: Task,
        scratch: &mut Scratch<'_>,
        out: &mut Vec<Answer>,
    ) {
        let Scratch { finder, shown_classes, features } = scratch;
        let stated = self.cases.classes(instance.case);
        let all_features = self.cases.features(instance.case);
        let mut query = Query {
            features: all_features.with_classes(&[]),
            counted_classes: stated,
            shown_classes: &[],
        };
        let answer =
            Answer { task: task as u8, half: instance.half, is_checked: 1, ..Answer::zeroed() };
        features.clear();
        match task {
            // Without its classes it would be no instance, and could not be completed.
            Task::Untyped if !self.cases.has_outgoing_property(instance.case) => {
                return out.push(answer.missing(instance.weight * stated.len() as f32));
            }
            Task::Untyped => {
                let pattern_parts = (mix(instance.draw, 0) % PATTERN_TURNS) as usize;
                if pattern_parts < PATTERN_PARTS {
                    let features = query.features.truncated(Group::Pattern, pattern_parts);
                    let answer = Answer { is_checked: 0, ..answer };
                    self.answer(instance, Query { features, ..query }, answer, finder, out);
                }
            }
            Task::Typed => {
                let is_shown = |&&class: &&u32| {
                    chance(mix(mix(instance.draw, 1), class.into())) >= HYPERPARAMETERS.hidden_share
                };
                shown_classes.clear();
                shown_classes.extend(stated.iter().filter(is_shown));
                features.extend(all_features.of(Group::Class).iter().filter(is_shown));
                query.features = all_features.with_classes(features);
                query.shown_classes = shown_classes;
            }
            Task::Object => {
                let meaning = |feature| self.cases.meaning(self.vocabulary, feature);
                features.extend(all_features.all().filter(|&at| meaning(at).is_incoming()));
                query.features = self.cases.layout.split(features);
            }
        }
        if task == Task::Untyped || !features.is_empty() {
            self.answer(instance, query, answer, finder, out);
        }
    }

    /// Appends an answer like `template` for a sample of the candidates, and one for what is missed.
    fn answer(
        &self,
        instance: Instance,
        query: Query<'_>,
        template: Answer,
        finder: &mut CandidateFinder<'_>,
        out: &mut Vec<Answer>,
    ) {
        let Query { counted_classes: stated, shown_classes: shown, .. } = query;
        let is_stated = |class: u32| stated.binary_search(&class).is_ok();
        // What the hierarchy implies is no prediction, and neither right nor wrong as one.
        let counts = |class: u32| {
            !self.superclasses.implies(if is_stated(class) { shown } else { stated }, class)
        };
        let hidden = stated.iter().filter(|class| shown.binary_search(class).is_err());
        let mut missed = hidden.filter(|&&class| counts(class)).count();
        for Candidate { class, estimate, inputs } in finder.find(query, instance.lane) {
            let Some(inputs) = inputs.filter(|_| counts(class)) else { continue };
            let is_right = is_stated(class);
            missed -= usize::from(is_right);
            let error = (f32::from(is_right) - logistic(estimate)).abs();
            // The check of a small dump needs every hidden statement.
            let least_chance = if is_right && self.share >= 1.0 { 1.0 } else { LEAST_ROW_CHANCE };
            let row_chance = (instance.weight * (least_chance + 10.0 * error)).min(1.0);
            if chance(mix(mix(instance.draw, 2), class.into())) < row_chance.into() {
                let weight = instance.weight / row_chance;
                let row = TreeRow { inputs, estimate, label: is_right.into(), weight };
                out.push(Answer { row, is_candidate: 1, ..template });
            }
        }
        if missed > 0 {
            out.push(template.missing(instance.weight * missed as f32));
        }
    }
}
