//! `assign`: give new data the types that were saved.

use std::path::Path;

use super::present::{Origin, needs, present};
use super::session::Session;
use super::task::Task;
use crate::error::Result;
use crate::options::Options;
use crate::report::Report;
use crate::runtime::progress::Progress;
use crate::saved::{self, SavedTypes};
use crate::write::Output;

/// Gives the instances of some RDF files, folders or `-` the saved types, under their IRIs and names,
/// and writes the outputs as [`infer`](crate::infer) does. The options of the method do not apply.
///
/// ```
/// use statix::{Options, Output, SavedTypes};
///
/// # let folder = tempfile::tempdir()?;
/// # let [old, new, file] = ["old.ttl", "new.ttl", "types.statix"].map(|name| folder.path().join(name));
/// std::fs::write(&old, "<a:ada> <a:born> 1815 . <a:bath> <a:founded> 60 .")?;
/// let found = statix::infer(&[old], &[Output::new(&file)?], &Options::default(), &())?;
///
/// std::fs::write(&new, "<a:alan> <a:born> 1912 ; <a:died> 1954 .")?;
/// let given = statix::assign(&SavedTypes::open(file)?, &[new], &[], &Options::default(), &())?;
/// assert!(found.types.iter().any(|own| own.iri == given.types[0].iri));
/// assert_eq!(given.stats.drift.unwrap().new_properties[0].iri, "a:died");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn assign(
    types: &SavedTypes,
    inputs: &[impl AsRef<Path>],
    outputs: &[Output],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Report> {
    Task::Assign(types.clone()).run_on_files(inputs, outputs, options, progress)
}

pub(super) fn run(session: &Session<'_>, saved: &SavedTypes, outputs: &[Output]) -> Result<Report> {
    session.run(needs(outputs, session.job.options), |dataset| {
        let other = session.labels()?;
        let (types, drift) = saved::assign(&session.job, dataset, saved)?;
        present(
            session,
            (types.dataset(dataset), &types),
            (Origin::Saved(saved, &drift), other.as_ref()),
            outputs,
        )
    })
}
