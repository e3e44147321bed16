//! Streams the results of a `Runner` one membership at a time.
//!
//! A producer thread reads all instances from the work directory, looks up their types or added
//! classes, and sends them in batches through a bounded channel. So memory stays constant.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::{mem, process};

use crossbeam_channel::{Receiver, Sender, bounded};
use oxrdf::{BlankNode, NamedNode, NamedOrBlankNode};

use super::kept_work::{KeptWork, ResultId};
use crate::commands::session::results_replaced;
use crate::commands::tasks::Task;
use crate::complete::{Completion, Model, additions};
use crate::error::{Error, Result};
use crate::ingest::{Dataset, InstanceName, InstanceTable, ObjectOnlyIris};
use crate::job::Job;
use crate::options::Options;
use crate::read::TaskShare;
use crate::runtime::cancel::Cancel;
use crate::select::Types;
use crate::store::Access;
use crate::write::{Style, put_instance};

const MEMBERSHIPS_PER_BATCH: usize = 4096;
/// The producer stays at most this many batches ahead of the iterator.
const QUEUED_BATCHES: usize = 2;
const USED_AFTER_FORK: &str =
    "this iterator was made before a fork; call memberships() again in this process";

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
pub struct Memberships {
    batch: std::vec::IntoIter<Membership>,
    batches: Option<Receiver<Vec<Membership>>>,
    /// The thread, or the error from starting it. It is `None` once the thread has been joined.
    producer: Option<std::io::Result<JoinHandle<Result<()>>>>,
    cancel: Cancel,
    /// The process that has the producer's thread. A forked child must not wait for it.
    process_id: u32,
}

impl Memberships {
    pub(super) fn start(kept: Arc<KeptWork>) -> Self {
        let (sender, batches) = bounded(QUEUED_BATCHES);
        let cancel = Cancel::default();
        let options = Options { cancel: cancel.clone(), ..kept.options.clone() };
        let producer = std::thread::Builder::new().spawn(move || {
            let job = Job::open(&options, Access::Reader, &())?;
            let mut out = BatchSender { batch: Vec::new(), sender };
            job.run(|| send_all(&job, &kept, &mut out))?;
            out.flush()
        });
        Self {
            batch: Default::default(),
            batches: Some(batches),
            producer: Some(producer),
            cancel,
            process_id: process::id(),
        }
    }

    /// A forked child has no producer thread, so it must neither read the channel nor join. This
    /// leaks both in such a child, and returns whether it did.
    fn abandon_if_inherited(&mut self) -> bool {
        let is_inherited = self.process_id != process::id() && self.batches.is_some();
        if is_inherited {
            mem::forget((self.batches.take(), self.producer.take()));
        }
        is_inherited
    }

    /// Waits for the producer, and returns its outcome. Later calls return `Ok`.
    fn join_producer(&mut self) -> Result<()> {
        match self.producer.take() {
            Some(Ok(thread)) => {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }
            Some(Err(error)) => Err(Error::Limit(format!("cannot start a thread: {error}"))),
            None => Ok(()),
        }
    }
}

impl Iterator for Memberships {
    type Item = Result<Membership>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.batch.len() == 0 {
            if self.abandon_if_inherited() {
                return Some(Err(Error::Usage(USED_AFTER_FORK.into())));
            }
            let Ok(batch) = self.batches.as_ref()?.recv() else {
                // The producer has ended, by finishing or by an error.
                return self.join_producer().err().map(Err);
            };
            self.batch = batch.into_iter();
        }
        self.batch.next().map(Ok)
    }
}

impl Drop for Memberships {
    fn drop(&mut self) {
        self.abandon_if_inherited();
        self.cancel.cancel();
        // Closing the channel wakes a producer that is waiting to send.
        self.batches = None;
        if let Some(Ok(thread)) = self.producer.take() {
            let _ = thread.join();
        }
    }
}

/// The producer's end of the channel.
struct BatchSender {
    batch: Vec<Membership>,
    sender: Sender<Vec<Membership>>,
}

impl BatchSender {
    /// Adds the memberships of one instance. `classes` are IRIs with confidences.
    fn add<'a>(
        &mut self,
        name: InstanceName<'_>,
        classes: impl Iterator<Item = (&'a str, f32)>,
    ) -> Result<()> {
        self.batch.extend(classes.map(|(class, confidence)| Membership {
            instance: to_oxrdf(name),
            class: NamedNode::new_unchecked(class),
            confidence,
        }));
        if self.batch.len() >= MEMBERSHIPS_PER_BATCH { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.sender.send(mem::take(&mut self.batch)).map_err(|_| Error::Cancelled)
    }
}

fn to_oxrdf(name: InstanceName<'_>) -> NamedOrBlankNode {
    if let InstanceName::Iri(iri) = name {
        return NamedNode::new_unchecked(iri).into();
    }
    let mut text = Vec::new();
    put_instance(&mut text, name, Style::Table);
    BlankNode::new_unchecked(String::from_utf8_lossy(&text["_:".len()..])).into()
}

fn send_all(job: &Job<'_>, kept: &KeptWork, out: &mut BatchSender) -> Result<()> {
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
    out: &mut BatchSender,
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
        out.add(instance.name, classes)
    })
}

fn send_added_classes(
    job: &Job<'_>,
    dataset: &Dataset,
    expected: ResultId,
    out: &mut BatchSender,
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
        out.add(name, additions.map(|added| (vocabulary.class(added.class), added.confidence)))
    };
    let table = &completion.table;
    table.visit(0..table.len(), |instance| send_node(instance.node, instance.name))?;
    for (node, iri) in completion.objects.iter().flat_map(ObjectOnlyIris::all) {
        send_node(node, InstanceName::Iri(iri))?;
    }
    Ok(())
}
