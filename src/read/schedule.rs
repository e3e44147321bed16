//! Spreads the reading over threads.
//!
//! Every thread does whatever is most useful: it parses a queued block, or else opens the next
//! source and cuts it, parsing a block itself whenever the queue is full. So decompression
//! overlaps parsing and files are read side by side, with no thread beyond those allowed.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};

use super::block::{BLOCK_SIZE, Block, BlockId, BlockReport, Content, Document, Marker};
use super::emitter::{Emitter, Halt, Helpers, Oversize, Shared, Work};
use super::request::Reading;
use super::scan::Marks;
use super::statement::{Labels, Sink};
use super::{cut, jsonld, lines, mend, turtle, unpack};
use crate::error::{Error, Result};
use crate::runtime::limits::MIB;
use crate::runtime::parallel::{self, lock};

/// Room for the decoder of one open source.
const MEMORY_PER_SOURCE: usize = 96 * MIB;

/// Takes the blocks that one thread parses.
pub(crate) trait Consumer: Sink {
    /// A block starts. `scope` tells its document's blank nodes from those of others.
    fn begin(&mut self, scope: u64);
    fn end(&mut self, id: BlockId, report: BlockReport) -> Result<()>;
    fn finish(self) -> Result<()>;
}

impl Reading<'_> {
    /// Reads the sources into one consumer for each thread.
    pub fn run<C: Consumer>(&self, consumer: impl Fn() -> C + Sync) -> Result<()> {
        let shared = Shared::new(self.limits);
        let (sender, queue) = bounded(2 * (self.limits.threads - 1));
        // Only threads that may still open a source hold a sender, so the queue ends by itself.
        let cutters = (self.limits.memory / 2 / MEMORY_PER_SOURCE).clamp(1, self.limits.threads);
        let (senders, next) = (Mutex::new(vec![sender; cutters]), AtomicUsize::new(0));
        let (start, serial) = (Instant::now(), Mutex::new(Duration::ZERO));
        let work = || {
            let mut worker = Worker {
                reading: self,
                shared: &shared,
                consumer: consumer(),
                marks: Marks::default(),
                range: Vec::new(),
                taking: Duration::ZERO,
                longest_cutting: Duration::ZERO,
            };
            let sender = lock(&senders).pop();
            let outcome = worker.work(sender, &queue, &next);
            if outcome.is_err() {
                shared.stop_from.store(0, Relaxed);
            }
            let mut serial = lock(&serial);
            *serial = worker.longest_cutting.max(*serial);
            drop(serial);
            // Whatever failed, the blocks parsed so far are good for a rerun.
            outcome.and(worker.consumer.finish())
        };
        let outcome = std::thread::scope(|scope| {
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
            let others: Vec<_> = (1..self.limits.threads).filter_map(spawn).collect();
            lock(&senders).truncate(others.len() + 1);
            let own = work();
            let join = |thread: std::thread::ScopedJoinHandle<'_, _>| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            others.into_iter().map(join).fold(own, Result::and)
        });
        parallel::note_loop(start, *lock(&serial));
        outcome
    }
}

struct Worker<'a, C> {
    reading: &'a Reading<'a>,
    shared: &'a Shared,
    consumer: C,
    marks: Marks,
    range: Vec<u8>,
    /// The time spent on work that any thread can take, and on the rest of the longest source.
    taking: Duration,
    longest_cutting: Duration,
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
                let (reading, start, taken) = (self.reading, Instant::now(), self.taking);
                let id = BlockId { source: request.number, index: 0 };
                let mut cutting =
                    Cutting { worker: self, sender: &sender, id, document: None, blocks: None };
                match unpack::source(request, reading, &mut cutting) {
                    Ok(()) | Err(Halt::Stopped) => {}
                    Err(Halt::Failed(error)) => return Err(error),
                    Err(Halt::Io(error)) => return Err(Error::input(&request.source.name, error)),
                }
                let cutting = start.elapsed().saturating_sub(self.taking - taken);
                self.longest_cutting = self.longest_cutting.max(cutting);
                queue.try_iter().take(queue.len()).try_for_each(|work| self.take(work))?;
            }
        }
        queue.iter().try_for_each(|work| self.take(work))
    }

    fn take(&mut self, work: Work) -> Result<()> {
        let start = Instant::now();
        match work {
            Work::Parse(block) => self.parse(block)?,
            Work::Help(help) => help(),
        }
        self.taking += start.elapsed();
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
    fn shared(&self) -> &Shared {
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
