//! What is stored about each *block*, a piece of the input that one thread parsed.
//!
//! A block has counts, flags and a payload. The payload of an ordinary block is the
//! [front-coded](super::front_coding) names of its subjects. A *marker* is a block without
//! statements that says something about its source, such as "a document begins". Its payload is up
//! to two fields, each a length and that many bytes.

use bytemuck::{Pod, Zeroable};
use rkyv::{Archive, Deserialize, Serialize};

use super::segments::{self, RUN};
use crate::error::Result;
use crate::read::{BlockId, MOST_PROBLEMS, SplitBoundary};
use crate::store::{Extent, PieceReader, Store, varint};

/// At most this many files that failed or were passed over are named. All are counted.
pub(crate) const MOST_FAILURES: usize = 1000;

/// The bits of [`StoredBlock::flags`].
pub(crate) mod flag {
    /// Marks the start of a document. The payload is its name.
    pub const DOCUMENT: u32 = 1;
    /// Marks a file that is not RDF. The payload is its name and the reason.
    pub const PASSED_OVER: u32 = 1 << 1;
    /// Marks the end of a source.
    pub const END: u32 = 1 << 2;
    /// The block was cut on the assumption that the lines of its source are independent.
    pub const SPECULATIVE: u32 = 1 << 3;
    /// The block's lines depend on each other, so its source must be read in order.
    pub const NEEDS_ORDER: u32 = 1 << 4;
    /// The block has a problem that reading cannot go past.
    pub const FATAL: u32 = 1 << 6;
    /// Another block of the same task follows. A *task* is a part of a source that one thread cuts
    /// into blocks and parses by itself.
    pub const TASK_CONTINUES: u32 = 1 << 7;
    /// Marks the end of a *split*, a part of a compressed file that is decoded by itself. The
    /// payload is the split's boundary.
    pub const SPLIT_BOUNDARY: u32 = 1 << 8;
    /// Marks a file that could not be read to its end. The payload is its name and the reason.
    pub const FAILED: u32 = 1 << 9;
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct StoredBlock {
    /// The number of the input file or pipe.
    pub source: u32,
    pub flags: u32,
    /// Orders the blocks of a source.
    pub index: u64,
    pub number_in_run: u64,
    /// How many subject records the block has. Each of them has a name in the payload.
    pub records: u64,
    /// Where the payload is in the segment `run-ID`.
    pub payload: Extent,
    pub lines: u64,
    pub triples: u64,
    /// How many lines could not be read.
    pub skipped: u64,
    /// How many lines were read after a repair.
    pub mended: u64,
    /// How many statements JSON-LD says to leave out.
    pub dropped: u64,
    /// The number of the block's run. This and the next two fields are set once all runs are known.
    pub run: u64,
    /// How many subject records the whole input has before this block.
    pub position: u64,
    /// The number of the block's document in the whole input, counted from 1.
    pub document: u64,
}

impl StoredBlock {
    pub fn id(&self) -> BlockId {
        BlockId { source: self.source, index: self.index }
    }

    /// Whether the block has any of `flags`.
    pub fn has(&self, flags: u32) -> bool {
        self.flags & flags != 0
    }

    /// The position that follows the block's last subject record.
    #[inline]
    pub fn end_position(&self) -> u64 {
        self.position + self.records
    }
}

/// Reads the payloads of blocks. It keeps the last run's segment open.
pub(crate) struct PayloadReader<'a> {
    store: &'a Store,
    run_ids: &'a [String],
    open_run: Option<(u64, PieceReader)>,
    buffer: Vec<u8>,
}

impl<'a> PayloadReader<'a> {
    pub fn new(store: &'a Store, run_ids: &'a [String]) -> Self {
        Self { store, run_ids, open_run: None, buffer: Vec::new() }
    }

    pub fn read(&mut self, block: &StoredBlock) -> Result<&[u8]> {
        let (_, reader) = match self.open_run.take_if(|(run, _)| *run == block.run) {
            Some(open_run) => self.open_run.insert(open_run),
            None => {
                let name = segments::name(RUN, &self.run_ids[block.run as usize]);
                self.open_run.insert((block.run, PieceReader::open(self.store, &name)?))
            }
        };
        reader.read(block.payload, &mut self.buffer)
    }

    /// The name and the reason that a marker has. A field that it lacks is empty.
    pub fn name_and_reason(&mut self, marker: &StoredBlock) -> Result<(String, String)> {
        let mut payload = self.read(marker)?;
        let name = String::from_utf8_lossy(varint::take_bytes(&mut payload)).into_owned();
        let reason = String::from_utf8_lossy(varint::take_bytes(&mut payload)).into_owned();
        Ok((name, reason))
    }

    /// The split boundaries that are marked among `blocks`.
    pub fn split_boundaries(&mut self, blocks: &[StoredBlock]) -> Result<Vec<SplitBoundary>> {
        let mut boundaries = Vec::new();
        for marker in blocks.iter().filter(|block| block.has(flag::SPLIT_BOUNDARY)) {
            let bytes = varint::take_bytes(&mut self.read(marker)?);
            if let Ok(boundary) = bytemuck::try_pod_read_unaligned(bytes) {
                boundaries.push(boundary);
            }
        }
        Ok(boundaries)
    }
}

/// A line that could not be read. Problems sort in input order.
#[derive(Archive, Serialize, Deserialize, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StoredProblem {
    pub source: u32,
    /// The [`StoredBlock::index`] of the line's block.
    pub block: u64,
    /// The line's number within the block, counted from 0.
    pub line: u64,
    /// Whether reading cannot go past the line. Otherwise the line was skipped.
    pub fatal: bool,
    pub reason: String,
    pub excerpt: String,
}

impl StoredProblem {
    /// Sorts `problems`, and keeps the first [`MOST_FAILURES`] fatal ones and the first
    /// [`MOST_PROBLEMS`] others.
    pub fn keep_first(problems: &mut Vec<Self>) {
        problems.sort_unstable();
        let mut fatal = 0;
        let mut skipped = 0;
        problems.retain(|problem| {
            if problem.fatal {
                fatal += 1;
                fatal <= MOST_FAILURES
            } else {
                skipped += 1;
                skipped <= MOST_PROBLEMS
            }
        });
    }
}
