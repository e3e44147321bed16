//! Writes the outputs of `infer` without naming the types. That is enough for `.cnl` and `.tsv`
//! files, and spares keeping labels and counting properties.

use super::present::type_stats;
use super::shape_plan;
use super::type_outputs::write_clusters;
use crate::commands::session::Session;
use crate::error::Result;
use crate::ingest::{Dataset, InstanceTable, LabelUse, Needs};
use crate::options::Options;
use crate::report::Report;
use crate::select::Types;
use crate::write::formats::statements;
use crate::write::{Content, Output, Style};

/// Whether `infer` can go without naming. It cannot with `--work`, as `explain` needs the names later.
pub(super) fn applies(outputs: &[Output], options: &Options) -> bool {
    let shows_no_name = |output: &Output| {
        matches!(output.content, Content::Clusters | Content::Table | Content::Stats)
    };
    !options.name_types
        && options.work.is_none()
        && !shape_plan::validates(outputs, options)
        && outputs.iter().all(shows_no_name)
}

pub(super) fn needs(outputs: &[Output], options: &Options) -> Needs {
    Needs {
        subject_names: Output::any_has(outputs, &[Content::Table]),
        labels: LabelUse::Unused,
        attributes: options.uses_values(),
        ..Needs::PROPERTIES
    }
}

pub(super) fn write(
    session: &Session<'_>,
    ingested: &Dataset,
    types: &Types,
    outputs: &[Output],
) -> Result<Report> {
    let job = &session.job;
    // If values are features, the types refer to profiles that are split by those values.
    let dataset = types.dataset(ingested);
    job.stage("describe", None);
    let mut stats = type_stats(session, dataset, types)?;
    // The names need no check before they are streamed: without `--work` they have no checksums.
    let table = Output::any_has(outputs, &[Content::Clusters, Content::Table])
        .then(|| InstanceTable::open(&job.store, dataset))
        .transpose()?;
    job.stage("write", None);
    let type_iri = |number: usize| types.iri(number, dataset.vocabulary());
    // The session writes the statistics itself.
    session.write_outputs(outputs, &mut stats, |content, _, out| match (content, &table) {
        (Content::Table, Some(table)) => {
            statements::write_types(job, table, types, type_iri, Style::Table, out).map(drop)
        }
        (Content::Clusters, Some(table)) => write_clusters(job, table, types, out),
        _ => Ok(()),
    })?;
    Ok(Report { stats, types: Vec::new(), added: Vec::new(), added_names: Vec::new() })
}
