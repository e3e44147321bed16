//! Results one by one. A thread walks the instance table, and stays a few batches ahead.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::{mem, process};

use crossbeam_channel::{Receiver, Sender, bounded};
use oxrdf::{BlankNode, NamedNode, NamedOrBlankNode};

use super::results::{Kept, replaced};
use super::task::Task;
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

const BATCH: usize = 4096;

/// That an instance is of a type or class.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Membership {
    /// An IRI as the data has it, valid or not, or a blank node as the `.tsv` output labels it.
    pub instance: NamedOrBlankNode,
    /// A discovered type, or a class of the data.
    pub class: NamedNode,
    /// From 0 to 1: how like the type it is or, for a missing class, how likely that is.
    pub confidence: f32,
}

/// The iterator of [`Results::memberships`](crate::Results::memberships). It ends after an error.
#[derive(Debug)]
pub struct Memberships {
    batch: std::vec::IntoIter<Membership>,
    batches: Option<Receiver<Vec<Membership>>>,
    walker: Option<std::io::Result<JoinHandle<Result<()>>>>,
    cancel: Cancel,
    /// The process that has the walker's thread. A forked child must not wait for it.
    process_id: u32,
}

impl Memberships {
    pub(super) fn start(kept: Arc<Kept>) -> Self {
        let ((sender, batches), cancel) = (bounded(2), Cancel::default());
        let options = Options { cancel: cancel.clone(), ..kept.options.clone() };
        let walker = std::thread::Builder::new().spawn(move || {
            let (job, mut out) =
                (Job::open(&options, Access::Reader, &())?, Batches { open: Vec::new(), sender });
            job.run(|| walk(&job, &kept, &mut out)).and_then(|()| out.flush())
        });
        Self {
            batch: Default::default(),
            batches: Some(batches),
            walker: Some(walker),
            cancel,
            process_id: process::id(),
        }
    }

    /// In a forked child, lets go of the thread and its channel, and says whether there were any.
    fn abandon_if_inherited(&mut self) -> bool {
        let is_inherited = self.process_id != process::id() && self.batches.is_some();
        if is_inherited {
            mem::forget((self.batches.take(), self.walker.take()));
        }
        is_inherited
    }
}

impl Iterator for Memberships {
    type Item = Result<Membership>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.batch.len() == 0 {
            if self.abandon_if_inherited() {
                let message = "this iterator was made before a fork; call memberships() again in this process";
                return Some(Err(Error::Usage(message.into())));
            }
            let Ok(batch) = self.batches.as_ref()?.recv() else {
                let outcome = match self.walker.take()? {
                    Ok(walker) => {
                        walker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                    }
                    Err(error) => Err(Error::Limit(format!("cannot start a thread: {error}"))),
                };
                return outcome.err().map(Err);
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
        self.batches = None;
        drop(self.walker.take().map(|walker| walker.map(JoinHandle::join)));
    }
}

struct Batches {
    open: Vec<Membership>,
    sender: Sender<Vec<Membership>>,
}

impl Batches {
    fn add<'a>(
        &mut self,
        name: InstanceName<'_>,
        classes: impl Iterator<Item = (&'a str, f32)>,
    ) -> Result<()> {
        self.open.extend(classes.map(|(class, confidence)| Membership {
            instance: node(name),
            class: NamedNode::new_unchecked(class),
            confidence,
        }));
        if self.open.len() >= BATCH { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.sender.send(std::mem::take(&mut self.open)).map_err(|_| Error::Cancelled)
    }
}

fn node(name: InstanceName<'_>) -> NamedOrBlankNode {
    if let InstanceName::Iri(iri) = name {
        return NamedNode::new_unchecked(iri).into();
    }
    let mut text = Vec::new();
    put_instance(&mut text, name, Style::Table);
    BlankNode::new_unchecked(String::from_utf8_lossy(&text["_:".len()..])).into()
}

fn walk(job: &Job<'_>, kept: &Kept, out: &mut Batches) -> Result<()> {
    let (store, dataset) = (&job.store, Dataset::open(&job.store)?);
    let (vocabulary, is_ours) = (dataset.vocabulary(), |settings| {
        (dataset.reading(), settings) == (kept.stamp.reading, kept.stamp.settings)
    });
    if !matches!(kept.task, Task::Complete) {
        let types = Types::find(store, &dataset)?
            .filter(|own| is_ours(own.settings))
            .ok_or_else(|| replaced(job))?;
        let iris: Vec<String> = (0..types.list.len()).map(|at| types.iri(at, vocabulary)).collect();
        let table = InstanceTable::open(store, types.dataset(&dataset))?;
        return table.visit(0..table.len(), |instance| {
            let shares = types.of_profile(instance.profile).iter();
            out.add(
                instance.name,
                shares.map(|own| (iris[own.number as usize].as_str(), types.confidence(own))),
            )
        });
    }
    let model = Model::find(store, &dataset)?
        .filter(|own| is_ours(own.settings()))
        .ok_or_else(|| replaced(job))?;
    if !additions::unscored(job, &model, TaskShare::ALL)?.is_empty() {
        return Err(replaced(job));
    }
    let found = Completion::open(job, &dataset, &model, false)?;
    let mut add = |node: u64, name: InstanceName<'_>| {
        out.add(
            name,
            found
                .additions
                .of(found.feature_row(node))
                .iter()
                .map(|own| (vocabulary.class(own.class), own.confidence)),
        )
    };
    found.table.visit(0..found.table.len(), |instance| add(instance.node, instance.name))?;
    found
        .objects
        .iter()
        .flat_map(ObjectOnlyIris::all)
        .try_for_each(|(node, iri)| add(node, InstanceName::Iri(iri)))
}
