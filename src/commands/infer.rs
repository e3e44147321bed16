//! `infer`: discover, name and write the types.

use std::path::Path;

use super::discover::discover;
use super::session::{Beside, Session, refuse};
use crate::describe::{
    Census, Details, Illustrations, KeptNames, Naming, TypeSets, ValueCensus, borrow_classes,
};
use crate::error::Result;
use crate::ingest::{Dataset, InstanceTable, Needs};
use crate::options::Options;
use crate::report::{Report, Stats};
use crate::runtime::progress::Progress;
use crate::select::Types;
use crate::write::{Content, Findings, Output, Style, clusters, html, json, schema, statements};

fn wants(outputs: &[Output], contents: &[Content]) -> bool {
    outputs.iter().any(|own| contents.contains(&own.content))
}

/// The results that describe the types count values and links. Memberships need neither.
pub(super) fn needs(outputs: &[Output], options: &Options) -> Needs {
    if wants(outputs, &[Content::Schema, Content::Json, Content::Html]) {
        Needs::LINKS
    } else if options.uses_values() {
        Needs::ATTRIBUTES
    } else if outputs.is_empty() || wants(outputs, &[Content::Statements]) {
        Needs::LABELS
    } else {
        Needs::PROPERTIES
    }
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
    session.run(needs(outputs, options), |dataset| {
        let other = session.labels()?;
        let types = discover(&session.job, dataset, &session.emphasis(session.hints.clone())?)?;
        describe(&session, (types.dataset(dataset), &types), other.as_ref(), outputs)
    })
}

/// Names the types and writes the outputs. `other` is the knowledge base that lends names.
fn describe(
    session: &Session<'_>,
    (dataset, types): (&Dataset, &Types),
    other: Option<&Beside<'_>>,
    outputs: &[Output],
) -> Result<Report> {
    let (job, store, vocabulary) = (&session.job, &session.job.store, dataset.vocabulary());
    job.stage("describe", None);
    let (census, all) =
        (&Census::of_types(store, dataset, types)?, &Census::of_all(store, dataset)?);
    let (words, needs) = (&session.words(dataset, other)?, needs(outputs, job.options));
    let count_values = || {
        let sets = TypeSets::new(job, dataset, types)?;
        ValueCensus::new(job, dataset, (&sets, types.list.len())).map(|values| (sets, values))
    };
    let counted = needs.attributes.then(count_values).transpose()?;
    let values = counted.as_ref().map(|own| &own.1).filter(|_| job.options.uses_values());
    let naming = Naming { vocabulary, words, types, census, all, values };
    let mut classes = naming.stated_classes()?;
    if let Some((other, labels)) = other.filter(|_| !types.are_stated) {
        borrow_classes(job, (dataset, types, census), (&other.store, labels), &mut classes)?;
    }
    let named = naming.name(classes)?;
    if job.options.work.is_some() {
        let (settings, types) =
            (types.settings, if types.are_stated { Vec::new() } else { named.clone() });
        KeptNames { settings, types, borrows: other.is_some() }.write(store)?;
    }

    // All segments are checked here, before anything is streamed.
    let lists = wants(outputs, &[Content::Table, Content::Statements]);
    let shows = wants(outputs, &[Content::Json, Content::Html]);
    let table = (lists || needs.links || wants(outputs, &[Content::Clusters]))
        .then(|| InstanceTable::open(store, dataset));
    let table = table.transpose()?;
    table.iter().filter(|_| lists).try_for_each(InstanceTable::check_names)?;
    let names = table.as_ref().filter(|_| wants(outputs, &[Content::Schema]));
    let details = counted.as_ref().filter(|_| needs.links);
    let details = details
        .map(|(sets, values)| Details::new(job, (dataset, names), (types, sets), values))
        .transpose()?;
    let illustrate = |(table, details)| Illustrations::new(job, (dataset, table), details, words);
    let pictures =
        table.as_ref().zip(details.as_ref()).filter(|_| shows).map(illustrate).transpose()?;
    let totals = if wants(outputs, &[Content::Schema]) {
        dataset.totals(store)?
    } else {
        Default::default()
    };

    job.stage("write", None);
    let findings = Findings { job, dataset, types, named: &named, census, all, words };
    let mut stats = Stats {
        signatures: types.signatures() as u64,
        types: types.list.len() as u64,
        ..session.stats(dataset)
    };
    session.write(outputs, &mut stats, |content, stats, out| {
        match (content, &table, &details, &pictures) {
            (Content::Clusters, Some(table), ..) => {
                let members = table.members(types.list.len(), |at| types.numbers(at))?;
                clusters::write(store, members.view(), dataset.profiles.instances, out)
            }
            (Content::Table, Some(table), ..) => {
                statements::discovered(&findings, table, Style::Table, out).map(drop)
            }
            (Content::Statements, Some(table), ..) => {
                statements::discovered(&findings, table, Style::Rdf, out)
                    .map(|left| stats.unnameable = left)
            }
            (Content::Schema, _, Some(details), _) => {
                schema::write(&findings, details, totals, out)
            }
            (Content::Json, _, Some(details), Some(pictures)) => {
                json::write(&findings, (details, pictures), out)
            }
            (Content::Html, _, Some(details), Some(pictures)) => {
                html::write(&findings, (details, pictures), stats, out)
            }
            _ => Ok(()),
        }
    })?;
    Ok(Report { stats, types: named, added: Vec::new(), added_names: Vec::new() })
}
