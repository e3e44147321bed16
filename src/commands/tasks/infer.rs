//! The task `infer`: discovers the types of an ingested dump, and then names and writes them.

use super::present::{Presenter, TypeOrigin};
use super::unnamed;
use crate::commands::discover::discover;
use crate::commands::session::Session;
use crate::error::Result;
use crate::ingest::Dataset;
use crate::report::Report;
use crate::write::Output;

pub(super) fn run(session: &Session<'_>, dataset: &Dataset, outputs: &[Output]) -> Result<Report> {
    // The dump of `--labels-from` is read first, so that a fault in it shows before the long work.
    let reference = session.reference()?;
    let weights = session.property_weights()?;
    let types = discover(&session.job, dataset, &weights)?;
    if unnamed::applies(outputs, session.job.options) {
        return unnamed::write(session, dataset, &types, outputs);
    }
    let origin = TypeOrigin::Discovered { weights: &weights };
    Presenter { session, outputs, origin, reference: reference.as_ref() }.present(dataset, &types)
}
