//! Writes the runs of one thread. A run's size does not depend on the memory, so they stay few.

use std::time::{Duration, Instant};

use crate::error::Result;
use crate::ingest::catalog::common_values::{RunSketch, SampledStatement};
use crate::ingest::model::key::{Key, PARTITIONS};
use crate::ingest::model::vocabulary::Vocabulary;
use crate::ingest::runs::record::{LONGEST_HEAD, Record};
use crate::ingest::runs::segments::{
    self as run, MOST_FAILURES, Relation, StoredBlock, StoredProblem,
};
use crate::ingest::tables::object_texts::{ObjectText, Shelf, TextWriter};
use crate::job::Job;
use crate::read::MOST_PROBLEMS;
use crate::store::{Buffer, Scatter, SegmentWriter};

/// At most this much reading is lost to a crash.
const LONGEST_RUN: Duration = Duration::from_secs(60);
/// Each run is twice as large as the one before, up to the second size.
const FIRST_RUN: u64 = 8 << 20;
const LARGEST_RUN: u64 = 1 << 30;
const LIST_BYTES: usize = 128 << 10;

struct Files {
    spill: SegmentWriter,
    run: SegmentWriter,
    started: Instant,
}

pub(crate) struct RunWriter<'a> {
    job: &'a Job<'a>,
    /// They are made when the run gets its first bytes.
    files: Option<Box<Files>>,
    scatter: Scatter,
    texts: TextWriter,
    sample: Buffer<SampledStatement>,
    blocks: Buffer<StoredBlock>,
    /// For each kind of [`Relation`].
    links: [Buffer<[u64; 2]>; 3],
    problems: Vec<StoredProblem>,
    most_bytes: u64,
}

#[cold]
fn create(job: &Job<'_>) -> Result<Box<Files>> {
    let id = fastrand::u64(..);
    let create = |kind| SegmentWriter::create(&job.store, &format!("{kind}{id:016x}"));
    Ok(Box::new(Files {
        spill: create(run::SPILL)?,
        run: create(run::RUN)?,
        started: Instant::now(),
    }))
}

#[inline(always)]
fn open<'f>(files: &'f mut Option<Box<Files>>, job: &Job<'_>) -> Result<&'f mut Files> {
    match files {
        Some(files) => Ok(files),
        none => Ok(none.insert(create(job)?)),
    }
}

impl<'a> RunWriter<'a> {
    /// It takes half of the thread's memory, and leaves the rest to the dictionary.
    pub fn new(job: &'a Job<'a>, with_texts: bool) -> Self {
        let (store, budget) = (&job.store, job.limits.per_thread() / 2);
        Self {
            job,
            files: None,
            scatter: Scatter::new(store, PARTITIONS, if with_texts { budget / 2 } else { budget }),
            texts: TextWriter::new(store, budget / 4),
            sample: Buffer::new(store, LIST_BYTES),
            blocks: Buffer::new(store, LIST_BYTES),
            links: std::array::from_fn(|_| Buffer::new(store, LIST_BYTES)),
            problems: Vec::new(),
            most_bytes: FIRST_RUN,
        }
    }

    /// The finished blocks of this run, which is the number of the open one.
    pub fn blocks(&self) -> u64 {
        self.blocks.len() as u64
    }

    #[inline(always)]
    pub fn record(&mut self, key: Key, record: Record<'_>) -> Result<()> {
        let facts = if let Record::Subject { facts, .. } = record { facts.len() } else { 0 };
        let spill = &mut open(&mut self.files, self.job)?.spill;
        record.put(key, self.scatter.room(key.bin(PARTITIONS), LONGEST_HEAD + facts, spill)?);
        Ok(())
    }

    pub fn link(&mut self, kind: Relation, ends: [u64; 2]) -> Result<()> {
        self.links[kind as usize - Relation::SubClassOf as usize].push(ends)
    }

    #[inline]
    pub fn sample(&mut self, statement: SampledStatement) -> Result<()> {
        self.sample.push(statement)
    }

    #[inline]
    pub fn text(&mut self, shelf: Shelf, key: Key, text: ObjectText<'_>) -> Result<()> {
        if !self.texts.is_new(shelf, key) {
            return Ok(());
        }
        self.texts.put(shelf, key, text, &mut open(&mut self.files, self.job)?.run)
    }

    pub fn end_block(
        &mut self,
        block: StoredBlock,
        names: &[u8],
        problems: impl Iterator<Item = StoredProblem>,
    ) -> Result<()> {
        let names = open(&mut self.files, self.job)?.run.piece(names)?;
        self.problems.extend(problems);
        if self.problems.len() > 2 * (MOST_PROBLEMS + MOST_FAILURES) {
            StoredProblem::keep_first(&mut self.problems);
        }
        self.blocks.push(StoredBlock { names, number: self.blocks(), ..block })
    }

    /// Whether the run should end, given what its dictionary takes.
    pub fn is_full(&self, dictionary: usize) -> bool {
        let is_long = |files: &Files| {
            files.spill.len() + files.run.len() > self.most_bytes
                || files.started.elapsed() > LONGEST_RUN
        };
        dictionary > self.job.limits.per_thread() / 2 || self.files.as_deref().is_some_and(is_long)
    }

    pub fn publish(
        &mut self,
        vocabulary: &Vocabulary,
        sketches: impl Iterator<Item = RunSketch>,
    ) -> Result<()> {
        let Some(files) = self.files.take() else { return Ok(()) };
        let Files { mut spill, mut run, .. } = *files;
        self.scatter.finish(&mut spill)?;
        self.sample.save(&mut spill)?;
        for sketch in sketches {
            spill.append(&[sketch])?;
        }
        spill.end_section()?;
        spill.finish(vocabulary)?;
        self.blocks.save(&mut run)?;
        self.texts.finish(&mut run)?;
        self.links.iter_mut().try_for_each(|links| links.save(&mut run))?;
        StoredProblem::keep_first(&mut self.problems);
        self.most_bytes = LARGEST_RUN.min(2 * self.most_bytes);
        run.finish(&std::mem::take(&mut self.problems))
    }
}
