//! Trains the model, keeps it in the work directory, and gives a case's classes their confidence.

use rkyv::{Archive, Deserialize, Serialize};

use super::evidence::{CASES, Cases, Group};
use super::hyperparameters::HYPERPARAMETERS;
use super::learning::calibration::Calibration;
use super::learning::candidates::{CandidateFinder, Classifier};
use super::learning::counts::{ClassStats, CountTables, Counts, FeatureStats, Vote};
use super::learning::folds::Lane;
use super::learning::regression;
use super::learning::shortlist::Query;
use super::learning::training_rows::TrainingRows;
use super::learning::validation::{TASKS, Task, Validation};
use super::migration;
use super::superclasses::Superclasses;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::report::Check;
use crate::store::{Array, Section, Segment, SegmentWriter, Store, StoredRows};

pub(super) const MODEL: &str = "model";
const FEATURES: usize = 0;
const CLASSES: usize = 1;
const VOTES: usize = 2;
const WEIGHTS: usize = 4;
const UNTYPED_HOLDERS: usize = 6;

/// Raise it when the features or the model change, so that stored ones are made again.
const REVISION: u32 = 3;
/// Gathering, counting, fitting and calibrating.
const STEPS_OF_TRAINING: u64 = 4;

#[derive(Archive, Serialize, Deserialize)]
struct Description {
    settings: u64,
    reading: u64,
    shortlist_length: u32,
    typed_instances: u64,
    /// The share of the instances that have no class.
    untyped_share: f32,
    /// Whether any instance has two classes, without which no typed one can be said to lack any.
    several_classes: bool,
    /// For each task.
    calibrations: Vec<Calibration>,
}

pub(crate) struct Model {
    pub cases: Cases,
    pub(super) superclasses: Superclasses,
    description: Description,
    features: Section<FeatureStats>,
    classes: Section<ClassStats>,
    votes: StoredRows<Vote>,
    weights: StoredRows<u32>,
    /// For each feature up to the last property, the instances without a class that have it.
    untyped_holders: Section<u64>,
}

/// A class, and the chance that a node has it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Prediction {
    pub class: u32,
    pub confidence: f32,
}

/// A hash of all that a model depends on.
fn settings(job: &Job<'_>, dataset: &Dataset, property_weights: &PropertyWeights) -> u64 {
    let version = (env!("CARGO_PKG_VERSION"), REVISION);
    let options = job.options;
    let all = (version, dataset.reading(), options.method, options.objects, property_weights);
    xxhash_rust::xxh3::xxh3_64(format!("{all:?}").as_bytes())
}

impl Model {
    /// The model that the last job has left, unless it has an earlier format.
    pub fn find(store: &Store, dataset: &Dataset) -> Result<Option<Self>> {
        Self::find_beside(store, store, dataset)
    }

    /// The same, for a dump that was ingested in another store.
    fn find_beside(store: &Store, graph_store: &Store, dataset: &Dataset) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, MODEL)?.filter(migration::is_current) else {
            return Ok(None);
        };
        let description: Description = segment.description()?;
        let Some(cases) = Cases::find(store)?.filter(|cases| {
            cases.settings == description.settings && description.reading == dataset.reading()
        }) else {
            return Ok(None);
        };
        Ok(Some(Self {
            cases,
            superclasses: Superclasses::new(graph_store, dataset)?,
            description,
            features: segment.section(FEATURES)?,
            classes: segment.section(CLASSES)?,
            votes: StoredRows::load(&segment, VOTES)?,
            weights: StoredRows::load(&segment, WEIGHTS)?,
            untyped_holders: segment.section(UNTYPED_HOLDERS)?,
        }))
    }

    /// The model that the last job has left, if it was trained with this job's options.
    pub fn find_for(
        job: &Job<'_>,
        dataset: &Dataset,
        property_weights: &PropertyWeights,
    ) -> Result<Option<Self>> {
        let wanted = settings(job, dataset, property_weights);
        Ok(Self::find(&job.store, dataset)?.filter(|model| model.settings() == wanted))
    }

    /// Trains a model, unless the work directory has one for these options.
    pub fn obtain(
        job: &Job<'_>,
        dataset: &Dataset,
        property_weights: &PropertyWeights,
    ) -> Result<Self> {
        job.stage("complete", Some(STEPS_OF_TRAINING));
        match Self::find_for(job, dataset, property_weights)? {
            Some(model) => Ok(model),
            None => Self::train(job, &job.store, dataset, property_weights),
        }
    }

    /// Reads the dump from `graph_store`, and leaves the model in the job's.
    pub(super) fn train(
        job: &Job<'_>,
        graph_store: &Store,
        dataset: &Dataset,
        property_weights: &PropertyWeights,
    ) -> Result<Self> {
        let store = &job.store;
        let settings = settings(job, dataset, property_weights);
        store.remove(MODEL)?;
        if Cases::find(store)?.is_none_or(|cases| cases.settings != settings) {
            store.remove(CASES)?;
            Cases::write(job, graph_store, dataset, property_weights, settings)?;
        }
        end_step(job);
        let cases = Cases::find(store)?.ok_or_else(|| store.vanished())?;
        fit_and_write(job, dataset, &cases, &Superclasses::new(graph_store, dataset)?)?;
        Self::find_beside(store, graph_store, dataset)?.ok_or_else(|| store.vanished())
    }

    pub fn settings(&self) -> u64 {
        self.description.settings
    }

    pub(super) fn typed_instances(&self) -> u64 {
        self.description.typed_instances
    }

    pub(super) fn classifier(&self) -> Classifier<'_> {
        Classifier {
            counts: Counts {
                features: &self.features,
                classes: &self.classes,
                votes: self.votes.view(),
            },
            weights: self.weights.view(),
            shortlist_length: self.description.shortlist_length as usize,
        }
    }

    /// The lane that has not seen a case. The whole model has learned that a typed one lacks every
    /// class that it does not state.
    pub(super) fn lane(&self, case: FeatureRowId) -> Lane {
        match self.cases.classes(case) {
            [] => Lane::WHOLE,
            _ => Lane::without(self.cases.hash(case), 0),
        }
    }

    /// Appends the classes that a case may lack. No option bears on them or on their confidence.
    pub(super) fn predict_missing(
        &self,
        case: FeatureRowId,
        finder: &mut CandidateFinder<'_>,
        out: &mut Vec<Prediction>,
    ) {
        let stated = self.cases.classes(case);
        let task = match stated {
            [_, ..] if !self.description.several_classes => return,
            [_, ..] => Task::Typed,
            [] if self.cases.is_object(case) => Task::Object,
            [] => Task::Untyped,
        };
        let familiarity = if stated.is_empty() { self.familiarity(case) } else { 1.0 };
        let features = self.cases.features(case);
        let query = Query { features, counted_classes: stated, shown_classes: stated };
        let calibration = &self.description.calibrations[task as usize];
        out.extend(finder.find(query, self.lane(case)).map(|candidate| Prediction {
            class: candidate.class,
            confidence: familiarity * calibration.confidence(&candidate),
        }));
    }

    /// Appends the classes that a typed case would get if it stated none, out of fold.
    pub(super) fn predict_as_untyped(
        &self,
        case: FeatureRowId,
        finder: &mut CandidateFinder<'_>,
        out: &mut Vec<Prediction>,
    ) {
        let query = Query {
            features: self.cases.features(case).with_classes(&[]),
            counted_classes: self.cases.classes(case),
            shown_classes: &[],
        };
        let calibration = &self.description.calibrations[Task::Untyped as usize];
        out.extend(finder.find(query, self.lane(case)).map(|candidate| Prediction {
            class: candidate.class,
            confidence: calibration.confidence(&candidate),
        }));
    }

    /// How far an untyped case is of any kind that has a class, from 0 to 1. Validation cannot tell,
    /// as it has only typed instances to hide. A property counts against it if no typed instance has
    /// it, though so many others do that chance does not explain that.
    fn familiarity(&self, case: FeatureRowId) -> f32 {
        let mut known = 0.0;
        let mut strange = 0.0;
        for &feature in self.cases.features(case).of(Group::Property) {
            if self.features[feature as usize].holders > 0.0 {
                known += 1.0;
            } else {
                let other_holders = self.untyped_holders[feature as usize] as f32 - 1.0;
                strange += 1.0 - self.description.untyped_share.powf(other_holders).min(1.0);
            }
        }
        if known == 0.0 { 0.0 } else { f32::min(2.0 * known / (known + strange), 1.0).powi(2) }
    }

    /// How the hidden statements fared at each of some confidences.
    pub fn checks(&self, confidences: &[f64]) -> Vec<Check> {
        let calibrations = TASKS.into_iter().zip(&self.description.calibrations);
        let checks = calibrations.flat_map(|(task, calibration)| {
            confidences.iter().filter_map(move |&least| calibration.check(task, least))
        });
        checks.collect()
    }
}

fn end_step(job: &Job<'_>) {
    job.store.end_stage();
    job.progress.advance(1);
}

/// How much of a dump is typed.
struct Census {
    typed_instances: u64,
    class_statements: u64,
    untyped_holders: Array<u64>,
}

impl Census {
    fn take(store: &Store, cases: &Cases) -> Result<Self> {
        let features = cases.layout.start(Group::Signature) as usize;
        let untyped_holders = Array::filled(store, features, 0)?;
        let mut census = Self { typed_instances: 0, class_statements: 0, untyped_holders };
        for (case, count) in cases.all() {
            let classes = cases.classes(case).len() as u64;
            census.class_statements += count * classes;
            if classes > 0 {
                census.typed_instances += count;
            } else if !cases.is_object(case) {
                for &feature in cases.features(case).of(Group::Property) {
                    census.untyped_holders[feature as usize] += count;
                }
            }
        }
        Ok(census)
    }
}

fn fit_and_write(
    job: &Job<'_>,
    dataset: &Dataset,
    cases: &Cases,
    superclasses: &Superclasses,
) -> Result<()> {
    let store = &job.store;
    let census = Census::take(store, cases)?;
    let typed_instances = census.typed_instances as f64;
    let class_statements = census.class_statements as f64;
    let classes_per_instance = class_statements / typed_instances.max(1.0);
    let shortlist_length = ((HYPERPARAMETERS.candidates_per_class * classes_per_instance) as usize)
        .clamp(HYPERPARAMETERS.fewest_candidates, HYPERPARAMETERS.most_candidates);
    let tables = CountTables::new(job, cases, shortlist_length)?;
    end_step(job);

    let training_rows = TrainingRows::new(store, cases, tables.view(), shortlist_length)?;
    let weights = regression::fit(job, cases, tables.view(), &training_rows)?;
    drop(training_rows);
    end_step(job);

    let several_classes = census.class_statements > census.typed_instances;
    let is_needed = |task: &Task| match task {
        Task::Untyped => true,
        Task::Typed => several_classes,
        Task::Object => job.options.objects,
    };
    let validation = Validation {
        cases,
        vocabulary: dataset.vocabulary(),
        superclasses,
        classifier: Classifier { counts: tables.view(), weights: weights.view(), shortlist_length },
        share: (HYPERPARAMETERS.most_validated_instances / typed_instances)
            .min(HYPERPARAMETERS.most_validated_statements / class_statements)
            .min(1.0),
        tasks: &TASKS.into_iter().filter(is_needed).collect::<Vec<_>>(),
    };
    let calibrations = Calibration::fit_each(store, &validation.run(store)?)?;
    end_step(job);

    let mut out = SegmentWriter::create(store, MODEL)?;
    out.section(&tables.features)?;
    out.section(&tables.classes)?;
    tables.votes.view().save(&mut out)?;
    weights.view().save(&mut out)?;
    out.section(&census.untyped_holders)?;
    out.finish(&Description {
        settings: cases.settings,
        reading: dataset.reading(),
        shortlist_length: shortlist_length as u32,
        typed_instances: census.typed_instances,
        untyped_share: (1.0 - typed_instances / dataset.profiles.instances.max(1) as f64) as f32,
        several_classes,
        calibrations,
    })
}
