//! The task `complete`: finds the class statements that an ingested dump lacks, and writes them.
//!
//! It trains a model on the classes that the dump does state, unless the work directory has one,
//! and scores every instance with it. *Suspects*, the stated classes that the model contradicts,
//! cost more to find, and are sought only if an output shows them.

use crate::commands::session::Session;
use crate::complete::{Completion, Model, Overview, additions};
use crate::error::Result;
use crate::ingest::{Dataset, Needs};
use crate::job::Job;
use crate::options::Options;
use crate::read::TaskShare;
use crate::report::{Report, Stats};
use crate::write::formats::statements;
use crate::write::pages::completion_page::CompletionPage;
use crate::write::{Content, Output, Style};

/// Precision and recall are also reported at this confidence, which suits statements that are
/// loaded without review.
const HIGH_CONFIDENCE: f64 = 0.9;

/// Completion needs the whole graph, but the text of objects only if an output shows it.
pub(super) fn needs(outputs: &[Output], options: &Options) -> Needs {
    Needs {
        texts: options.objects || Output::any_has(outputs, &[Content::Html]),
        ..Needs::COMPLETION
    }
}

pub(super) fn run(session: &Session<'_>, dataset: &Dataset, outputs: &[Output]) -> Result<Report> {
    let job = &session.job;
    let vocabulary = dataset.vocabulary();
    if vocabulary.class_items().is_empty() {
        warn_of_no_classes(job);
    }
    let reference = session.reference()?;
    let model = Model::obtain(job, dataset, &session.property_weights()?)?;
    additions::score(job, &model, TaskShare::ALL)?;
    let shows_suspects = Output::any_has(outputs, &[Content::Html, Content::Suspects]);
    let completion = &Completion::open(job, dataset, &model, shows_suspects)?;
    let display_names = &session.display_names(dataset, reference.as_ref())?;
    let has_page = Output::any_has(outputs, &[Content::Html]);
    let overview =
        has_page.then(|| Overview::new(&job.store, completion, display_names)).transpose()?;

    let mut stats = completion_stats(session, completion);
    session.write_outputs(outputs, &mut stats, |content, stats, out| {
        match (content, &overview) {
            (Content::Html, Some(overview)) => {
                CompletionPage { completion, overview, display_names }.write(stats, out)
            }
            (Content::Suspects, _) => statements::write_suspects(job, completion, out),
            (Content::Table, _) => {
                statements::write_added_classes(job, completion, Style::Table, out).map(drop)
            }
            // Only `.nt` is left, as the session was opened with no other content.
            _ => {
                stats.unnameable =
                    statements::write_added_classes(job, completion, Style::Rdf, out)?;
                Ok(())
            }
        }
    })?;

    let mut report =
        Report { stats, types: Vec::new(), added: Vec::new(), added_names: Vec::new() };
    for (class, statement_count) in completion.ranked_classes() {
        report.added.push((vocabulary.class(class).to_owned(), statement_count));
        report.added_names.push(display_names.class(class).to_owned());
    }
    Ok(report)
}

fn completion_stats(session: &Session<'_>, completion: &Completion<'_>) -> Stats {
    let Completion { dataset, model, .. } = completion;
    let [predicted, entailed] = completion.added();
    let min_confidence = session.job.options.min_confidence;
    let mut thresholds = vec![min_confidence];
    if min_confidence < HIGH_CONFIDENCE {
        thresholds.push(HIGH_CONFIDENCE);
    }
    Stats {
        signatures: model.feature_rows.len() as u64,
        types: dataset.vocabulary().class_items().len() as u64,
        added: predicted + entailed,
        predicted,
        entailed,
        checks: model.checks(&thresholds),
        suspects: completion.suspect_count(),
        ..session.stats(dataset)
    }
}

fn warn_of_no_classes(job: &Job<'_>) {
    job.progress.warn(&format!(
        "no instance has a class by <{}>, so none can be added; name another predicate with {}, \
         or discover types with `statix infer`",
        job.options.type_predicate,
        job.options.option_name("type_predicate")
    ));
}
