//! Spreads the reading over threads.
//!
//! Every thread does whatever is most useful: it parses a queued block, or else opens the next
//! source and cuts it, parsing a block itself whenever the queue is full. So decompression
//! overlaps parsing and files are read side by side, with no thread beyond those allowed.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};

use super::block::{BLOCK_SIZE, Block, BlockId, BlockReport, Content, Document, Marker};
use super::scan::Marks;
use super::statement::{Labels, Sink};
use super::{Source, cut, jsonld, lines, mend, turtle, unpack};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::runtime::limits::{Limits, MIB};
use crate::runtime::parallel::lock;
use crate::runtime::progress::Progress;
use crate::units::Bytes;

/// Room for the decoder of one open source.
const MEMORY_PER_SOURCE: usize = 96 * MIB;

/// Takes the blocks that one thread parses.
pub(crate) trait Consumer: Sink {
    /// A block starts. `scope` tells its document's blank nodes from those of others.
    fn begin(&mut self, scope: u64);
    fn end(&mut self, id: BlockId, report: BlockReport) -> Result<()>;
    fn finish(self) -> Result<()>;
}

/// One of several equal parts of a job's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Share {
    pub index: usize,
    pub count: usize,
}

impl Share {
    pub const ALL: Self = Self { index: 0, count: 1 };

    /// Whether the share holds unit `unit` of `units`, dealt out in runs.
    pub fn holds(self, unit: u64, units: u64) -> bool {
        (u128::from(unit) * self.count as u128 / u128::from(units.max(1))) as usize == self.index
    }
}

/// A source to read.
pub(crate) struct Request<'a> {
    pub number: u32,
    pub source: &'a Source,
    /// It must be read in order, even if it looks as though byte ranges would do.
    pub in_order: bool,
    /// It falls to this share if it cannot be divided.
    pub owned: bool,
}

/// One pass over some sources.
pub(crate) struct Reading<'a> {
    pub requests: &'a [Request<'a>],
    pub share: Share,
    /// Whether an earlier run has read a block.
    pub done: &'a (dyn Fn(BlockId) -> bool + Sync),
    pub options: &'a Options,
    pub limits: Limits,
    pub progress: &'a dyn Progress,
    /// A folder for scratch files.
    pub scratch: &'a Path,
}

/// Why a source was not read to its end.
pub(super) enum Halt {
    /// Its bytes could not be had; the caller knows which document they belong to.
    Io(io::Error),
    Failed(Error),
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
pub(super) trait Emitter {
    fn reading(&self) -> &Shared;
    /// An empty buffer, used before if possible.
    fn buffer(&mut self) -> Vec<u8>;
    /// Starts a document; `base` is its URL.
    fn begin_document(&mut self, name: &str, base: &str) -> Result<(), Halt>;
    fn mark(&mut self, marker: Marker) -> Result<(), Halt>;
    /// Adds a block to the current document. With `now`, it is parsed before this returns.
    fn emit(&mut self, content: Content, now: bool) -> Result<(), Halt>;
    /// Shares the source's `blocks` blocks out, where otherwise its owner would take them all.
    fn divide(&mut self, blocks: u64);
    fn helpers(&self) -> Helpers;
}

enum Work {
    Parse(Block),
    Help(Box<dyn FnOnce() + Send>),
}

/// The threads that may have time for part of a decoder's work.
pub(super) struct Helpers(Option<Sender<Work>>);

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
pub(super) struct Shared {
    pub limits: Limits,
    /// Holds a token while no oversize statement is in memory.
    oversize: (Sender<()>, Receiver<()>),
    /// Sources from this number on are read no further.
    stop_from: AtomicU32,
    buffers: Mutex<Vec<Vec<u8>>>,
}

/// The right to hold a statement far longer than a block, which one thread has at a time.
#[derive(Default)]
pub(super) struct Oversize(Option<Sender<()>>);

impl Oversize {
    /// Lets a statement grow beyond `len`, after waiting for the right to if it needs that.
    pub fn admit(&mut self, len: usize, shared: &Shared) -> Result<(), String> {
        let limit = shared.limits.statement();
        if len > limit {
            return Err(format!(
                "a statement is longer than the limit of {}, or a long quote is never closed; \
                 the limit is a quarter of --memory, up to 1 GiB",
                Bytes(limit as u64)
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

impl Reading<'_> {
    /// Reads the sources into one consumer for each thread.
    pub fn run<C: Consumer>(&self, consumer: impl Fn() -> C + Sync) -> Result<()> {
        let oversize = bounded(1);
        let _ = oversize.0.send(());
        let shared = Shared {
            limits: self.limits,
            oversize,
            stop_from: AtomicU32::new(u32::MAX),
            buffers: Mutex::default(),
        };
        let (sender, queue) = bounded(2 * (self.limits.threads - 1));
        // Only threads that may still open a source hold a sender, so the queue ends by itself.
        let cutters = (self.limits.memory / 2 / MEMORY_PER_SOURCE).clamp(1, self.limits.threads);
        let (senders, next) = (Mutex::new(vec![sender; cutters]), AtomicUsize::new(0));
        let work = || {
            let mut worker = Worker {
                reading: self,
                shared: &shared,
                consumer: consumer(),
                marks: Marks::default(),
                range: Vec::new(),
            };
            let sender = lock(&senders).pop();
            let outcome = worker.work(sender, &queue, &next);
            if outcome.is_err() {
                shared.stop_from.store(0, Relaxed);
            }
            // Whatever failed, the blocks parsed so far are good for a rerun.
            outcome.and(worker.consumer.finish())
        };
        std::thread::scope(|scope| {
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
            let others: Vec<_> = (1..self.limits.threads).filter_map(spawn).collect();
            lock(&senders).truncate(others.len() + 1);
            let own = work();
            let join = |thread: std::thread::ScopedJoinHandle<'_, _>| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            others.into_iter().map(join).fold(own, Result::and)
        })
    }
}

struct Worker<'a, C> {
    reading: &'a Reading<'a>,
    shared: &'a Shared,
    consumer: C,
    marks: Marks,
    range: Vec<u8>,
}

impl<C: Consumer> Worker<'_, C> {
    fn work(
        &mut self,
        sender: Option<Sender<Work>>,
        queue: &Receiver<Work>,
        next: &AtomicUsize,
    ) -> Result<()> {
        if let Some(sender) = sender {
            while let Some(request) = self.reading.requests.get(next.fetch_add(1, Relaxed)) {
                let reading = self.reading;
                let id = BlockId { source: request.number, index: 0 };
                let mut cutting =
                    Cutting { worker: self, sender: &sender, id, document: None, blocks: None };
                match unpack::source(request, reading, &mut cutting) {
                    Ok(()) | Err(Halt::Stopped) => {}
                    Err(Halt::Failed(error)) => return Err(error),
                    Err(Halt::Io(error)) => return Err(Error::input(&request.source.name, error)),
                }
                queue.try_iter().take(queue.len()).try_for_each(|work| self.take(work))?;
            }
        }
        queue.iter().try_for_each(|work| self.take(work))
    }

    fn take(&mut self, work: Work) -> Result<()> {
        match work {
            Work::Parse(block) => return self.parse(block),
            Work::Help(help) => help(),
        }
        Ok(())
    }

    fn parse(&mut self, Block { id, document, content }: Block) -> Result<()> {
        let (shared, strict) = (self.shared, document.strict);
        let mut report = BlockReport::default();
        let sink = &mut self.consumer;
        sink.begin(document.scope);
        match content {
            Content::Range { file, origin, start } => {
                report.ranged = true;
                let mut oversize = Oversize::default();
                let admit = |len| oversize.admit(len, shared);
                let loaded = cut::load_range(&file, origin, start, &mut self.range, admit);
                match loaded.map_err(|error| Error::input(&document.name, error))? {
                    Ok(range) => {
                        self.reading.progress.advance(range.len() as u64);
                        let text = mend::decode(&self.range[range], strict, &mut report);
                        lines::parse(&text, &document, &mut self.marks, sink, &mut report);
                    }
                    Err((line, reason)) => report.refuse(line as u64, &reason),
                }
                if oversize.is_held() {
                    (self.range, self.marks) = Default::default();
                }
            }
            Content::Lines(bytes) => {
                let text = mend::decode(&bytes, strict, &mut report);
                lines::parse(&text, &document, &mut self.marks, sink, &mut report);
                self.recycle(bytes);
            }
            Content::Turtle { text: bytes, context, last } => {
                let text = mend::decode(&bytes, strict, &mut report);
                turtle::parse(&text, context, last, &document, &mut self.marks, sink, &mut report);
                self.recycle(bytes);
            }
            Content::JsonLd(bytes) => {
                jsonld::parse(
                    &mend::decode(&bytes, strict, &mut report),
                    &document,
                    sink,
                    &mut report,
                );
            }
            Content::Parsed { triples, mended } => {
                (report.mended, report.bound_to_reading) = (mended, true);
                let labels = Labels::of("");
                triples.iter().for_each(|triple| sink.statement(labels.statement(triple.as_ref())));
            }
            Content::Refusal(reason) => report.refuse(0, &reason),
        }
        if report.refused || report.needs_order || strict && report.skipped > 0 {
            shared.stop_from.fetch_min(id.source, Relaxed);
        }
        self.consumer.end(id, report)
    }

    fn recycle(&mut self, mut buffer: Vec<u8>) {
        let mut buffers = lock(&self.shared.buffers);
        if buffer.capacity() > BLOCK_SIZE {
            self.marks = Marks::default();
        } else if buffers.len() < 2 * self.shared.limits.threads {
            buffer.clear();
            buffers.push(buffer);
        }
    }
}

/// A worker while it cuts a source.
struct Cutting<'w, 'a, C> {
    worker: &'w mut Worker<'a, C>,
    sender: &'w Sender<Work>,
    id: BlockId,
    document: Option<Arc<Document>>,
    /// The number of blocks, if they are shared out.
    blocks: Option<u64>,
}

impl<C: Consumer> Cutting<'_, '_, C> {
    /// Numbers the next block, and returns the number if the block is ours to read.
    fn claim(&mut self) -> Result<Option<BlockId>, Halt> {
        let (id, reading) = (self.id, self.worker.reading);
        if id.source >= self.worker.shared.stop_from.load(Relaxed) {
            return Err(Halt::Stopped);
        }
        self.id.index += 1;
        let ours = self.blocks.is_none_or(|blocks| reading.share.holds(id.index, blocks));
        Ok((ours && !(reading.done)(id)).then_some(id))
    }
}

impl<C: Consumer> Emitter for Cutting<'_, '_, C> {
    fn reading(&self) -> &Shared {
        self.worker.shared
    }

    fn buffer(&mut self) -> Vec<u8> {
        lock(&self.worker.shared.buffers).pop().unwrap_or_default()
    }

    fn begin_document(&mut self, name: &str, base: &str) -> Result<(), Halt> {
        let options = self.worker.reading.options;
        let place = [u64::from(self.id.source), self.id.index];
        self.document = Some(Arc::new(Document {
            name: name.to_owned(),
            base: options.base.as_deref().unwrap_or(base).to_owned(),
            scope: xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&place)) | 1,
            format: options.format,
            strict: options.strict,
        }));
        self.mark(Marker::Document(name.to_owned()))
    }

    fn mark(&mut self, marker: Marker) -> Result<(), Halt> {
        if let Some(id) = self.claim()? {
            let ranged = self.blocks.is_some();
            let report = BlockReport { marker: Some(marker), ranged, ..BlockReport::default() };
            self.worker.consumer.begin(0);
            self.worker.consumer.end(id, report)?;
        }
        Ok(())
    }

    fn emit(&mut self, content: Content, now: bool) -> Result<(), Halt> {
        let (Some(id), Some(document)) = (self.claim()?, self.document.clone()) else {
            return Ok(());
        };
        let block = Work::Parse(Block { id, document, content });
        let refused =
            if now { Err(TrySendError::Full(block)) } else { self.sender.try_send(block) };
        Ok(refused.or_else(|error| self.worker.take(error.into_inner()))?)
    }

    fn divide(&mut self, blocks: u64) {
        self.blocks = Some(blocks);
    }

    fn helpers(&self) -> Helpers {
        Helpers(Some(self.sender.clone()))
    }
}
