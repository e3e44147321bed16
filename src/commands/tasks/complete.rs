//! `complete`: find and write the missing type statements.

use std::path::Path;

use super::session::Session;
use super::task::Task;
use crate::complete::{Completion, Model, Overview, additions};
use crate::error::Result;
use crate::ingest::{Dataset, Needs};
use crate::job::Job;
use crate::options::Options;
use crate::read::TaskShare;
use crate::report::{Report, Stats};
use crate::runtime::progress::Progress;
use crate::write::{Content, Output, Style, completion_page, statements};

/// The check is also given at this confidence, which suits statements that are loaded unseen.
const SURE: f64 = 0.9;

fn wants(outputs: &[Output], content: Content) -> bool {
    outputs.iter().any(|output| output.content == content)
}

pub(super) fn needs(outputs: &[Output], options: &Options) -> Needs {
    Needs { texts: options.objects || wants(outputs, Content::Html), ..Needs::ALL }
}

/// Finds the type statements that some RDF files lack, in their own classes, and writes the
/// outputs: [`Content::Table`], [`Content::Statements`], [`Content::Suspects`], [`Content::Html`] or
/// [`Content::Stats`].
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
    Task::Complete.run_on_files(inputs, outputs, options, progress)
}

pub(super) fn run(session: &Session<'_>, outputs: &[Output]) -> Result<Report> {
    session.run(needs(outputs, session.job.options), |dataset| {
        complete_dump(session, dataset, outputs)
    })
}

fn warn_of_no_classes(job: &Job<'_>) {
    job.progress.warn(&format!(
        "no instance has a class by <{}>, so none can be added; name another predicate with {}, \
         or discover types with `statix infer`",
        job.options.type_predicate,
        job.options.option_name("type_predicate")
    ));
}

fn complete_dump(session: &Session<'_>, dataset: &Dataset, outputs: &[Output]) -> Result<Report> {
    let job = &session.job;
    let vocabulary = dataset.vocabulary();
    let classes = vocabulary.class_items().len() as u64;
    if classes == 0 {
        warn_of_no_classes(job);
    }
    let other = session.labels()?;
    let model = Model::obtain(job, dataset, &session.property_weights(session.hints.clone())?)?;
    additions::score(job, &model, TaskShare::ALL)?;
    let has_page = wants(outputs, Content::Html);
    let shows_suspects = has_page || wants(outputs, Content::Suspects);
    let found = Completion::open(job, dataset, &model, shows_suspects)?;
    let words = session.words(dataset, other.as_ref())?;
    let overview = has_page.then(|| Overview::new(&job.store, &found, &words)).transpose()?;
    let [predicted, entailed] = found.added();
    let least = job.options.min_confidence;
    let mut stats = Stats {
        signatures: model.cases.len() as u64,
        types: classes,
        added: predicted + entailed,
        predicted,
        entailed,
        checks: model.checks(&[least, SURE][..1 + usize::from(least < SURE)]),
        suspects: found.suspect_count(),
        ..session.stats(dataset)
    };
    session.write(outputs, &mut stats, |content, stats, out| match (content, &overview) {
        (Content::Html, Some(overview)) => {
            completion_page::write((&found, &words), overview, stats, out)
        }
        (Content::Suspects, _) => statements::suspects(job, &found, out),
        (Content::Table, _) => statements::missing(job, &found, Style::Table, out).map(drop),
        _ => statements::missing(job, &found, Style::Rdf, out).map(|left| stats.unnameable = left),
    })?;
    let ranked = found.ranked_classes();
    let added = ranked.iter().map(|&(class, count)| (vocabulary.class(class).to_owned(), count));
    let added_names = ranked.iter().map(|&(class, _)| words.class(class).to_owned()).collect();
    Ok(Report { stats, types: Vec::new(), added: added.collect(), added_names })
}
