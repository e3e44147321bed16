//! The task `assign`: gives an ingested dump the types that were saved from another, and writes
//! them.

use super::present::{Presenter, TypeOrigin};
use crate::commands::session::Session;
use crate::error::Result;
use crate::ingest::Dataset;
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
    let (types, drift) = saved::assign(&session.job, dataset, saved_types)?;
    let origin = TypeOrigin::Assigned { saved_types, drift: &drift };
    Presenter { session, outputs, origin, reference: reference.as_ref() }.present(dataset, &types)
}
