//! Trains the model, and keeps it in the work directory.

use rkyv::{Archive, Deserialize, Serialize};

use super::calibration::{Outcome, STANDINGS, STEPS, Trials};
use super::candidates::{Corrector, Learned, Standing};
use super::cases::{CASES, Cases};
use super::examples::{Examples, HoldOut, TURNS};
use super::features::Group;
use super::regression::{self, Weight};
use super::superclasses::Superclasses;
use super::votes::{Holders, Tables, Vote, Votes};
use crate::error::Result;
use crate::ids::CaseId;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::report::Check;
use crate::store::{Array, Rows, Section, Segment, SegmentWriter, Store, StoredRows};

const MODEL: &str = "model";
const HOLDERS: usize = 0;
const VOTES: usize = 1;
const WEIGHTS: usize = 3;
const UNTYPED_HOLDERS: usize = 5;

/// Raise it when the features or the model change, so that stored ones are made again.
const REVISION: u32 = 2;
/// A short list has this many classes for each that a typed instance has on average.
const BREADTH_PER_CLASS: f64 = 8.0;
const BREADTH: std::ops::RangeInclusive<usize> = 12..=64;
/// A check takes at most this many instances and statements, and is repeated on a dump that has
/// fewer statements than the third number.
const MOST_CHECKED: f64 = 100_000.0;
const MOST_CHECKED_STATEMENTS: f64 = 400_000.0;
const FEWEST_CHECKED_STATEMENTS: f64 = 150_000.0;
/// A check of less than this share of the instances hides too little to be worth a second fit.
const NEGLIGIBLE_SHARE: f64 = 0.1;

#[derive(Archive, Serialize, Deserialize)]
struct Description {
    settings: u64,
    reading: u64,
    breadth: u32,
    /// The share of the instances that have no class.
    untyped: f32,
    /// Whether any instance has two classes, without which no typed one can be said to lack any.
    several_classes: bool,
    /// For each standing.
    calibrations: Vec<(Corrector, Outcome)>,
}

pub(crate) struct Model {
    pub cases: Cases,
    pub(super) superclasses: Superclasses,
    description: Description,
    holders: Section<Holders>,
    votes: StoredRows<Vote>,
    weights: StoredRows<Weight>,
    /// For each feature up to the last property, the nodes without a class that have it.
    untyped_holders: Section<f32>,
}

fn learn(job: &Job<'_>, examples: &Examples<'_>, breadth: usize) -> Result<(Tables, Rows<Weight>)> {
    let tables = Tables::count(&job.store, examples, breadth.max(32))?;
    let weights = regression::fit(job, examples, tables.view(), breadth)?;
    job.store.end_stage();
    job.progress.advance(1);
    Ok((tables, weights))
}

/// A hash of all that a model depends on.
fn settings(job: &Job<'_>, dataset: &Dataset, property_weights: &PropertyWeights) -> u64 {
    let (version, options) = ((env!("CARGO_PKG_VERSION"), REVISION), job.options);
    let all = (version, dataset.reading(), options.method, options.objects, property_weights);
    xxhash_rust::xxh3::xxh3_64(format!("{all:?}").as_bytes())
}

impl Model {
    /// The model that the last job has left.
    pub fn find(store: &Store, dataset: &Dataset) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, MODEL)? else { return Ok(None) };
        let description: Description = segment.description()?;
        let Some(cases) = Cases::find(store)?.filter(|cases| {
            cases.settings == description.settings && description.reading == dataset.reading()
        }) else {
            return Ok(None);
        };
        Ok(Some(Self {
            cases,
            superclasses: Superclasses::new(store, dataset)?,
            description,
            holders: segment.section(HOLDERS)?,
            votes: StoredRows::load(&segment, VOTES)?,
            weights: StoredRows::load(&segment, WEIGHTS)?,
            untyped_holders: segment.section(UNTYPED_HOLDERS)?,
        }))
    }

    /// The same, if it was trained with this job's options.
    pub fn find_for(
        job: &Job<'_>,
        dataset: &Dataset,
        property_weights: &PropertyWeights,
    ) -> Result<Option<Self>> {
        Ok(Self::find(&job.store, dataset)?
            .filter(|own| own.settings() == settings(job, dataset, property_weights)))
    }

    /// Trains a model, unless the work directory has one for these options.
    pub fn obtain(
        job: &Job<'_>,
        dataset: &Dataset,
        property_weights: &PropertyWeights,
    ) -> Result<Self> {
        let (store, settings) = (&job.store, settings(job, dataset, property_weights));
        job.stage("complete", None);
        if let Some(model) = Self::find_for(job, dataset, property_weights)? {
            return Ok(model);
        }
        store.remove(MODEL)?;
        let vanished = || store.vanished();
        if Cases::find(store)?.is_none_or(|cases| cases.settings != settings) {
            store.remove(CASES)?;
            Cases::write(job, dataset, property_weights, settings)?;
            store.end_stage();
        }
        train(job, dataset, &Cases::find(store)?.ok_or_else(vanished)?)?;
        Self::find(store, dataset)?.ok_or_else(vanished)
    }

    pub fn settings(&self) -> u64 {
        self.description.settings
    }

    pub(super) fn breadth(&self) -> usize {
        self.description.breadth as usize
    }

    pub(super) fn learned(&self) -> Learned<'_> {
        let votes = Votes { holders: &self.holders, rows: self.votes.view() };
        Learned { votes, weights: self.weights.view(), scales: &self.cases.scales }
    }

    /// The corrector for a case, or none if nothing can be predicted for it.
    pub(super) fn corrector(&self, case: CaseId) -> Option<&Corrector> {
        let standing = match self.cases.classes(case) {
            [_, ..] if !self.description.several_classes => return None,
            [_, ..] => Standing::Typed,
            _ if self.cases.is_object(case) => Standing::Object,
            _ => Standing::Untyped,
        };
        Some(&self.description.calibrations[standing as usize].0)
    }

    /// How far an untyped case is of any kind that has a class, from 0 to 1. No check can tell, as
    /// it has only typed instances to hide. Properties count against it if no typed instance has
    /// them, though so many others do that chance does not explain that.
    pub(super) fn familiarity(&self, case: CaseId) -> f32 {
        let evidence = self.cases.evidence(case);
        let (mut known, mut strange) = (0.0, 0.0);
        for &feature in evidence.of(Group::Property) {
            if self.holders[feature as usize].instances > 0.0 {
                known += 1.0;
            } else {
                strange += 1.0
                    - self
                        .description
                        .untyped
                        .powf(self.untyped_holders[feature as usize] - 1.0)
                        .min(1.0);
            }
        }
        if known == 0.0 { 0.0 } else { f32::min(2.0 * known / (known + strange), 1.0).powi(2) }
    }

    /// How the held-out statements fared at each of some confidences.
    pub fn checks(&self, confidences: &[f64]) -> Vec<Check> {
        let outcomes = self.description.calibrations.iter().map(|(_, outcome)| outcome);
        let mut checks = Vec::new();
        for (nodes, outcome) in ["untyped instances", "typed instances", "objects"]
            .into_iter()
            .zip(outcomes)
            .filter(|own| own.1.held_out > 0)
        {
            for &min_confidence in confidences {
                let above = outcome
                    .steps
                    .iter()
                    .skip(((min_confidence * STEPS as f64).round() as usize).min(STEPS - 1));
                let [wrong, right] =
                    above.fold([0.0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
                checks.push(Check {
                    nodes,
                    min_confidence,
                    held_out: outcome.held_out,
                    precision: (right + wrong > 0.0).then(|| right / (right + wrong)),
                    recall: right / outcome.held_out as f64,
                });
            }
        }
        checks
    }
}

fn train(job: &Job<'_>, dataset: &Dataset, cases: &Cases) -> Result<()> {
    let (store, superclasses) = (&job.store, Superclasses::new(&job.store, dataset)?);
    let mut untyped_holders =
        Array::filled(store, cases.layout.start(Group::Signature) as usize, 0.0f32)?;
    let (mut typed, mut statements) = (0.0, 0.0);
    for (case, count) in cases.all() {
        let classes = cases.classes(case).len();
        typed += if classes > 0 { count as f64 } else { 0.0 };
        statements += (count * classes as u64) as f64;
        if classes == 0 && !cases.is_object(case) {
            cases
                .evidence(case)
                .of(Group::Property)
                .iter()
                .for_each(|&own| untyped_holders[own as usize] += count as f32);
        }
    }
    let breadth = ((BREADTH_PER_CLASS * statements / typed.max(1.0)) as usize)
        .clamp(*BREADTH.start(), *BREADTH.end());
    let share = (MOST_CHECKED / typed).min(MOST_CHECKED_STATEMENTS / statements).min(1.0);
    let rounds = ((FEWEST_CHECKED_STATEMENTS / statements).ceil() as u64).clamp(1, TURNS);
    job.progress.stage("complete", Some(rounds + u64::from(share >= NEGLIGIBLE_SHARE)));

    let (mut trials, mut last) = (Trials::new(job)?, None);
    for round in 0..rounds {
        let examples = Examples::new(store, cases, HoldOut { share, round })?;
        let (tables, weights) = last.insert(learn(job, &examples, breadth)?);
        let learned =
            Learned { votes: tables.view(), weights: weights.view(), scales: &cases.scales };
        trials.add(job, (dataset.vocabulary(), &superclasses), &examples, (learned, breadth))?;
    }
    let calibrations =
        STANDINGS.into_iter().map(|own| trials.calibrate(job, own)).collect::<Result<_>>()?;
    let all = Examples::new(store, cases, HoldOut { share: 0.0, round: 0 })?;
    let (tables, weights) = match last.filter(|_| share < NEGLIGIBLE_SHARE) {
        Some((_, weights)) => (Tables::count(store, &all, breadth.max(32))?, weights),
        None => learn(job, &all, breadth)?,
    };

    let mut out = SegmentWriter::create(store, MODEL)?;
    out.section(&tables.holders)?;
    tables.rows.view().save(&mut out)?;
    weights.view().save(&mut out)?;
    out.section(&untyped_holders)?;
    out.finish(&Description {
        settings: cases.settings,
        reading: dataset.reading(),
        breadth: breadth as u32,
        untyped: (1.0 - typed / dataset.profiles.instances.max(1) as f64) as f32,
        several_classes: statements > typed,
        calibrations,
    })
}
