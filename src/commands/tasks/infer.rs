//! `infer`: discover, name and write the types.

use std::path::Path;

use super::discover::discover;
use super::present::{Origin, needs, present};
use super::session::Session;
use super::task::Task;
use crate::error::Result;
use crate::options::Options;
use crate::report::Report;
use crate::runtime::progress::Progress;
use crate::write::Output;

/// Discovers the types in some RDF files, folders or `-`, and writes the outputs.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (dump, table) = (folder.path().join("dump.ttl"), folder.path().join("types.tsv"));
/// std::fs::write(&dump, "
///     @prefix : <http://example.org/> .
///     :ada a :Person ; :born 1815 .  :alan :born 1912 .
///     :bath :founded 60 .            :york :founded 71 .
/// ")?;
/// let outputs = [statix::Output::new(table)?];
/// let report = statix::infer(&[dump], &outputs, &statix::Options::default(), &())?;
///
/// let mut names: Vec<_> = report.types.iter().map(|found| found.name.as_str()).collect();
/// names.sort();
/// assert_eq!(names, ["Person", "Thing (founded)"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn infer(
    inputs: &[impl AsRef<Path>],
    outputs: &[Output],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Report> {
    Task::Infer.run_on_files(inputs, outputs, options, progress)
}

pub(super) fn run(session: &Session<'_>, outputs: &[Output]) -> Result<Report> {
    session.run(needs(outputs, session.job.options), |dataset| {
        let (other, weights) =
            (session.labels()?, session.property_weights(session.hints.clone())?);
        let types = discover(&session.job, dataset, &weights)?;
        present(
            session,
            (types.dataset(dataset), &types),
            (Origin::Discovered(&weights), other.as_ref()),
            outputs,
        )
    })
}
