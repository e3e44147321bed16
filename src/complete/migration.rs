//! Replaces the model in a work directory of format 2, an earlier version of the stored files,
//! whose features and weights differ from the current ones.
//!
//! `complete` simply trains again in such a directory. `explain` must not write there. So it trains
//! in a temporary directory, from the stored graph, with the options that the old model reveals.

use super::model::Model;
use super::segments::{self, FEATURE_ROWS_SEGMENT, MODEL_SEGMENT};
use crate::error::Result;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::options::{Method, Options};
use crate::store::{Access, Store};

/// The metadata of the [feature rows](super::evidence::FeatureRows) in format 2. It has the hash of
/// their settings, where each of six groups of features ends, and the first incoming feature if
/// `--objects` was given.
type Format2Description = (u64, [u32; 6], Option<u32>);

/// Trains a temporary model if `store` holds one of format 2, and otherwise returns `None`.
pub(crate) fn retrain_old_model(store: &Store, dataset: &Dataset) -> Result<Option<Model>> {
    let old_model = segments::find_outdated(store, MODEL_SEGMENT)?;
    let old_feature_rows = segments::find_outdated(store, FEATURE_ROWS_SEGMENT)?;
    let Some(old_feature_rows) = old_model.and(old_feature_rows) else { return Ok(None) };
    let (_, group_ends, first_incoming): Format2Description = old_feature_rows.description()?;
    // `--method paper` has no features after the third group, the signatures (sets of properties).
    let [_, _, end_of_signatures, _, _, end_of_features] = group_ends;
    let method = if end_of_signatures == end_of_features { Method::Paper } else { Method::Auto };
    let options = Options { method, objects: first_incoming.is_some(), ..Options::default() };
    let job = Job::open(&options, Access::Exclusive, &())?;
    job.run(|| Model::train(&job, store, dataset, &PropertyWeights::default())).map(Some)
}
