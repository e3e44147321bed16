//! Writes the *runs* of one thread, one after another. A run holds the records of some whole blocks
//! of input, in [two segments](crate::ingest::runs::segments).
//!
//! A finished run survives a crash. Its buffers are flushed as they fill, so its size does not
//! depend on the memory budget, and the runs stay few.

use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::ingest::model::key::{Key, PARTITIONS};
use crate::ingest::model::needs::Needs;
use crate::ingest::model::object_text::ObjectText;
use crate::ingest::model::vocabulary::Vocabulary;
use crate::ingest::runs::block::{MOST_FAILURES, StoredBlock, StoredProblem};
use crate::ingest::runs::record::{LONGEST_HEADER, Record};
use crate::ingest::runs::sample::{RunSketch, SampledStatement};
use crate::ingest::runs::segments::{self, Relation};
use crate::ingest::runs::statement_log::LogWriter;
use crate::ingest::runs::texts::{TextSet, TextWriter};
use crate::job::Job;
use crate::read::MOST_PROBLEMS;
use crate::store::{BinWriter, Buffer, Extent, SegmentWriter};

/// A run ends after this time, so a crash loses at most this much reading.
const LONGEST_RUN: Duration = Duration::from_secs(60);
/// The size of a thread's first run. Each later run may be twice as large as the one before.
const FIRST_RUN_BYTES: u64 = 8 << 20;
const LARGEST_RUN_BYTES: u64 = 1 << 30;
/// What each list of a run may take of the heap before it moves to a file.
const LIST_BYTES: usize = 128 << 10;

/// The segments of the run that is being written.
struct Files {
    spill: SegmentWriter,
    run: SegmentWriter,
    started: Instant,
}

impl Files {
    #[cold]
    fn create(job: &Job<'_>, most_bytes: u64) -> Result<Box<Self>> {
        let run_id = format!("{:016x}", fastrand::u64(..));
        let create = |prefix| {
            let mut segment = SegmentWriter::create(&job.store, &segments::name(prefix, &run_id))?;
            // What is still buffered when the run is full comes on top.
            segment.reserve(most_bytes + most_bytes / 4 + FIRST_RUN_BYTES / 2).map(|()| segment)
        };
        Ok(Box::new(Self {
            spill: create(segments::SPILL)?,
            run: create(segments::RUN)?,
            started: Instant::now(),
        }))
    }

    #[inline(always)]
    fn get_or_create<'f>(
        slot: &'f mut Option<Box<Self>>,
        job: &Job<'_>,
        most_bytes: u64,
    ) -> Result<&'f mut Self> {
        match slot {
            Some(files) => Ok(files),
            empty => Ok(empty.insert(Self::create(job, most_bytes)?)),
        }
    }
}

pub(super) struct RunWriter<'a> {
    job: &'a Job<'a>,
    /// The files are created when the run gets its first bytes.
    files: Option<Box<Files>>,
    /// A buffer of records for each hash partition.
    partitions: BinWriter,
    texts: TextWriter,
    sample: Buffer<SampledStatement>,
    blocks: Buffer<StoredBlock>,
    /// The pairs of hashes of each [`Relation`].
    relations: [Buffer<[u64; 2]>; Relation::COUNT],
    problems: Vec<StoredProblem>,
    /// The current block's piece of the statement log, if the job keeps one.
    pub log: Option<LogWriter>,
    /// Where the pieces of the earlier blocks are.
    log_pieces: Buffer<Extent>,
    /// The size at which this run ends.
    most_bytes: u64,
    /// The parser takes no error from a statement. So the `add_` methods keep their first error
    /// here, and [`Self::end_block`] returns it.
    deferred_error: Option<Error>,
}

impl<'a> RunWriter<'a> {
    /// The writer takes half of the thread's memory, and leaves the other half to the dictionary.
    pub fn new(job: &'a Job<'a>, keep: Needs) -> Self {
        let store = &job.store;
        let budget = job.limits.per_thread() / 2;
        let record_budget = if keep.texts { budget / 2 } else { budget };
        Self {
            job,
            files: None,
            partitions: BinWriter::new(store, PARTITIONS, record_budget),
            texts: TextWriter::new(store, budget / 4),
            sample: Buffer::new(store, LIST_BYTES),
            blocks: Buffer::new(store, LIST_BYTES),
            relations: std::array::from_fn(|_| Buffer::new(store, LIST_BYTES)),
            problems: Vec::new(),
            log: keep.statement_log.then(LogWriter::default),
            log_pieces: Buffer::new(store, LIST_BYTES),
            most_bytes: FIRST_RUN_BYTES,
            deferred_error: None,
        }
    }

    /// How many blocks of this run have ended. That is also the number of the current block.
    pub fn finished_blocks(&self) -> u64 {
        self.blocks.len() as u64
    }

    #[inline(always)]
    fn defer_error(&mut self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.deferred_error.get_or_insert(error);
        }
    }

    #[inline(always)]
    pub fn add_record(&mut self, key: Key, record: Record<'_>) {
        let outcome = self.write_record(key, record);
        self.defer_error(outcome);
    }

    #[inline(always)]
    fn write_record(&mut self, key: Key, record: Record<'_>) -> Result<()> {
        let fact_bytes = if let Record::Subject { facts, .. } = record { facts.len() } else { 0 };
        let spill = &mut Files::get_or_create(&mut self.files, self.job, self.most_bytes)?.spill;
        let chunk =
            self.partitions.buffer_for(key.bin(PARTITIONS), LONGEST_HEADER + fact_bytes, spill)?;
        record.put(key, chunk);
        Ok(())
    }

    pub fn add_relation(&mut self, relation: Relation, pair: [u64; 2]) {
        let outcome = self.relations[relation.index()].push(pair);
        self.defer_error(outcome);
    }

    #[inline]
    pub fn add_sampled(&mut self, statement: SampledStatement) {
        let outcome = self.sample.push(statement);
        self.defer_error(outcome);
    }

    /// Stores the text of an object, unless it was stored lately.
    #[inline(always)]
    pub fn add_text(&mut self, set: TextSet, key: Key, text: ObjectText<'_>) {
        if self.texts.note_key(set, key) {
            let outcome = Files::get_or_create(&mut self.files, self.job, self.most_bytes)
                .and_then(|files| self.texts.put(set, key, text, &mut files.run));
            self.defer_error(outcome);
        }
    }

    /// Stores a block, or returns the first error that its statements met.
    pub fn end_block(
        &mut self,
        block: StoredBlock,
        payload: &[u8],
        problems: impl Iterator<Item = StoredProblem>,
    ) -> Result<()> {
        if let Some(error) = self.deferred_error.take() {
            return Err(error);
        }
        let run = &mut Files::get_or_create(&mut self.files, self.job, self.most_bytes)?.run;
        let payload = run.piece(payload)?;
        if let Some(log) = &mut self.log {
            self.log_pieces.push(run.piece(log.finish_piece())?)?;
            log.begin_block();
        }
        self.problems.extend(problems);
        if self.problems.len() > 2 * (MOST_PROBLEMS + MOST_FAILURES) {
            StoredProblem::keep_first(&mut self.problems);
        }
        self.blocks.push(StoredBlock { payload, number_in_run: self.finished_blocks(), ..block })
    }

    /// Whether the run should end, because of its size, its age or the size of its dictionary.
    pub fn is_full(&self, dictionary_bytes: usize) -> bool {
        let is_large_or_old = |files: &Files| {
            files.spill.len() + files.run.len() > self.most_bytes
                || files.started.elapsed() > LONGEST_RUN
        };
        dictionary_bytes > self.job.limits.per_thread() / 2
            || self.files.as_deref().is_some_and(is_large_or_old)
    }

    /// Finishes both segments, and makes the writer ready for the next run. The sections are
    /// written in the order of their numbers in [`segments`].
    pub fn publish(
        &mut self,
        vocabulary: &Vocabulary,
        sketches: impl Iterator<Item = RunSketch>,
    ) -> Result<()> {
        let Some(files) = self.files.take() else { return Ok(()) };
        let Files { mut spill, mut run, .. } = *files;
        self.partitions.finish(&mut spill)?;
        self.sample.save(&mut spill)?;
        for sketch in sketches {
            spill.append(&[sketch])?;
        }
        spill.end_section()?;
        spill.finish(vocabulary)?;

        self.blocks.save(&mut run)?;
        self.texts.finish(&mut run)?;
        for pairs in &mut self.relations {
            pairs.save(&mut run)?;
        }
        self.log_pieces.save(&mut run)?;
        StoredProblem::keep_first(&mut self.problems);
        self.most_bytes = LARGEST_RUN_BYTES.min(2 * self.most_bytes);
        run.finish(&std::mem::take(&mut self.problems))
    }
}
