//! How blocks are numbered, what they know of their document, and what a parser reports about one.
//!
//! A *block* is a part of a document that can be parsed by itself. Its content is a
//! [`Payload`](super::payload::Payload). A *task* is a part of a source (a file or a pipe) that one
//! thread both cuts and parses: a small member of an archive, or a *split*, which is a byte range
//! of a compressed file. It is not the task of a cluster job, which is a process.

use super::compression::split_boundary::SplitBoundary;
use crate::options::Format;

/// The usual size of a block in bytes. It is part of the stored format: a resumed job skips blocks
/// by their numbers, and with another size those would stand for other text.
pub(crate) const BLOCK_SIZE: usize = 256 << 10;
/// All skipped lines are counted, and this many of a block are described.
pub(crate) const MOST_PROBLEMS: usize = 100;
const MOST_EXCERPT_CHARS: usize = 120;
const MOST_REASON_CHARS: usize = 240;

/// A block's place in the input. The order of ids is the order of the statements.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BlockId {
    /// The number of the source.
    pub source: u32,
    /// The high bits number the blocks and tasks of the source. The low bits number the blocks
    /// within a task, since how many a task has is unknown when the next task gets its number.
    pub index: u64,
}

impl BlockId {
    /// How many of the low bits of an index number the blocks within a task.
    const WITHIN_TASK_BITS: u32 = 24;

    /// The id that follows this one: within the same task if `in_task`, and else after that task.
    pub fn next(self, in_task: bool) -> Self {
        let index = if in_task {
            self.index + 1
        } else {
            (self.place_in_source() + 1) << Self::WITHIN_TASK_BITS
        };
        Self { index, ..self }
    }

    /// The number of the block, or of the task that it belongs to, within its source.
    pub(super) fn place_in_source(self) -> u64 {
        self.index >> Self::WITHIN_TASK_BITS
    }
}

/// A block that holds no statements, and says something about its source.
#[derive(Clone, Debug)]
pub(crate) enum Marker {
    /// A document with this name begins.
    Document(String),
    /// A file in a folder or an archive was passed over, as it is not RDF.
    PassedOver { name: String, reason: String },
    /// A file could not be read to its end, and the job goes on.
    Failed { name: String, reason: String },
    /// A task has no more blocks. The boundary is all zeros unless the task was a split.
    SplitBoundary(SplitBoundary),
    /// The source has no more blocks.
    End,
}

/// What the blocks of one document share.
#[derive(Default)]
pub(super) struct Document {
    /// What messages call the document.
    pub name: String,
    /// The IRI that relative IRIs are resolved against.
    pub base: String,
    /// Tells this document's blank nodes from those of other documents.
    pub scope: u64,
    /// The syntax that the user demands.
    pub format: Option<Format>,
    /// Whether faults are errors even where they could be mended.
    pub strict: bool,
}

/// A line that could not be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Problem {
    /// The number of the line, counted from 0 within the block.
    pub line: u64,
    pub reason: String,
    pub excerpt: String,
}

/// Everything but the statements that reading a block has shown.
#[derive(Debug, Default)]
pub(crate) struct BlockReport {
    /// The number of line ends.
    pub lines: u64,
    /// The number of lines that were left out as unreadable.
    pub skipped: u64,
    /// The number of faults that were repaired.
    pub mended: u64,
    /// The number of statements that JSON-LD says to leave out.
    pub dropped: u64,
    pub problems: Vec<Problem>,
    pub marker: Option<Marker>,
    /// The block was cut on the assumption that each line of its source can be parsed alone.
    pub is_speculative: bool,
    /// Another block of the same task follows.
    pub in_task: bool,
    /// The assumption of `is_speculative` proved wrong, so the source must be read again in order.
    pub needs_order: bool,
    /// The document cannot be read past the last of the `problems`.
    pub refused: bool,
}

impl BlockReport {
    /// Notes a line that is left out. The reading goes on.
    pub(super) fn skip(&mut self, line: u64, reason: &str, text: &str) {
        self.skipped += 1;
        if self.problems.len() < MOST_PROBLEMS && !self.refused {
            self.describe(line, reason, text);
        }
    }

    /// Notes a problem that ends the document. Only the first one counts.
    pub(super) fn refuse(&mut self, line: u64, reason: &str) {
        if !self.refused {
            self.refused = true;
            self.describe(line, reason, "");
        }
    }

    fn describe(&mut self, line: u64, reason: &str, text: &str) {
        self.problems.push(Problem {
            line,
            reason: printable_start(reason, MOST_REASON_CHARS),
            excerpt: printable_start(text, MOST_EXCERPT_CHARS),
        });
    }
}

/// The start of a text, with spaces in place of control characters.
fn printable_start(text: &str, most_chars: usize) -> String {
    let printable = |character: char| if character.is_control() { ' ' } else { character };
    text.trim().chars().take(most_chars).map(printable).collect()
}
