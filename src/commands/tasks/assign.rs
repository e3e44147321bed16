//! The task `assign`: gives an ingested dump the types that were saved from another, and writes
//! them. If those were stated classes, the types are the classes that this dump states.

use super::present::{Presenter, TypeOrigin};
use crate::commands::discover::discover;
use crate::commands::session::Session;
use crate::error::Result;
use crate::ingest::Dataset;
use crate::matrix::PropertyWeights;
use crate::options::Method;
use crate::report::Report;
use crate::saved::{self, SavedTypes};
use crate::write::Output;

pub(super) fn run(
    session: &Session<'_>,
    dataset: &Dataset,
    saved_types: &SavedTypes,
    outputs: &[Output],
) -> Result<Report> {
    let reference = session.reference()?;
    let job = &session.job;
    let (types, drift) = if job.options.method == Method::Stated {
        let classes = discover(job, dataset, &PropertyWeights::default())?;
        let drift = saved::drift_of_classes(job, dataset, saved_types, &classes)?;
        (classes, drift)
    } else {
        saved::assign(job, dataset, saved_types)?
    };
    let origin = TypeOrigin::Assigned { saved_types, drift: &drift };
    Presenter { session, outputs, origin, reference: reference.as_ref() }.present(dataset, &types)
}
