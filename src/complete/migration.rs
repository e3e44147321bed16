//! Work directories of format 2 hold a model with other features and other weights.
//!
//! `complete` trains anew in them. `explain`, which must not write there, trains in a temporary
//! directory from the stored graph, with the options that the old model shows.

use super::Model;
use super::evidence::CASES;
use super::model::MODEL;
use crate::error::Result;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::options::{Method, Options};
use crate::store::{Access, Segment, Store};

/// The description of the cases in format 2: their settings, the ends of six groups of features, and
/// the first incoming one if objects were typed.
type Format2Cases = (u64, [u32; 6], Option<u32>);

pub(super) fn is_current(segment: &Segment) -> bool {
    segment.version() >= 3
}

/// A model in the place of one that `store` holds in format 2, if it does.
pub(crate) fn retrain_old_model(store: &Store, dataset: &Dataset) -> Result<Option<Model>> {
    let find_old = |name| Ok(Segment::find(store, name)?.filter(|segment| !is_current(segment)));
    let old_model: Result<_> = find_old(MODEL);
    let Some(cases) = old_model?.and(find_old(CASES)?) else { return Ok(None) };
    let (_, group_ends, first_incoming): Format2Cases = cases.description()?;
    // The paper's method has no feature after the signatures.
    let method = if group_ends[2] == group_ends[5] { Method::Paper } else { Method::Auto };
    let options = Options { method, objects: first_incoming.is_some(), ..Options::default() };
    let job = Job::open(&options, Access::Exclusive, &())?;
    job.run(|| Model::train(&job, store, dataset, &PropertyWeights::default())).map(Some)
}
