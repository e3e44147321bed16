//! The threads that read: *sources* (files and pipes) go in, and each thread's [`Consumer`] gets
//! the statements of the *blocks* (parts of about 256 KiB) that this thread has parsed.
//!
//! The threads share one bounded queue. Some are *cutters*: each opens the next source, cuts it
//! into blocks and queues them, and parses a block itself whenever the queue is full. The other
//! threads, and the cutters once no source is left, take work from the queue. So decompression
//! overlaps parsing and files are read side by side, with no thread beyond those allowed.
//!
//! The queue also holds [`Task`]s, which are parts of a source that one thread both cuts and
//! parses, and [`Offer`]s, which are optional work for a cutter, such as decoding ahead.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{panic, thread};

use crossbeam_channel::{Receiver, Sender, bounded};
use xxhash_rust::xxh3::xxh3_64;

use super::cpu_time::{cpu_time, parallel_work, serial_time};
use super::emitter::{Emitter, Task};
use super::halt::Halt;
use super::helpers::{Helpers, Offer};
use super::parsers::Parsers;
use super::request::{Reading, Request};
use super::shared::Shared;
use crate::error::Result;
use crate::read::block::{BlockId, BlockReport, Document, Marker};
use crate::read::payload::{Block, Payload};
use crate::read::statement::Sink;
use crate::read::unpack;
use crate::runtime::limits::MIB;
use crate::runtime::parallel::{self, lock};

/// Room for the decoder of one open source.
const MEMORY_PER_SOURCE: usize = 96 * MIB;

/// Takes the blocks that one thread parses: for each, `begin`, its statements, and `end`.
pub(crate) trait Consumer: Sink {
    /// A block starts. `scope` tells its document's blank nodes from those of other documents.
    fn begin(&mut self, scope: u64);

    fn end(&mut self, id: BlockId, report: BlockReport) -> Result<()>;

    /// The thread has no more blocks. This is called after a failure too.
    fn finish(self) -> Result<()>;
}

impl Reading<'_> {
    /// Reads the sources into one consumer for each thread.
    pub fn run<C: Consumer>(&self, new_consumer: impl Fn() -> C + Sync) -> Result<()> {
        let shared = Shared::new(self.limits);
        let (sender, queue) = bounded(2 * (self.limits.threads - 1));
        // A thread that gets a sender is a cutter. The queue closes when the last one is done.
        let senders = Mutex::new(vec![sender; self.cutter_count()]);
        let next_request = AtomicUsize::new(0);
        let start = Instant::now();
        let longest_serial_work = Mutex::new(Duration::ZERO);
        let run_worker = || {
            let mut worker = Worker {
                reading: self,
                shared: &shared,
                consumer: new_consumer(),
                parsers: Parsers::new(self, &shared),
                longest_serial_work: Duration::ZERO,
            };
            let sender = lock(&senders).pop();
            let outcome = worker.run(sender, &queue, &next_request);
            if outcome.is_err() {
                shared.stop_from.store(0, Relaxed);
            }
            let mut longest = lock(&longest_serial_work);
            *longest = worker.longest_serial_work.max(*longest);
            drop(longest);
            // Whatever failed, the blocks parsed so far are good for a rerun.
            outcome.and(worker.consumer.finish())
        };
        let outcome = thread::scope(|scope| {
            let spawn = |_| thread::Builder::new().spawn_scoped(scope, run_worker).ok();
            let spawned: Vec<_> = (1..self.limits.threads).filter_map(spawn).collect();
            // If threads could not be started, a sender that none takes would keep the queue open.
            lock(&senders).truncate(spawned.len() + 1);
            let mut outcome = run_worker();
            for thread in spawned {
                let joined = thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause));
                outcome = outcome.and(joined);
            }
            outcome
        });
        parallel::note_loop(start, *lock(&longest_serial_work));
        outcome
    }

    /// How many sources may be open at once.
    fn cutter_count(&self) -> usize {
        // Streams are written one after another, so a thread that opened the next would only wait.
        if self.requests.iter().any(|request| request.source.is_stream()) {
            return 1;
        }
        (self.limits.memory / 2 / MEMORY_PER_SOURCE).clamp(1, self.limits.threads)
    }
}

/// What the queue holds.
enum Work {
    Parse(Block),
    /// A part of a source to cut and parse, and where in the source it starts.
    Task(Cursor, Task),
    Help(Offer),
}

/// Where the cutting of a source has got to.
#[derive(Clone, Default)]
struct Cursor {
    next_id: BlockId,
    document: Option<Arc<Document>>,
    assumes_independent_lines: bool,
    in_task: bool,
}

/// The state of one thread.
struct Worker<'a, C> {
    reading: &'a Reading<'a>,
    shared: &'a Shared,
    consumer: C,
    parsers: Parsers<'a>,
    /// The longest CPU time of the cutting of one source or of one task, which cannot be shared.
    longest_serial_work: Duration,
}

impl<C: Consumer> Worker<'_, C> {
    fn run(
        &mut self,
        sender: Option<Sender<Work>>,
        queue: &Receiver<Work>,
        next_request: &AtomicUsize,
    ) -> Result<()> {
        if let Some(sender) = sender {
            while let Some(request) = self.reading.requests.get(next_request.fetch_add(1, Relaxed))
            {
                self.cut_source(request, &sender)?;
                for work in queue.try_iter().take(queue.len()) {
                    self.perform(work)?;
                }
            }
        }
        queue.iter().try_for_each(|work| self.perform(work))
    }

    fn cut_source(&mut self, request: &Request<'_>, sender: &Sender<Work>) -> Result<()> {
        let reading = self.reading;
        let start = serial_time();
        let next_id = BlockId { source: request.number, index: 0 };
        let cursor = Cursor { next_id, ..Cursor::default() };
        let mut emitter = WorkerEmitter { worker: self, sender: Some(sender), cursor, parts: None };
        unpack::read_source(request, reading, &mut emitter)
            .or_else(|halt| halt.into_result(&request.source.name))?;
        self.note_serial_work(serial_time().saturating_sub(start));
        Ok(())
    }

    fn perform(&mut self, work: Work) -> Result<()> {
        parallel_work(|| match work {
            Work::Parse(block) => self.parse(block),
            Work::Task(cursor, task) => self.run_task(cursor, task),
            Work::Help(offer) => {
                offer();
                Ok(())
            }
        })
    }

    fn run_task(&mut self, cursor: Cursor, task: Task) -> Result<()> {
        let reading = self.reading;
        let document = cursor.document.clone();
        let start = cpu_time();
        let mut emitter = WorkerEmitter { worker: self, sender: None, cursor, parts: None };
        let outcome = task(reading, &mut emitter)
            .and_then(|boundary| emitter.mark(Marker::SplitBoundary(boundary)));
        self.note_serial_work(cpu_time() - start);
        let name = document.as_ref().map_or("", |document| &document.name);
        outcome.or_else(|halt| halt.into_result(name))
    }

    fn parse(&mut self, Block { id, document, payload, mut report }: Block) -> Result<()> {
        self.consumer.begin(document.scope);
        self.parsers.parse(payload, &document, &mut self.consumer, &mut report)?;
        let has_failed = report.refused || document.strict && report.skipped > 0;
        if report.needs_order || has_failed && !self.reading.options.keep_going {
            self.shared.stop_from.fetch_min(id.source, Relaxed);
        }
        self.consumer.end(id, report)
    }

    fn note_serial_work(&mut self, time: Duration) {
        self.longest_serial_work = self.longest_serial_work.max(time);
    }
}

/// A worker while it cuts a source or a task.
struct WorkerEmitter<'w, 'a, C> {
    worker: &'w mut Worker<'a, C>,
    /// `None` within a task, whose blocks the worker parses itself.
    sender: Option<&'w Sender<Work>>,
    cursor: Cursor,
    /// The number of blocks and tasks, if the source is divided among a cluster job's processes.
    parts: Option<u64>,
}

impl<C: Consumer> WorkerEmitter<'_, '_, C> {
    /// Numbers the next block or task. Returns the id, unless another process is to read it.
    fn take_id(&mut self) -> Result<Option<BlockId>, Halt> {
        let reading = self.worker.reading;
        reading.options.cancel.check()?;
        let id = self.cursor.next_id;
        if id.source >= self.worker.shared.stop_from.load(Relaxed) {
            return Err(Halt::Stopped);
        }
        self.cursor.next_id = id.next(self.cursor.in_task);
        let is_in_share = |parts| reading.share.holds(id.place_in_source(), parts);
        Ok(self.parts.is_none_or(is_in_share).then_some(id))
    }

    /// Like [`Self::take_id`], but also `None` for a block that an earlier run has read.
    fn take_unread_id(&mut self) -> Result<Option<BlockId>, Halt> {
        Ok(self.take_id()?.filter(|&id| !self.worker.reading.done.has_block(id)))
    }

    fn new_report(&self) -> BlockReport {
        BlockReport {
            is_speculative: self.cursor.assumes_independent_lines,
            in_task: self.cursor.in_task,
            ..BlockReport::default()
        }
    }

    /// Queues work or, if the queue is full, does it.
    fn queue_or_perform(&mut self, work: Work) -> Result<(), Halt> {
        let unqueued = match self.sender {
            Some(sender) => match sender.try_send(work) {
                Ok(()) => return Ok(()),
                Err(error) => error.into_inner(),
            },
            None => work,
        };
        Ok(self.worker.perform(unqueued)?)
    }

    /// Hands the consumer a block without statements.
    fn report_empty_block(&mut self, id: BlockId, report: BlockReport) -> Result<(), Halt> {
        self.worker.consumer.begin(0);
        Ok(self.worker.consumer.end(id, report)?)
    }
}

impl<C: Consumer> Emitter for WorkerEmitter<'_, '_, C> {
    fn shared(&self) -> &Shared {
        self.worker.shared
    }

    fn helpers(&self) -> Helpers {
        match self.sender.cloned() {
            Some(sender) => Helpers::new(move |offer| _ = sender.try_send(Work::Help(offer))),
            None => Helpers::none(),
        }
    }

    fn buffer(&mut self) -> Vec<u8> {
        lock(&self.worker.shared.spare_buffers).pop().unwrap_or_default()
    }

    fn begin_document(&mut self, name: &str, url: &str) -> Result<(), Halt> {
        let options = self.worker.reading.options;
        let BlockId { source, index } = self.cursor.next_id;
        self.cursor.document = Some(Arc::new(Document {
            name: name.to_owned(),
            base: options.base.as_deref().unwrap_or(url).to_owned(),
            // The scope is never 0, which is that of blocks without a document.
            scope: xxh3_64(bytemuck::bytes_of(&[u64::from(source), index])) | 1,
            format: options.format,
            strict: options.strict,
        }));
        self.mark(Marker::Document(name.to_owned()))
    }

    fn mark(&mut self, marker: Marker) -> Result<(), Halt> {
        let Some(id) = self.take_unread_id()? else { return Ok(()) };
        let mut report = self.new_report();
        if matches!(marker, Marker::SplitBoundary(_)) {
            report.in_task = false;
        }
        report.marker = Some(marker);
        self.report_empty_block(id, report)
    }

    fn emit(&mut self, payload: Payload, parse_now: bool) -> Result<(), Halt> {
        let Some(id) = self.take_unread_id()? else { return Ok(()) };
        let Some(document) = self.cursor.document.clone() else { return Ok(()) };
        let work = Work::Parse(Block { id, document, payload, report: self.new_report() });
        if parse_now { Ok(self.worker.perform(work)?) } else { self.queue_or_perform(work) }
    }

    fn delegate(&mut self, task: Task) -> Result<(), Halt> {
        // Tasks do not nest. An inner one becomes part of the task around it.
        if self.cursor.in_task {
            return task(self.worker.reading, self).map(drop);
        }
        let cursor = Cursor { in_task: true, ..self.cursor.clone() };
        match self.take_id()? {
            Some(id) if !self.worker.reading.done.has_task(id) => {
                self.queue_or_perform(Work::Task(cursor, task))
            }
            _ => Ok(()),
        }
    }

    fn divide(&mut self, parts: u64) {
        self.parts = Some(parts);
    }

    fn assume_independent_lines(&mut self) {
        self.cursor.assumes_independent_lines = true;
    }

    fn request_ordered_read(&mut self) -> Halt {
        let id = self.cursor.next_id;
        self.worker.shared.stop_from.fetch_min(id.source, Relaxed);
        let report = BlockReport {
            is_speculative: true,
            needs_order: true,
            in_task: true,
            ..BlockReport::default()
        };
        self.report_empty_block(id, report).err().unwrap_or(Halt::Stopped)
    }
}
