//! The stored form of a run: what one thread made of some whole blocks.
//!
//! `spill-ID` has two sections for each partition, and is deleted once it is grouped:
//! - subject records: key, record number less the partition's last, count, entries;
//! - object records: key, item.
//!
//! A *record* is a stretch of statements with one subject. `run-ID` lists the blocks, and holds
//! each record's name, which only the writers read.

use bytemuck::{Pod, Zeroable};
use rkyv::{Archive, Deserialize, Serialize};

use crate::error::Result;
use crate::read::BlockId;
use crate::store::{Segment, Store, varint};

pub(super) const SPILL: &str = "spill-";
pub(super) const RUN: &str = "run-";

/// Opens the `SPILL` or the `RUN` segment of a run.
pub(super) fn open(store: &Store, kind: &str, id: &str) -> Result<Segment> {
    Segment::open(store, &format!("{kind}{id}"))
}

/// The sections of `run-ID`.
pub(super) const BLOCKS: usize = 0;
pub(super) const NAMES: usize = 1;

/// The statements whose two ends are kept, as hashes. Each kind has a section of `run-ID`.
#[derive(Clone, Copy)]
pub(crate) enum Link {
    SubClassOf = 2,
    SameAs = 3,
}

pub(super) mod flag {
    pub const DOCUMENT: u32 = 1;
    pub const PASSED_OVER: u32 = 1 << 1;
    pub const END: u32 = 1 << 2;
    pub const RANGED: u32 = 1 << 3;
    pub const NEEDS_ORDER: u32 = 1 << 4;
    pub const BOUND_TO_READING: u32 = 1 << 5;
    /// The block has a problem that ends the job.
    pub const FATAL: u32 = 1 << 6;
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Block {
    pub source: u32,
    pub flags: u32,
    pub index: u64,
    /// The number of its first record in the run.
    pub first_record: u64,
    pub records: u64,
    /// Where its names are. A marker has its text there.
    pub names: [u64; 2],
    pub lines: u64,
    pub triples: u64,
    pub skipped: u64,
    pub mended: u64,
    /// The catalog fills in the rest: the run's number, and the number of the first record and of
    /// the document in the whole input.
    pub run: u64,
    pub position: u64,
    pub document: u64,
}

impl Block {
    pub fn id(&self) -> BlockId {
        BlockId { source: self.source, index: self.index }
    }

    pub fn is(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    pub fn names<'a>(&self, section: &'a [u8]) -> &'a [u8] {
        section.get(self.names[0] as usize..self.names[1] as usize).unwrap_or_default()
    }
}

/// A line that could not be read. A list of the first ones describes `run-ID`.
#[derive(Archive, Serialize, Deserialize, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Problem {
    pub source: u32,
    pub block: u64,
    /// Counted from 0 within the block.
    pub line: u64,
    pub fatal: bool,
    pub reason: String,
    pub excerpt: String,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum NameKind {
    #[default]
    Iri,
    Blank,
    Anonymous,
}

/// Writes a name as the length that it shares with the one before, and the rest.
#[inline]
pub(super) fn put_name(out: &mut Vec<u8>, kind: NameKind, name: &[u8], before: &[u8]) {
    let words = name.as_chunks::<8>().0.iter().zip(before.as_chunks::<8>().0);
    let whole = 8 * words.take_while(|(a, b)| a == b).count();
    let shared =
        whole + name[whole..].iter().zip(&before[whole..]).take_while(|(a, b)| a == b).count();
    varint::put(out, (shared as u64) << 2 | kind as u64);
    varint::put_bytes(out, &name[shared..]);
}

/// Turns the name before into the next one.
#[inline]
pub(super) fn take_name(input: &mut &[u8], name: &mut Vec<u8>) -> NameKind {
    let head = varint::take(input);
    name.truncate((head >> 2) as usize);
    name.extend_from_slice(varint::take_bytes(input));
    match head & 3 {
        0 => NameKind::Iri,
        1 => NameKind::Blank,
        _ => NameKind::Anonymous,
    }
}
