//! The public functions that go from files to files. Each runs one [`Task`] on some paths.

use std::path::Path;

use super::session::Start;
use super::tasks::Task;
use crate::error::Result;
use crate::options::Options;
use crate::report::Report;
use crate::runtime::progress::Progress;
use crate::saved::SavedTypes;
use crate::write::Output;

/// Discovers the types in some RDF files, folders or `-`, and writes the outputs.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let [dump, table] = ["dump.ttl", "types.tsv"].map(|name| folder.path().join(name));
/// std::fs::write(&dump, "
///     @prefix : <http://example.org/> .
///     :ada a :Person ; :born 1815 .  :alan :born 1912 .
///     :bath :founded 60 .            :york :founded 71 .
/// ")?;
/// let outputs = [statix::Output::new(table)?];
/// let report = statix::infer(&[dump], &outputs, &statix::Options::default(), &())?;
///
/// let mut names: Vec<_> = report.types.iter().map(|named| named.name.as_str()).collect();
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
    run_on_paths(&Task::Infer, inputs, outputs, options, progress)
}

/// Finds the type statements that some RDF files lack, in their own classes, and writes the
/// outputs. Their [content](crate::Content) may be `Table`, `Statements`, `Suspects`, `Html` or
/// `Stats`.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let dump = folder.path().join("dump.ttl");
/// std::fs::write(&dump, "
///     @prefix : <http://example.org/> .
///     :ada a :Person ; :born 1815 .  :alan :born 1912 .
/// ")?;
/// let report = statix::complete(&[dump], &[], &statix::Options::default(), &())?;
/// assert_eq!(report.added, [("http://example.org/Person".to_owned(), 1)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn complete(
    inputs: &[impl AsRef<Path>],
    outputs: &[Output],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Report> {
    run_on_paths(&Task::Complete, inputs, outputs, options, progress)
}

/// Gives the instances of some RDF files, folders or `-` the saved types, under their IRIs and
/// names, and writes the outputs as [`infer`] does. The options of the method do not
/// apply.
///
/// ```
/// use statix::{Options, Output, SavedTypes};
///
/// # let folder = tempfile::tempdir()?;
/// # let [old, new] = ["old.ttl", "new.ttl"].map(|name| folder.path().join(name));
/// # let file = folder.path().join("types.statix");
/// std::fs::write(&old, "<a:ada> <a:born> 1815 . <a:bath> <a:founded> 60 .")?;
/// let inferred = statix::infer(&[old], &[Output::new(&file)?], &Options::default(), &())?;
///
/// std::fs::write(&new, "<a:alan> <a:born> 1912 ; <a:died> 1954 .")?;
/// let types = SavedTypes::open(file)?;
/// let assigned = statix::assign(&types, &[new], &[], &Options::default(), &())?;
/// assert!(inferred.types.iter().any(|saved| saved.iri == assigned.types[0].iri));
/// assert_eq!(assigned.stats.drift.unwrap().new_properties[0].iri, "a:died");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn assign(
    types: &SavedTypes,
    inputs: &[impl AsRef<Path>],
    outputs: &[Output],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Report> {
    run_on_paths(&Task::Assign(types.clone()), inputs, outputs, options, progress)
}

fn run_on_paths(
    task: &Task,
    inputs: &[impl AsRef<Path>],
    outputs: &[Output],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Report> {
    let options = task.effective_options(options);
    let session = task.open_session(Start::paths(inputs), outputs, &options, progress)?;
    task.run(&session, outputs)
}
