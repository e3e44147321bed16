//! Streams the results of a `Runner` one membership at a time: it reads all instances from the work
//! directory, and looks up their types or added classes.

use std::sync::Arc;

use oxrdf::{NamedNode, NamedOrBlankNode};

use super::kept_work::{KeptWork, ResultId};
use super::stream::{BatchSender, Stream, to_oxrdf};
use crate::commands::session::results_replaced;
use crate::commands::tasks::Task;
use crate::complete::{Completion, Model, additions};
use crate::error::Result;
use crate::ingest::{Dataset, InstanceName, InstanceTable, ObjectOnlyIris};
use crate::job::Job;
use crate::read::TaskShare;
use crate::select::Types;

/// The statement that an instance is of a type or class.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Membership {
    /// An IRI as the data has it, valid or not, or a blank node as the `.tsv` output labels it.
    pub instance: NamedOrBlankNode,
    /// A discovered type, or a class of the data.
    pub class: NamedNode,
    /// From 0 to 1: how similar the instance is to the type or, for a missing class, how likely the
    /// class is.
    pub confidence: f32,
}

/// The iterator of [`Results::memberships`](crate::Results::memberships). It ends after an error.
#[derive(Debug)]
pub struct Memberships(Stream<Membership>);

impl Memberships {
    pub(super) fn start(kept: Arc<KeptWork>) -> Self {
        Self(Stream::start(kept, send_all))
    }
}

impl Iterator for Memberships {
    type Item = Result<Membership>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

/// Sends the memberships of one instance. `classes` are IRIs with confidences.
fn send_memberships<'a>(
    out: &mut BatchSender<Membership>,
    name: InstanceName<'_>,
    classes: impl Iterator<Item = (&'a str, f32)>,
) -> Result<()> {
    for (class, confidence) in classes {
        let class = NamedNode::new_unchecked(class);
        out.send(Membership { instance: to_oxrdf(name), class, confidence })?;
    }
    Ok(())
}

fn send_all(job: &Job<'_>, kept: &KeptWork, out: &mut BatchSender<Membership>) -> Result<()> {
    let dataset = Dataset::open(&job.store)?;
    match kept.task {
        Task::Infer | Task::Assign(_) => send_types(job, &dataset, kept.id, out),
        Task::Complete => send_added_classes(job, &dataset, kept.id, out),
    }
}

fn send_types(
    job: &Job<'_>,
    dataset: &Dataset,
    expected: ResultId,
    out: &mut BatchSender<Membership>,
) -> Result<()> {
    let types = expected
        .matching(dataset, Types::find(&job.store, dataset)?)
        .ok_or_else(|| results_replaced(job))?;
    let iris: Vec<String> =
        (0..types.list.len()).map(|number| types.iri(number, dataset.vocabulary())).collect();
    let table = InstanceTable::open(&job.store, types.dataset(dataset))?;
    table.visit(0..table.len(), |instance| {
        let classes = types.of_profile(instance.profile).iter().map(|membership| {
            (iris[membership.number as usize].as_str(), types.confidence(membership))
        });
        send_memberships(out, instance.name, classes)
    })
}

fn send_added_classes(
    job: &Job<'_>,
    dataset: &Dataset,
    expected: ResultId,
    out: &mut BatchSender<Membership>,
) -> Result<()> {
    let model = expected
        .matching(dataset, Model::find(&job.store, dataset)?)
        .ok_or_else(|| results_replaced(job))?;
    if !additions::unscored_chunks(job, &model, TaskShare::ALL)?.is_empty() {
        return Err(results_replaced(job));
    }
    let completion = Completion::open(job, dataset, &model, false)?;
    let vocabulary = dataset.vocabulary();
    let mut send_node = |node: u64, name: InstanceName<'_>| {
        let additions = completion.additions.of(completion.feature_row(node)).iter();
        send_memberships(
            out,
            name,
            additions.map(|added| (vocabulary.class(added.class), added.confidence)),
        )
    };
    let table = &completion.table;
    table.visit(0..table.len(), |instance| send_node(instance.node, instance.name))?;
    for (node, iri) in completion.objects.iter().flat_map(ObjectOnlyIris::all) {
        send_node(node, InstanceName::Iri(iri))?;
    }
    Ok(())
}
