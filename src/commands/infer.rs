//! `infer`: discover, name and write the types.

use std::path::Path;

use super::discover::discover;
use super::session::{Session, refuse};
use crate::describe::{Census, Details, borrow_classes, keep_borrowed, name_types, stated_classes};
use crate::error::Result;
use crate::ingest::{InstanceTable, Needs};
use crate::options::Options;
use crate::report::{Report, Stats};
use crate::runtime::progress::Progress;
use crate::write::{Content, Findings, Output, Style, clusters, html, json, schema, statements};

/// The results that describe the types count values and links. Memberships need neither.
pub(super) fn needs(outputs: &[Output]) -> Needs {
    let describes =
        |output: &Output| matches!(output.content, Content::Schema | Content::Json | Content::Html);
    if outputs.iter().any(describes) { Needs::LINKS } else { Needs::PROPERTIES }
}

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
    refuse(outputs, &[Content::Suspects], "only `complete` lists suspects")?;
    let session =
        Session::open(inputs, outputs.iter().map(|output| &output.path), options, progress)?;
    let (job, store) = (&session.job, &session.job.store);
    session.run(needs(outputs), |dataset| {
        let labels = session.labels()?;
        let types = discover(job, dataset, &session.emphasis(session.hints.clone())?)?;
        let (census, all) =
            (Census::of_types(store, dataset, &types)?, Census::of_all(store, dataset)?);
        let mut classes = stated_classes(dataset.vocabulary(), &types, &census, &all)?;
        if let Some((other, labels)) = &labels {
            borrow_classes(job, (dataset, &types, &census), (&other.store, labels), &mut classes)?;
        }
        keep_borrowed(store, &types, &classes)?;
        let named = name_types(&types, &census, &all, classes)?;

        job.stage("write", None);
        // All segments are checked here, before anything is streamed.
        let wants =
            |contents: &[Content]| outputs.iter().any(|own| contents.contains(&own.content));
        let (lists, details) =
            (wants(&[Content::Table, Content::Statements]), wants(&[Content::Json, Content::Html]));
        let needs_table = lists || details || wants(&[Content::Clusters]);
        let table = needs_table.then(|| InstanceTable::open(store, dataset)).transpose()?;
        table.iter().filter(|_| lists).try_for_each(InstanceTable::check_names)?;
        let details = table
            .as_ref()
            .filter(|_| details)
            .map(|table| Details::new(job, dataset, &types, table))
            .transpose()?;
        let triples = if wants(&[Content::Schema]) { dataset.distinct_triples(store)? } else { 0 };
        let findings =
            Findings { job, dataset, types: &types, named: &named, census: &census, all: &all };
        let mut stats = Stats {
            signatures: types.signatures() as u64,
            types: named.len() as u64,
            ..session.stats(dataset)
        };
        session.write(outputs, &mut stats, |content, stats, out| {
            match (content, &table, &details) {
                (Content::Clusters, Some(table), _) => {
                    let members = table.members(named.len(), |at| types.numbers(at))?;
                    clusters::write(store, members.view(), dataset.profiles.instances, out)
                }
                (Content::Table, Some(table), _) => {
                    statements::discovered(&findings, table, Style::Table, out)
                }
                (Content::Statements, Some(table), _) => {
                    statements::discovered(&findings, table, Style::Rdf, out)
                }
                (Content::Json, _, Some(details)) => json::write(&findings, details, out),
                (Content::Html, _, Some(details)) => html::write(&findings, details, stats, out),
                _ => schema::write(&findings, triples, out),
            }
        })?;
        Ok(Report { stats, types: named, added: Vec::new() })
    })
}
