//! What follows once there are types, whether discovered or assigned: naming, counting and writing.

use super::session::{Beside, Session};
use crate::describe::{
    Census, Details, FEWEST_WITH_VALUE, Illustrations, KeptNames, Naming, TypeSets, ValueCensus,
    borrow_classes, match_classes,
};
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{Dataset, InstanceTable, Needs, Role};
use crate::matrix::PropertyWeights;
use crate::options::Options;
use crate::report::{Report, Stats};
use crate::runtime::parallel;
use crate::saved::{self, Drift, SavedTypes};
use crate::select::Types;
use crate::write::{Content, Findings, Output, Style, clusters, html, json, schema, statements};

/// Where the types come from.
#[derive(Clone, Copy)]
pub(super) enum Origin<'a> {
    Discovered(&'a PropertyWeights),
    Saved(&'a SavedTypes, &'a Drift),
}

fn wants(outputs: &[Output], contents: &[Content]) -> bool {
    outputs.iter().any(|own| contents.contains(&own.content))
}

/// The results that describe the types count values and links. Memberships need neither.
pub(super) fn needs(outputs: &[Output], options: &Options) -> Needs {
    if wants(outputs, &[Content::Schema, Content::Json, Content::Html]) {
        Needs::LINKS
    } else if options.uses_values() {
        Needs::ATTRIBUTES
    } else if outputs.is_empty() || wants(outputs, &[Content::Statements, Content::Types]) {
        Needs::LABELS
    } else {
        Needs::PROPERTIES
    }
}

/// Counts the instances that have no type, and whose profile's entries are `wanted`.
fn count_untyped(
    dataset: &Dataset,
    types: &Types,
    wanted: impl Fn(&[u32]) -> bool + Sync,
) -> Result<u64> {
    let profiles = &dataset.profiles;
    let counts = parallel::pieces(profiles.len(), |range| {
        let untyped = range.map(ProfileId::at).filter(|&profile| {
            types.of_profile(profile).is_empty() && wanted(profiles.entries(profile))
        });
        Ok(untyped.map(|profile| profiles.count(profile)).sum::<u64>())
    })?;
    Ok(counts.iter().sum())
}

/// Names the types and writes the outputs. `other` is the knowledge base that lends names.
pub(super) fn present(
    session: &Session<'_>,
    (dataset, types): (&Dataset, &Types),
    (origin, other): (Origin<'_>, Option<&Beside<'_>>),
    outputs: &[Output],
) -> Result<Report> {
    let (job, store, vocabulary) = (&session.job, &session.job.store, dataset.vocabulary());
    job.stage("describe", None);
    let sets = &TypeSets::new(job, dataset, types)?;
    let [census, all] = &Census::of_types_and_all(store, dataset, sets)?;
    let (words, needs) = (&session.words(dataset, other)?, needs(outputs, job.options));
    let count_values = || ValueCensus::new(job, dataset, (sets, types.list.len()));
    let counted = needs.attributes.then(count_values).transpose()?;
    let values = counted.as_ref().filter(|_| job.options.uses_values());
    let fewest_with_value = FEWEST_WITH_VALUE;
    let naming = Naming { vocabulary, words, types, census, all, values, fewest_with_value };
    let mut file = Vec::new();
    let named = match origin {
        Origin::Saved(saved, _) => saved.named(types),
        Origin::Discovered(weights) => {
            let mut classes = match_classes(job, dataset, types, sets, census)?;
            if let Some((other, labels)) = other.filter(|_| !types.are_stated) {
                borrow_classes(
                    job,
                    (dataset, types, census),
                    (&other.store, labels),
                    &mut classes,
                )?;
            }
            if wants(outputs, &[Content::Types]) {
                let without_rare_values =
                    Naming { fewest_with_value: saved::FEWEST_HOLDERS, ..naming };
                let named = without_rare_values.name(classes.clone())?;
                file = saved::summarise(job, (dataset, weights), (types, &named))?.to_bytes()?;
            }
            naming.name(classes)?
        }
    };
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
        .map(|values| Details::new(job, (dataset, names), (types, sets), values))
        .transpose()?;
    let illustrate =
        |(table, details)| Illustrations::new(job, (dataset, table), details, census, words);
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
        untyped: count_untyped(dataset, types, |_| true)?,
        without_properties: count_untyped(dataset, types, |entries| {
            entries.iter().all(|&entry| vocabulary.item(entry).role > Role::Incoming)
        })?,
        drift: if let Origin::Saved(_, drift) = origin { Some(drift.clone()) } else { None },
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
            (Content::Types, ..) => out.put(&file),
            _ => Ok(()),
        }
    })?;
    Ok(Report { stats, types: named, added: Vec::new(), added_names: Vec::new() })
}
