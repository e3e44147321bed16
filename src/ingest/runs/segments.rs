//! The stored form of a run: what one thread made of some whole blocks.
//!
//! `spill-ID` has its [records](crate::ingest::runs::record) in a bin for each partition, and its vocabulary as
//! the description. It is deleted once it is grouped. `run-ID` stays. It lists the blocks, each of
//! which has the names of its subject records as a piece, and holds the [texts](crate::ingest::tables::object_texts).

use bytemuck::{Pod, Zeroable};
use rkyv::{Archive, Deserialize, Serialize};

use crate::error::Result;
use crate::read::{BlockId, MOST_PROBLEMS};
use crate::store::{Extent, PieceReader, Segment, Store, varint};

pub(crate) const SPILL: &str = "spill-";
pub(crate) const RUN: &str = "run-";

/// Opens the `SPILL` or the `RUN` segment of a run.
pub(crate) fn open(store: &Store, kind: &str, id: &str) -> Result<Segment> {
    Segment::open(store, &format!("{kind}{id}"))
}

pub(crate) fn pieces(store: &Store, id: &str) -> Result<PieceReader> {
    PieceReader::open(store, &format!("{RUN}{id}"))
}

/// The names of the `SPILL` or the `RUN` segments of some runs.
pub(crate) fn names(kind: &str, ids: &[String]) -> Vec<String> {
    ids.iter().map(|id| format!("{kind}{id}")).collect()
}

/// The sections of `spill-ID`. The last two serve to choose [common values](crate::ingest::catalog::common_values).
pub(crate) const CHUNKS: usize = 0;
pub(crate) const SAMPLE: usize = 1;
pub(crate) const SKETCHES: usize = 2;
/// The sections of `run-ID`.
pub(crate) const BLOCKS: usize = 0;
pub(crate) const TEXTS: usize = 1;

/// The statements whose two ends are kept, as hashes. Each kind has a section of `run-ID`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Relation {
    SubClassOf = 2,
    SameAs = 3,
    /// From a predicate to the entity that has its labels: `wikibase:directClaim`, turned round.
    LabelledBy = 4,
}

pub(crate) mod flag {
    pub const DOCUMENT: u32 = 1;
    pub const PASSED_OVER: u32 = 1 << 1;
    pub const END: u32 = 1 << 2;
    pub const TRUSTING: u32 = 1 << 3;
    pub const NEEDS_ORDER: u32 = 1 << 4;
    /// The block has a problem that nothing can be read past.
    pub const FATAL: u32 = 1 << 6;
    pub const IN_TASK: u32 = 1 << 7;
    pub const SEAM: u32 = 1 << 8;
    /// It marks a file that could not be read to its end.
    pub const FAILED: u32 = 1 << 9;
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct StoredBlock {
    pub source: u32,
    pub flags: u32,
    pub index: u64,
    /// Its place in the run.
    pub number: u64,
    pub records: u64,
    /// Where its names are. A marker has its text there.
    pub names: Extent,
    pub lines: u64,
    pub triples: u64,
    pub skipped: u64,
    pub mended: u64,
    pub dropped: u64,
    /// The catalog fills in the rest: the run's number, and the number of the first record and of
    /// the document in the whole input.
    pub run: u64,
    pub position: u64,
    pub document: u64,
}

impl StoredBlock {
    pub fn id(&self) -> BlockId {
        BlockId { source: self.source, index: self.index }
    }

    pub fn is(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}

/// A line that could not be read. A list of the first ones describes `run-ID`.
#[derive(Archive, Serialize, Deserialize, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StoredProblem {
    pub source: u32,
    pub block: u64,
    /// Counted from 0 within the block.
    pub line: u64,
    pub fatal: bool,
    pub reason: String,
    pub excerpt: String,
}

/// So many files that failed or were passed over are named, and all are counted.
pub(crate) const MOST_FAILURES: usize = 1000;

impl StoredProblem {
    /// Sorts them, and keeps the first of the fatal ones and of the others.
    pub fn keep_first(problems: &mut Vec<Self>) {
        problems.sort_unstable();
        let mut room = [MOST_PROBLEMS, MOST_FAILURES];
        problems.retain(|own| {
            room[usize::from(own.fatal)]
                .checked_sub(1)
                .map(|left| room[usize::from(own.fatal)] = left)
                .is_some()
        });
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum NameKind {
    #[default]
    Iri,
    Blank,
    Anonymous,
    /// Only among the texts.
    Literal,
}

impl NameKind {
    /// From the number that a stored name starts with.
    #[inline]
    pub fn of(head: u64) -> Self {
        [Self::Iri, Self::Blank, Self::Anonymous, Self::Literal][head as usize & 3]
    }
}

/// Writes a name as the length that it shares with the one before, and the rest.
#[inline]
pub(crate) fn put_name(out: &mut Vec<u8>, kind: NameKind, name: &[u8], before: &[u8]) {
    let words = name.as_chunks::<8>().0.iter().zip(before.as_chunks::<8>().0);
    let whole = 8 * words.take_while(|(a, b)| a == b).count();
    let shared =
        whole + name[whole..].iter().zip(&before[whole..]).take_while(|(a, b)| a == b).count();
    varint::put(out, (shared as u64) << 2 | kind as u64);
    varint::put_bytes(out, &name[shared..]);
}

/// Turns the name before into the next one.
#[inline]
pub(crate) fn take_name(input: &mut &[u8], name: &mut Vec<u8>) -> NameKind {
    let head = varint::take(input);
    name.truncate((head >> 2) as usize);
    name.extend_from_slice(varint::take_bytes(input));
    NameKind::of(head)
}
