//! What the code that cuts a source sees of the threads that parse it.

use std::io;
use std::sync::atomic::AtomicU32;
use std::sync::{Arc, Mutex};

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::error::Error;
use crate::read::block::{Block, BlockId, Document, Marker, Payload};
use crate::read::{Reading, SplitBoundary};
use crate::runtime::limits::{Limits, MIB};
use crate::units::Bytes;

/// Why a source was not read to its end.
pub(in crate::read) enum Halt {
    /// Its bytes could not be had; the caller knows which document they belong to.
    Io(io::Error),
    Failed(Error),
    /// A block says why its document cannot be read on.
    Refused,
    /// Something else has ended the reading.
    Stopped,
}

impl From<io::Error> for Halt {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Takes the blocks of one source, in order.
pub(in crate::read) trait Emitter {
    fn shared(&self) -> &Shared;
    /// An empty buffer, used before if possible.
    fn buffer(&mut self) -> Vec<u8>;
    /// Starts a document; `base` is its URL.
    fn begin_document(&mut self, name: &str, base: &str) -> Result<(), Halt>;
    fn mark(&mut self, marker: Marker) -> Result<(), Halt>;
    /// Adds a block to the current document. With `now`, it is parsed before this returns.
    fn emit(&mut self, content: Payload, now: bool) -> Result<(), Halt>;
    /// Has any thread cut and parse the next part of the source.
    fn delegate(&mut self, task: Delegated) -> Result<(), Halt>;
    /// Shares the source's `blocks` blocks or tasks out, where otherwise its owner would take them all.
    fn divide(&mut self, blocks: u64);
    /// Takes the source for lines that do not depend on each other, until a block finds otherwise.
    fn trust(&mut self);
    /// Gives that trust up, so that the source is read again in order.
    fn distrust(&mut self) -> Halt;
    fn helpers(&self) -> Helpers;
}

pub(in crate::read) type Delegated =
    Box<dyn FnOnce(&Reading<'_>, &mut dyn Emitter) -> Result<SplitBoundary, Halt> + Send>;

/// Where a cutter is in its source.
#[derive(Clone, Default)]
pub(in crate::read) struct Cursor {
    pub id: BlockId,
    pub document: Option<Arc<Document>>,
    pub trusting: bool,
    pub in_task: bool,
}

pub(in crate::read) enum Work {
    Parse(Block),
    Cut(Cursor, Delegated),
    Help(Box<dyn FnOnce() + Send>),
}

/// The threads that may have time for part of a decoder's work.
pub(in crate::read) struct Helpers(pub Option<Sender<Work>>);

impl Helpers {
    pub fn none() -> Self {
        Self(None)
    }

    /// Queues `work` unless the threads are busy, so the caller must be able to do without.
    pub fn offer(&self, work: impl FnOnce() + Send + 'static) {
        if let Some(sender) = &self.0 {
            let _ = sender.try_send(Work::Help(Box::new(work)));
        }
    }
}

/// What the threads of a reading share.
pub(in crate::read) struct Shared {
    pub limits: Limits,
    /// Holds a token while no oversize statement is in memory.
    oversize: (Sender<()>, Receiver<()>),
    /// Sources from this number on are read no further.
    pub stop_from: AtomicU32,
    pub buffers: Mutex<Vec<Vec<u8>>>,
    /// The JSON-LD contexts that have been loaded.
    pub contexts: Arc<crate::read::jsonld::Loaded>,
}

impl Shared {
    pub fn new(limits: Limits) -> Self {
        let oversize = bounded(1);
        let _ = oversize.0.send(());
        Self {
            limits,
            oversize,
            stop_from: AtomicU32::new(u32::MAX),
            buffers: Mutex::default(),
            contexts: Arc::default(),
        }
    }
}

/// The right to hold a statement far longer than a block, which one thread has at a time.
#[derive(Default)]
pub(in crate::read) struct Oversize(Option<Sender<()>>);

impl Oversize {
    /// Lets a statement grow beyond `len`, after waiting for the right to if it needs that.
    pub fn admit(&mut self, len: usize, shared: &Shared) -> Result<(), String> {
        let limit = shared.limits.statement();
        if len > limit {
            return Err(format!(
                "a statement is longer than the limit of {}, or a long quote is never closed; \
                 the limit is a quarter of {}, up to 1 GiB",
                Bytes(limit as u64),
                shared.limits.memory_option()
            ));
        }
        if len > MIB && !self.is_held() && shared.oversize.1.recv().is_ok() {
            self.0 = Some(shared.oversize.0.clone());
        }
        Ok(())
    }

    pub fn is_held(&self) -> bool {
        self.0.is_some()
    }
}

impl Drop for Oversize {
    fn drop(&mut self) {
        let _ = self.0.take().map(|token| token.send(()));
    }
}
