//! Spreads the reading over threads.
//!
//! Every thread does whatever is most useful: it parses a queued block, or else opens the next
//! source and cuts it, parsing a block itself whenever the queue is full. So decompression
//! overlaps parsing and files are read side by side, with no thread beyond those allowed.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::cpu_time::{bound_time, cpu_time, unbound};
use super::emitter::{Cursor, Delegated, Emitter, Halt, Helpers, Shared, Work};
use super::parsers::Parsers;
use super::request::Reading;
use crate::error::{Error, Result};
use crate::read::block::{Block, BlockId, BlockReport, Document, Marker, Payload};
use crate::read::statement::Sink;
use crate::read::unpack;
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
        // Streams are written one after another, so a thread that opened the next would only wait.
        let cutters =
            if self.requests.iter().any(|own| own.source.is_stream()) { 1 } else { cutters };
        let (senders, next) = (Mutex::new(vec![sender; cutters]), AtomicUsize::new(0));
        let (start, serial) = (Instant::now(), Mutex::new(Duration::ZERO));
        let work = || {
            let mut worker = Worker {
                reading: self,
                shared: &shared,
                consumer: consumer(),
                parsers: Parsers::new(self, &shared),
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
    parsers: Parsers<'a>,
    /// The time of the longest work that only one thread can do.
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
                let (reading, start) = (self.reading, bound_time());
                let cursor = Cursor {
                    id: BlockId { source: request.number, index: 0 },
                    ..Cursor::default()
                };
                let mut cutting =
                    Cutting { worker: self, sender: Some(&sender), cursor, blocks: None };
                settled(unpack::source(request, reading, &mut cutting), &request.source.name)?;
                let cutting = bound_time().saturating_sub(start);
                self.longest_cutting = self.longest_cutting.max(cutting);
                queue.try_iter().take(queue.len()).try_for_each(|work| self.take(work))?;
            }
        }
        queue.iter().try_for_each(|work| self.take(work))
    }

    fn take(&mut self, work: Work) -> Result<()> {
        unbound(|| match work {
            Work::Parse(block) => self.parse(block),
            Work::Help(help) => {
                help();
                Ok(())
            }
            Work::Cut(cursor, task) => {
                let (reading, document, start) =
                    (self.reading, cursor.document.clone(), cpu_time());
                let mut cutting = Cutting { worker: self, sender: None, cursor, blocks: None };
                let outcome = task(reading, &mut cutting)
                    .and_then(|seam| cutting.mark(Marker::SplitBoundary(seam)));
                self.longest_cutting = self.longest_cutting.max(cpu_time() - start);
                settled(outcome, document.as_ref().map_or("", |own| &own.name))
            }
        })
    }

    fn parse(&mut self, Block { id, document, content, mut report }: Block) -> Result<()> {
        self.consumer.begin(document.scope);
        self.parsers.parse(content, &document, &mut self.consumer, &mut report)?;
        let fails = report.refused || document.strict && report.skipped > 0;
        if report.needs_order || fails && !self.reading.options.keep_going {
            self.shared.stop_from.fetch_min(id.source, Relaxed);
        }
        self.consumer.end(id, report)
    }
}

/// A halt is an error unless a block has recorded its cause.
fn settled(outcome: Result<(), Halt>, file: &str) -> Result<()> {
    match outcome {
        Ok(()) | Err(Halt::Stopped | Halt::Refused) => Ok(()),
        Err(Halt::Failed(error)) => Err(error),
        Err(Halt::Io(error)) => Err(Error::input(file, error)),
    }
}

/// A worker while it cuts a source. Within a task it has no queue, and parses all blocks itself.
struct Cutting<'w, 'a, C> {
    worker: &'w mut Worker<'a, C>,
    sender: Option<&'w Sender<Work>>,
    cursor: Cursor,
    /// The number of blocks or tasks, if they are shared out.
    blocks: Option<u64>,
}

impl<C: Consumer> Cutting<'_, '_, C> {
    /// Numbers the next block or task, and returns the number if it falls to this share.
    fn advance(&mut self) -> Result<Option<BlockId>, Halt> {
        self.worker.reading.options.cancel.check()?;
        let (id, share) = (self.cursor.id, self.worker.reading.share);
        if id.source >= self.worker.shared.stop_from.load(Relaxed) {
            return Err(Halt::Stopped);
        }
        self.cursor.id = id.next(self.cursor.in_task);
        Ok(self.blocks.is_none_or(|blocks| share.holds(id.place_in_source(), blocks)).then_some(id))
    }

    /// The same for a block, if it is still unread.
    fn claim(&mut self) -> Result<Option<(BlockId, BlockReport)>, Halt> {
        let id = self.advance()?.filter(|&id| !self.worker.reading.done.has_block(id));
        let Cursor { trusting, in_task, .. } = self.cursor;
        Ok(id.map(|id| (id, BlockReport { trusting, in_task, ..BlockReport::default() })))
    }

    fn hand_on(&mut self, work: Work, now: bool) -> Result<(), Halt> {
        let refused = match self.sender.filter(|_| !now) {
            Some(sender) => sender.try_send(work).err().map(|error| error.into_inner()),
            None => Some(work),
        };
        Ok(refused.map_or(Ok(()), |work| self.worker.take(work))?)
    }

    fn report(&mut self, id: BlockId, report: BlockReport) -> Result<(), Halt> {
        self.worker.consumer.begin(0);
        Ok(self.worker.consumer.end(id, report)?)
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
        let (options, id) = (self.worker.reading.options, self.cursor.id);
        self.cursor.document = Some(Arc::new(Document {
            name: name.to_owned(),
            base: options.base.as_deref().unwrap_or(base).to_owned(),
            scope: xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&[
                u64::from(id.source),
                id.index,
            ])) | 1,
            format: options.format,
            strict: options.strict,
        }));
        self.mark(Marker::Document(name.to_owned()))
    }

    fn mark(&mut self, marker: Marker) -> Result<(), Halt> {
        let Some((id, report)) = self.claim()? else { return Ok(()) };
        let in_task = report.in_task && !matches!(marker, Marker::SplitBoundary(_));
        self.report(id, BlockReport { marker: Some(marker), in_task, ..report })
    }

    fn emit(&mut self, content: Payload, now: bool) -> Result<(), Halt> {
        let (Some((id, report)), Some(document)) = (self.claim()?, self.cursor.document.clone())
        else {
            return Ok(());
        };
        self.hand_on(Work::Parse(Block { id, document, content, report }), now)
    }

    fn delegate(&mut self, task: Delegated) -> Result<(), Halt> {
        if self.cursor.in_task {
            return task(self.worker.reading, self).map(drop);
        }
        let cursor = Cursor { in_task: true, ..self.cursor.clone() };
        match self.advance()? {
            Some(id) if !self.worker.reading.done.has_task(id) => {
                self.hand_on(Work::Cut(cursor, task), false)
            }
            _ => Ok(()),
        }
    }

    fn divide(&mut self, blocks: u64) {
        self.blocks = Some(blocks);
    }

    fn trust(&mut self) {
        self.cursor.trusting = true;
    }

    fn distrust(&mut self) -> Halt {
        let id = self.cursor.id;
        self.worker.shared.stop_from.fetch_min(id.source, Relaxed);
        let report = BlockReport {
            trusting: true,
            needs_order: true,
            in_task: true,
            ..BlockReport::default()
        };
        self.report(id, report).err().unwrap_or(Halt::Stopped)
    }

    fn helpers(&self) -> Helpers {
        Helpers(self.sender.cloned())
    }
}
