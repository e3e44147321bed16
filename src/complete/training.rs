//! Trains the [`Model`] from an ingested dump, unless the work directory already has it.
//!
//! Training has four steps, which the progress bar counts:
//!
//! 1. Extract the *feature rows*, the distinct sets of features of the nodes ([`super::evidence`]).
//! 2. Count the classes of each feature's instances ([`super::learning::counts`]).
//! 3. Fit a logistic regression for each class ([`regression`]).
//! 4. Validate with hidden classes, and calibrate ([`super::learning::calibration`]).

use super::evidence::{FeatureRows, Group};
use super::hyperparameters::HYPERPARAMETERS;
use super::learning::calibration::Calibration;
use super::learning::candidates::Classifier;
use super::learning::counts::CountTables;
use super::learning::regression;
use super::learning::training_rows::TrainingRows;
use super::learning::validation::{NodeKind, Validation};
use super::model::{Model, ModelDescription};
use super::segments::{FEATURE_ROWS_SEGMENT, MODEL_SEGMENT};
use super::superclasses::Superclasses;
use crate::error::Result;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::store::{Array, Provenance, Store, if_current};

/// Raise this when the features or the model change, so that stored ones are made again.
const REVISION: u32 = 4;
const TRAINING_STEPS: u64 = 4;

/// A hash of everything that a model depends on.
fn model_provenance(
    job: &Job<'_>,
    dataset: &Dataset,
    property_weights: &PropertyWeights,
) -> Provenance {
    let version = (env!("CARGO_PKG_VERSION"), REVISION);
    let options = job.options;
    Provenance::of(&(
        version,
        dataset.reading_id(),
        options.method,
        options.objects,
        property_weights,
    ))
}

impl Model {
    /// Opens the stored model, if it was trained with this job's options.
    pub fn find_for(
        job: &Job<'_>,
        dataset: &Dataset,
        property_weights: &PropertyWeights,
    ) -> Result<Option<Self>> {
        let provenance = model_provenance(job, dataset, property_weights);
        Ok(if_current(Self::find(&job.store, dataset)?, provenance))
    }

    /// Opens the stored model for this job's options, or else trains one.
    pub fn obtain(
        job: &Job<'_>,
        dataset: &Dataset,
        property_weights: &PropertyWeights,
    ) -> Result<Self> {
        job.stage("complete", Some(TRAINING_STEPS));
        match Self::find_for(job, dataset, property_weights)? {
            Some(model) => Ok(model),
            None => Self::train(job, &job.store, dataset, property_weights),
        }
    }

    /// Reads the ingested dump from `graph_store`, and leaves the model in the job's store.
    pub(super) fn train(
        job: &Job<'_>,
        graph_store: &Store,
        dataset: &Dataset,
        property_weights: &PropertyWeights,
    ) -> Result<Self> {
        let store = &job.store;
        let provenance = model_provenance(job, dataset, property_weights);
        store.remove(MODEL_SEGMENT)?;
        // An interrupted job may have left feature rows that can be used.
        if if_current(FeatureRows::find(store)?, provenance).is_none() {
            store.remove(FEATURE_ROWS_SEGMENT)?;
            FeatureRows::write(job, graph_store, dataset, property_weights, provenance)?;
        }
        end_step(job);
        let feature_rows = FeatureRows::find(store)?.ok_or_else(|| store.vanished_error())?;
        let superclasses = Superclasses::new(graph_store, dataset)?;
        fit_and_save(job, dataset, &feature_rows, &superclasses)?;
        Self::load(store, dataset, || Ok(superclasses))?.ok_or_else(|| store.vanished_error())
    }
}

fn end_step(job: &Job<'_>) {
    job.store.end_stage();
    job.progress.advance(1);
}

/// Runs steps 2 to 4 of the training, and writes the model to the job's store.
fn fit_and_save(
    job: &Job<'_>,
    dataset: &Dataset,
    feature_rows: &FeatureRows,
    superclasses: &Superclasses,
) -> Result<()> {
    let store = &job.store;
    let typing = TypingCounts::new(store, feature_rows)?;
    let shortlist_length = typing.shortlist_length();
    let count_tables = CountTables::new(job, feature_rows, shortlist_length)?;
    let counts = count_tables.view();
    end_step(job);

    let training_rows = TrainingRows::new(store, feature_rows, counts, shortlist_length)?;
    let weights = regression::fit_all_classes(job, feature_rows, counts, &training_rows)?;
    drop(training_rows);
    end_step(job);

    let has_multiple_classes = typing.class_statements > typing.typed_instances;
    let mut node_kinds = vec![NodeKind::Untyped];
    if has_multiple_classes {
        node_kinds.push(NodeKind::Typed);
    }
    if job.options.objects {
        node_kinds.push(NodeKind::ObjectOnly);
    }
    let classifier = Classifier { counts, weights: weights.view(), shortlist_length };
    let validation = Validation {
        feature_rows,
        vocabulary: dataset.vocabulary(),
        superclasses,
        classifier,
        sample_rate: typing.validation_sample_rate(),
        node_kinds: &node_kinds,
    };
    let calibrations = Calibration::fit_each(store, &validation.run(store)?)?;
    end_step(job);

    let typed_share = typing.typed_instances as f64 / dataset.profiles.instances.max(1) as f64;
    let description = ModelDescription {
        provenance: feature_rows.provenance,
        reading_id: dataset.reading_id(),
        shortlist_length: shortlist_length as u32,
        typed_instances: typing.typed_instances,
        untyped_share: (1.0 - typed_share) as f32,
        has_multiple_classes,
        calibrations,
    };
    Model::save(store, classifier, &typing.untyped_holders, &description)
}

/// How much of a dump is *typed*, that is, has a stated class.
struct TypingCounts {
    typed_instances: u64,
    class_statements: u64,
    /// For each class or property feature, by its number, how many untyped instances have it.
    untyped_holders: Array<u64>,
}

impl TypingCounts {
    fn new(store: &Store, feature_rows: &FeatureRows) -> Result<Self> {
        let end_of_properties = feature_rows.layout.start(Group::Signature) as usize;
        let untyped_holders = Array::filled(store, end_of_properties, 0)?;
        let mut counts = Self { typed_instances: 0, class_statements: 0, untyped_holders };
        for (row, node_count) in feature_rows.with_node_counts() {
            let class_count = feature_rows.classes(row).len() as u64;
            counts.class_statements += node_count * class_count;
            if class_count > 0 {
                counts.typed_instances += node_count;
            } else if !feature_rows.is_object_only(row) {
                for &feature in feature_rows.features(row).of(Group::Property) {
                    counts.untyped_holders[feature as usize] += node_count;
                }
            }
        }
        Ok(counts)
    }

    /// How many candidate classes a node gets. It is more where instances have many classes.
    fn shortlist_length(&self) -> usize {
        let classes_per_instance =
            self.class_statements as f64 / (self.typed_instances as f64).max(1.0);
        ((HYPERPARAMETERS.candidates_per_class * classes_per_instance) as usize)
            .clamp(HYPERPARAMETERS.min_candidates, HYPERPARAMETERS.max_candidates)
    }

    /// The share of the typed instances that validation samples, to stay within its limits.
    fn validation_sample_rate(&self) -> f64 {
        (HYPERPARAMETERS.max_validation_instances / self.typed_instances as f64)
            .min(HYPERPARAMETERS.max_validation_statements / self.class_statements as f64)
            .min(1.0)
    }
}
