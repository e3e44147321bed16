//! Streams results from a `Runner`'s work directory to an iterator.
//!
//! A producer thread reads the directory, and sends its results in batches through a bounded channel.
//! So memory stays constant.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::{mem, process};

use crossbeam_channel::{Receiver, Sender, bounded};
use oxrdf::{BlankNode, NamedNode, NamedOrBlankNode};

use super::kept_work::KeptWork;
use crate::error::{Error, Result};
use crate::ingest::InstanceName;
use crate::job::Job;
use crate::options::Options;
use crate::runtime::cancel::Cancel;
use crate::store::Access;
use crate::write::{Style, put_instance};

const RESULTS_PER_BATCH: usize = 4096;
/// The producer stays at most this many batches ahead of the iterator.
const QUEUED_BATCHES: usize = 2;
const USED_AFTER_FORK: &str =
    "this iterator was made before a fork; ask for it again in this process";

type Producer<T> = fn(&Job<'_>, &KeptWork, &mut BatchSender<T>) -> Result<()>;

/// An iterator that ends after an error.
#[derive(Debug)]
pub(super) struct Stream<T> {
    batch: std::vec::IntoIter<T>,
    batches: Option<Receiver<Vec<T>>>,
    /// The thread, or the error from starting it. It is `None` once the thread has been joined.
    producer: Option<std::io::Result<JoinHandle<Result<()>>>>,
    cancel: Cancel,
    /// The process that has the producer's thread. A forked child must not wait for it.
    process_id: u32,
}

impl<T: Send + 'static> Stream<T> {
    /// Runs `produce` on a new thread, in a job that only reads the kept work directory.
    pub fn start(kept: Arc<KeptWork>, produce: Producer<T>) -> Self {
        let (sender, batches) = bounded(QUEUED_BATCHES);
        let cancel = Cancel::default();
        let options = Options { cancel: cancel.clone(), ..kept.options.clone() };
        let producer = std::thread::Builder::new().spawn(move || {
            let job = Job::open(&options, Access::Reader, &())?;
            let mut out = BatchSender { batch: Vec::new(), sender };
            job.run(|| produce(&job, &kept, &mut out))?;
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
}

impl<T> Stream<T> {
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

impl<T> Iterator for Stream<T> {
    type Item = Result<T>;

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

impl<T> Drop for Stream<T> {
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
pub(super) struct BatchSender<T> {
    batch: Vec<T>,
    sender: Sender<Vec<T>>,
}

impl<T> BatchSender<T> {
    pub fn send(&mut self, result: T) -> Result<()> {
        self.batch.push(result);
        if self.batch.len() >= RESULTS_PER_BATCH { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.sender.send(mem::take(&mut self.batch)).map_err(|_| Error::Cancelled)
    }
}

pub(super) fn to_oxrdf(name: InstanceName<'_>) -> NamedOrBlankNode {
    if let InstanceName::Iri(iri) = name {
        return NamedNode::new_unchecked(iri).into();
    }
    let mut text = Vec::new();
    put_instance(&mut text, name, Style::Table);
    BlankNode::new_unchecked(String::from_utf8_lossy(&text["_:".len()..])).into()
}
