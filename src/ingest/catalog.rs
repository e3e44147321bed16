//! The catalog: all blocks in input order, the merged vocabulary, and a verdict on each document.

use std::ops::Deref;

use rkyv::Archive;

use super::format1;
use super::key::PARTITIONS;
use super::run::{self, Block, Link, Problem, flag};
use super::survey::Survey;
use super::vocabulary::{Size, Vocabulary};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::read::MOST_PROBLEMS;
use crate::runtime::limits::MIB;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Section, Segment, SegmentWriter, Store, StoredRows, varint};

pub(super) const CATALOG: &str = "catalog";
const BLOCKS: usize = 0;
const ITEMS: usize = 1;
const STARTS: usize = 3;
const VARIED: usize = 5;
/// So many passed-over files are named, and all are counted.
const MOST_PASSED_OVER: usize = 1000;
const UNIT_PAIR_BYTES: usize = 32 << 10;
/// A few bad lines do not condemn a short document.
const FEW_LINES: u64 = 10;

/// A line of the input that could not be read.
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, serde::Serialize, Clone, Debug)]
#[non_exhaustive]
pub struct SkippedLine {
    /// The input, or `archive/member`.
    pub file: String,
    /// The line, counted from 1.
    pub line: u64,
    /// What is wrong with it.
    pub reason: String,
    /// How it starts.
    pub excerpt: String,
}

/// A file in a folder or an archive that is not RDF.
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, serde::Serialize, Clone, Debug)]
#[non_exhaustive]
pub struct PassedOver {
    /// The file, or `archive/member`.
    pub file: String,
    /// What it is.
    pub reason: String,
}

#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, Clone, Default)]
pub(crate) struct InputSummary {
    pub documents: u64,
    pub triples: u64,
    pub skipped: u64,
    pub mended: u64,
    pub strays: u64,
    pub skipped_lines: Vec<SkippedLine>,
    pub passed_over: Vec<PassedOver>,
}

#[derive(Archive, rkyv::Serialize, rkyv::Deserialize)]
struct Description {
    runs: Vec<String>,
    units: u32,
    vocabulary: Vocabulary,
    summary: InputSummary,
}

pub(crate) struct Catalog {
    pub vocabulary: Vocabulary,
    pub summary: InputSummary,
    pub(super) runs: Vec<String>,
    /// Into how many ranges of partitions the grouping is cut.
    pub units: usize,
    pub(super) blocks: Box<dyn Deref<Target = [Block]> + Send + Sync>,
    /// For each run, the merged numbers of its items.
    pub(super) items: StoredRows<u32>,
    /// For each run, the position of each of its blocks. Format 1, which is never grouped, lacks it.
    pub(super) starts: Option<StoredRows<u64>>,
    /// For each term, 1 if it is a predicate that is known to be no attribute.
    varied: Option<Section<u8>>,
}

impl Catalog {
    pub fn find(store: &Store) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, CATALOG)? else { return Ok(None) };
        let Description { runs, units, vocabulary, summary } = segment.description()?;
        let items = StoredRows::load(&segment, ITEMS)?;
        let (blocks, starts): (Box<dyn Deref<Target = [Block]> + Send + Sync>, _) = match segment
            .version()
        {
            1 => (Box::new(format1::blocks(store, &runs, &segment.section(BLOCKS)?)?), None),
            _ => (Box::new(segment.section(BLOCKS)?), Some(StoredRows::load(&segment, STARTS)?)),
        };
        let varied = starts.is_some().then(|| segment.section(VARIED)).transpose()?;
        Ok(Some(Self {
            vocabulary,
            summary,
            runs,
            units: units as usize,
            blocks,
            items,
            starts,
            varied,
        }))
    }

    /// Whether it has format 1, which keeps which items each instance has and nothing else.
    pub fn is_bare(&self) -> bool {
        self.starts.is_none()
    }

    #[inline]
    pub(super) fn has_many_values(&self, term: u32) -> bool {
        self.varied.as_ref().is_none_or(|varied| varied[term as usize] == 1)
    }

    pub(super) fn open(store: &Store) -> Result<Self> {
        let message = "it holds no ingested dump; run the job from its first step".into();
        Self::find(store)?.ok_or_else(|| Error::Work { path: store.path().to_owned(), message })
    }

    /// Writes the catalog of a finished reading, or says why the input cannot be used.
    pub(super) fn write(job: &Job<'_>, Survey { runs, mut blocks }: Survey) -> Result<()> {
        let store = &job.store;
        let (mut position, mut document) = (0, 0);
        for block in blocks.iter_mut() {
            document += u64::from(block.is(flag::DOCUMENT));
            (block.position, block.document) = (position, document);
            position += block.records;
        }
        let summary = summarise(store, &runs, &blocks)?;

        let spill = |run: usize| run::open(store, run::SPILL, &runs[run]);
        let size = Size::new(job.limits.vocabulary());
        let (vocabulary, items) =
            Vocabulary::merge(store, runs.len(), |run| spill(run)?.description(), size)?;
        let mut starts =
            Rows::group(store, runs.len(), blocks.len(), |at| [(blocks[at].run as usize, 0)])?;
        for block in &blocks[..] {
            starts.row_mut(block.run as usize)[block.number as usize] = block.position;
        }
        let (mut varied, mut bytes) = (vec![0u8; vocabulary.terms.len()], 0);
        for (run, numbers) in items.view().iter().enumerate() {
            let spill = spill(run)?;
            bytes += spill.len() as usize;
            for &item in &spill.section::<u32>(run::VARIED)?[..] {
                varied[vocabulary.items[numbers[item as usize] as usize].term as usize] = 1;
            }
        }
        // In the join each unit writes to each other, so their square must stay small beside the data.
        let units = (bytes / MIB)
            .min((bytes / UNIT_PAIR_BYTES).isqrt())
            .next_power_of_two()
            .clamp(2, PARTITIONS) as u32;

        let mut writer = SegmentWriter::create(store, CATALOG)?;
        writer.section(&blocks)?;
        items.view().save(&mut writer)?;
        starts.view().save(&mut writer)?;
        writer.section(&varied)?;
        writer.finish(&Description { runs, units, vocabulary, summary })
    }

    /// All of [`Self::links`], in ascending order.
    pub fn sorted_links(&self, store: &Store, kind: Link) -> Result<Array<[u64; 2]>> {
        let mut links = Array::new(store)?;
        self.links(store, kind, |more| links.extend_from_slice(more))?;
        parallel::sort(&mut links, Ord::cmp)?;
        Ok(links)
    }

    /// Visits the hashes of the subject and the object of each statement of a kind.
    pub fn links(
        &self,
        store: &Store,
        kind: Link,
        mut visit: impl FnMut(&[[u64; 2]]) -> Result<()>,
    ) -> Result<()> {
        self.runs
            .iter()
            .try_for_each(|id| visit(&run::open(store, run::RUN, id)?.section(kind as usize)?))
    }
}

fn summarise(store: &Store, runs: &[String], blocks: &[Block]) -> Result<InputSummary> {
    let open = |run: usize| run::open(store, run::RUN, &runs[run]);
    let mut problems: Vec<Problem> = Vec::new();
    let mut fatal: Option<Problem> = None;
    for run in 0..runs.len() {
        problems.extend(open(run)?.description::<Vec<Problem>>()?);
        problems.sort_unstable();
        fatal =
            fatal.into_iter().chain(problems.iter().find(|problem| problem.fatal).cloned()).min();
        problems.truncate(MOST_PROBLEMS);
    }
    let texts = |marker: &Block| -> Result<[String; 2]> {
        let (file, mut buffer) = (run::pieces(store, &runs[marker.run as usize])?, Vec::new());
        let mut bytes = file.read(marker.names, &mut buffer)?;
        Ok([(); 2].map(|()| String::from_utf8_lossy(varint::take_bytes(&mut bytes)).into_owned()))
    };
    let mut summary = InputSummary::default();
    for blocks in blocks.chunk_by(|a, b| a.document == b.document) {
        let sum = |count: fn(&Block) -> u64| blocks.iter().map(count).sum::<u64>();
        let (triples, skipped) = (sum(|block| block.triples), sum(|block| block.skipped));
        let line = |problem: &Problem| {
            let at = blocks
                .iter()
                .position(|block| (block.source, block.index) == (problem.source, problem.block))?;
            Some(blocks[..at].iter().map(|block| block.lines).sum::<u64>() + problem.line + 1)
        };
        if skipped > 0 || blocks.iter().any(|block| block.is(flag::FATAL)) {
            let [file, _] = texts(&blocks[0])?;
            if let Some((problem, line)) =
                fatal.as_ref().and_then(|problem| Some((problem, line(problem)?)))
            {
                let message = match problem.excerpt.as_str() {
                    "" => problem.reason.clone(),
                    text => format!(
                        "{}: {text}; mend the line, or leave out --strict to skip it",
                        problem.reason
                    ),
                };
                return Err(Error::Syntax { file, line, message });
            }
            let first = summary.skipped_lines.len();
            summary.skipped_lines.extend(problems.iter().filter_map(|problem| {
                let (line, Problem { reason, excerpt, .. }) = (line(problem)?, problem.clone());
                Some(SkippedLine { file: file.clone(), line, reason, excerpt })
            }));
            if fatal.is_none() && skipped > triples && (triples == 0 || skipped >= FEW_LINES) {
                let example = summary.skipped_lines.get(first);
                let example = example.map(|bad| format!(" (line {}: {})", bad.line, bad.reason));
                let message = format!(
                    "mostly unreadable: {skipped} lines skipped and {triples} statements read{}; \
                     check that it is RDF, or name its syntax with --format",
                    example.unwrap_or_default()
                );
                return Err(Error::Input { file, message });
            }
        }
        summary.documents += u64::from(blocks[0].is(flag::DOCUMENT));
        summary.triples += triples;
        summary.skipped += skipped;
        summary.mended += sum(|block| block.mended);
        for marker in blocks.iter().filter(|block| block.is(flag::PASSED_OVER)) {
            summary.strays += 1;
            if summary.passed_over.len() < MOST_PASSED_OVER {
                let [file, reason] = texts(marker)?;
                summary.passed_over.push(PassedOver { file, reason });
            }
        }
    }
    match summary.passed_over.first() {
        Some(PassedOver { file, reason }) if summary.documents == 0 => Err(Error::input(
            file,
            format!("it is {reason}, and no other file of the input is RDF either"),
        )),
        _ => Ok(summary),
    }
}
