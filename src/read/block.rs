//! Blocks, the units of parsing, and what a parser reports about one.

use std::fs::File;
use std::sync::Arc;

use super::jsonld::Contexts;
use super::turtle::Context;
use super::{SplitBoundary, hdt, rdfxml};
use crate::options::Format;

/// Part of the stored format: another size would give other blocks the same numbers.
pub(crate) const BLOCK_SIZE: usize = 256 << 10;
/// All skipped lines are counted, and this many of a block are described.
pub(crate) const MOST_PROBLEMS: usize = 100;
const EXCERPT_CHARS: usize = 120;

/// A block's place in the input. The order of ids is the order of the statements.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BlockId {
    pub source: u32,
    pub index: u64,
}

impl BlockId {
    /// The last bits of an index count the blocks of a *task*: a part of a source that one thread
    /// cuts and parses by itself.
    const PART_BITS: u32 = 24;

    /// The block after this one, whose task may go on.
    pub fn next(self, in_task: bool) -> Self {
        let task = self.index >> Self::PART_BITS;
        Self { index: if in_task { self.index + 1 } else { (task + 1) << Self::PART_BITS }, ..self }
    }

    pub(super) fn place_in_source(self) -> u64 {
        self.index >> Self::PART_BITS
    }
}

/// A block that holds no statements, and says something about its source.
#[derive(Clone, Debug)]
pub(crate) enum Marker {
    /// A document with this name begins.
    Document(String),
    /// A stray file was passed over.
    PassedOver { name: String, reason: String },
    /// A file could not be read to its end, and the job goes on.
    Failed { name: String, reason: String },
    /// A task has no more blocks.
    SplitBoundary(SplitBoundary),
    /// The source has no more blocks.
    End,
}

/// What the blocks of one document share.
#[derive(Default)]
pub(super) struct Document {
    pub name: String,
    pub base: String,
    /// Tells this document's blank nodes from those of others.
    pub scope: u64,
    /// The syntax that the user demands.
    pub format: Option<Format>,
    pub strict: bool,
}

pub(super) enum Payload {
    /// The lines that start in the `BLOCK_SIZE` bytes from `start`; text begins at `origin`.
    Range {
        file: Arc<File>,
        origin: u64,
        start: u64,
    },
    Lines(Vec<u8>),
    Turtle {
        text: Vec<u8>,
        /// The bytes before this are no part of it.
        start: usize,
        context: Context,
        last: bool,
    },
    Xml {
        text: Vec<u8>,
        context: rdfxml::Context,
        last: bool,
    },
    JsonLd(Vec<u8>, Arc<Contexts>),
    Hdt(hdt::Slice),
    /// The statement that starts here is beyond a limit, or the document cannot be cut any further.
    Refusal(String),
}

pub(super) struct Block {
    pub id: BlockId,
    pub document: Arc<Document>,
    pub content: Payload,
    /// What its report starts as.
    pub report: BlockReport,
}

/// A line that could not be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Problem {
    /// Counted from 0 within the block.
    pub line: u64,
    pub reason: String,
    pub excerpt: String,
}

#[derive(Debug, Default)]
pub(crate) struct BlockReport {
    /// The number of line ends.
    pub lines: u64,
    pub skipped: u64,
    pub mended: u64,
    /// Statements that JSON-LD says to leave out.
    pub dropped: u64,
    pub problems: Vec<Problem>,
    pub marker: Option<Marker>,
    /// It was cut on trust that the source is lines which do not depend on each other.
    pub trusting: bool,
    /// Another block of its task follows.
    pub in_task: bool,
    /// Its lines turned out to depend on each other, so the source must be read in order.
    pub needs_order: bool,
    /// Nothing can be read past its last problem.
    pub refused: bool,
}

impl BlockReport {
    pub(super) fn skip(&mut self, line: u64, reason: &str, text: &str) {
        self.skipped += 1;
        if self.problems.len() < MOST_PROBLEMS && !self.refused {
            self.describe(line, reason, text);
        }
    }

    pub(super) fn refuse(&mut self, line: u64, reason: &str) {
        if !std::mem::replace(&mut self.refused, true) {
            self.describe(line, reason, "");
        }
    }

    fn describe(&mut self, line: u64, reason: &str, text: &str) {
        let short = |text: &str, chars| -> String {
            let printable = |c: char| if c.is_control() { ' ' } else { c };
            text.trim().chars().take(chars).map(printable).collect()
        };
        let (reason, excerpt) = (short(reason, 2 * EXCERPT_CHARS), short(text, EXCERPT_CHARS));
        self.problems.push(Problem { line, reason, excerpt });
    }
}
