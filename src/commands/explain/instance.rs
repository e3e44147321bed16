//! The public function `explain`. It opens the work directory of earlier jobs for reading, finds
//! the instance by a parallel scan, and gathers the reasons for its types and for its added
//! classes.
//!
//! A *node* is an instance's number in the instance table. With `complete --objects`, the IRIs that
//! are never a subject have nodes too, after those of the instances.

use std::path::Path;
use std::sync::OnceLock;

use super::classes::explain_classes;
use super::explanation::Explanation;
use super::types::explain_types;
use crate::commands::session::REFERENCE_SEGMENTS;
use crate::complete::{Detail, Model, WordingSources, migration};
use crate::describe::{DisplayNames, Labels, StoredNames};
use crate::error::{Error, Result};
use crate::ingest::{Dataset, InstanceName, InstanceTable, ObjectOnlyIris};
use crate::job::Job;
use crate::options::Options;
use crate::runtime::parallel;
use crate::select::Types;
use crate::store::{Access, Store};
use crate::write::{Style, put_instance};

const NO_RESULTS: &str =
    "it holds no types; run `statix infer` or `complete` with this work directory first";

/// Explains an instance, given as an IRI or as the `.tsv` output writes it.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let work = folder.path().join("work");
/// let mut options = statix::Options::default();
/// options.work = Some(work.clone());
/// let input = statix::Input::slice("<a:ada> <a:born> 1815 . <a:bath> <a:founded> 60 .");
/// statix::Runner::new(options).infer([input])?;
///
/// let explanation = statix::explain(&work, "a:ada")?;
/// assert_eq!(explanation.types[0].reasons[0].property, "a:born");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn explain(work: &Path, instance: &str) -> Result<Explanation> {
    let options = Options { work: Some(work.to_owned()), ..Options::default() };
    let job = Job::open(&options, Access::Reader, &())?;
    job.run(|| explain_instance(&job, work, instance))
}

fn explain_instance(job: &Job<'_>, work: &Path, instance: &str) -> Result<Explanation> {
    let store = &job.store;
    let work_error = |message: &str| Error::Work { path: work.to_owned(), message: message.into() };
    let dataset = &match Dataset::open(store) {
        Err(Error::Work { .. }) => return Err(work_error(NO_RESULTS)),
        opened => opened?,
    };
    let types = Types::find(store, dataset)?;
    let model = match Model::find(store, dataset)? {
        None => migration::retrain_old_model(store, dataset)?,
        model => model,
    };
    if types.is_none() && model.is_none() {
        return Err(work_error(NO_RESULTS));
    }
    let table = &InstanceTable::open(store, dataset)?;
    let node = find_node(store, dataset, table, model.as_ref(), instance)?.ok_or_else(|| {
        work_error(&format!("{instance} is the subject of no statement; give its full IRI"))
    })?;
    // An IRI that is never a subject has no profile, which lists the properties and stated classes.
    let profile = dataset.profiles.of_nodes().get(node as usize).copied();
    let stored_names =
        types.as_ref().map(|types| StoredNames::find(store, types)).transpose()?.flatten();
    let names = &open_display_names(store, dataset, stored_names.as_ref())?;

    let classes = model.as_ref().map(|model| {
        let detail = Detail::Iris;
        let sources = WordingSources { store, dataset, table, model, display_names: names, detail };
        explain_classes(job, sources, node)
    });
    let classes = classes.transpose()?.unwrap_or_default();
    let explained_types = match (&types, profile) {
        (Some(types), Some(_)) => {
            explain_types(job, types.dataset(dataset), types, stored_names, names, node)?
        }
        _ => Vec::new(),
    };
    let vocabulary = dataset.vocabulary();
    let stated =
        vocabulary.classes(profile.map_or(&[][..], |profile| dataset.profiles.entries(profile)));
    Ok(Explanation {
        label: names.labels.of(without_brackets(instance)).map(str::to_owned),
        stated_classes: stated.clone().map(|class| vocabulary.term(class).to_owned()).collect(),
        stated_names: stated.map(|class| names.term(class).to_owned()).collect(),
        has_types: types.is_some(),
        types: explained_types,
        completed: classes.added,
        suspects: classes.suspects,
    })
}

/// The display names that the last job used. If it borrowed labels from another knowledge base and
/// the work directory still has those, they are used again.
fn open_display_names<'d>(
    store: &Store,
    dataset: &'d Dataset,
    stored_names: Option<&StoredNames>,
) -> Result<DisplayNames<'d>> {
    let uses_reference = stored_names.is_some_and(|names| names.uses_borrowed_labels);
    let reference_store = uses_reference.then(|| store.within(REFERENCE_SEGMENTS));
    let reference = reference_store.as_ref().and_then(|store| Dataset::open(store).ok());
    let reference = reference_store.as_ref().zip(reference.as_ref());
    let labels = Labels::open([(store, dataset)].into_iter().chain(reference))?;
    DisplayNames::new(store, dataset.vocabulary(), labels)
}

fn without_brackets(iri: &str) -> &str {
    iri.strip_prefix('<').and_then(|inner| inner.strip_suffix('>')).unwrap_or(iri)
}

/// The node of a subject or, if the model covers those, of an IRI that is only an object.
fn find_node(
    store: &Store,
    dataset: &Dataset,
    table: &InstanceTable<'_>,
    model: Option<&Model>,
    instance: &str,
) -> Result<Option<u64>> {
    let subject_node = find_subject(table, instance)?;
    let covers_objects = model.is_some_and(|model| model.feature_rows.of_nodes.len() > table.len());
    if subject_node.is_some() || !covers_objects {
        return Ok(subject_node);
    }
    let objects = ObjectOnlyIris::open(store, dataset)?;
    let object = objects.all().find(|&(_, iri)| iri == without_brackets(instance));
    Ok(object.map(|(node, _)| node))
}

/// The node of a subject, which is given as the dump has it or as any output writes it.
fn find_subject(table: &InstanceTable<'_>, instance: &str) -> Result<Option<u64>> {
    let iri = without_brackets(instance);
    let is_blank = instance.starts_with("_:");
    let as_written = if is_blank { instance.to_owned() } else { format!("<{iri}>") };
    // Rendering every name is slow, so it is done only if the outputs may have changed the name.
    let may_be_rewritten = is_blank || instance.contains(['\\', '%']);
    let node = OnceLock::new();
    parallel::pieces(table.len(), |ids| {
        if node.get().is_some() {
            return Ok(());
        }
        let text = &mut Vec::new();
        table.visit(ids, |candidate| {
            let mut matches_in = |style| {
                text.clear();
                put_instance(text, candidate.name, style);
                text == as_written.as_bytes()
            };
            if candidate.name == InstanceName::Iri(iri)
                || may_be_rewritten && (matches_in(Style::Table) || matches_in(Style::Rdf))
            {
                node.get_or_init(|| candidate.node);
            }
            Ok(())
        })
    })?;
    Ok(node.get().copied())
}
