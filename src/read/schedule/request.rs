//! What the caller asks the reader to do: which sources, which share of them, and what to skip.
//!
//! A *source* is a file or a pipe, and a *block* is a part of it that is parsed by itself. A
//! cluster job runs as several processes, and each has a *share* of the work.

use crate::options::Options;
use crate::read::block::BlockId;
use crate::read::input::source::Source;
use crate::runtime::limits::Limits;
use crate::runtime::progress::Progress;
use crate::store::Store;

/// One of `count` equal parts of a job's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TaskShare {
    pub index: usize,
    pub count: usize,
}

impl TaskShare {
    pub const ALL: Self = Self { index: 0, count: 1 };

    /// Whether the share has part number `part` of `parts`. Each share has a contiguous range.
    pub fn holds(self, part: u64, parts: u64) -> bool {
        (u128::from(part) * self.count as u128 / u128::from(parts.max(1))) as usize == self.index
    }
}

/// A source to read.
pub(crate) struct Request<'a> {
    /// The number of the source, which the ids of its blocks start with.
    pub number: u32,
    pub source: &'a Source,
    /// The source must be read from start to end, even if it looks like independent lines.
    pub in_order: bool,
    /// Whether this process is the one to read the source if it cannot be divided.
    pub owned: bool,
}

/// The blocks that earlier runs have read. `()` stands for none.
pub(crate) trait FinishedBlocks: Sync {
    fn has_block(&self, id: BlockId) -> bool;

    /// Whether all blocks of the [task](super::emitter::Task) that starts at `first` are finished.
    fn has_task(&self, first: BlockId) -> bool;
}

impl FinishedBlocks for () {
    fn has_block(&self, _: BlockId) -> bool {
        false
    }

    fn has_task(&self, _: BlockId) -> bool {
        false
    }
}

/// One pass over some sources. [`Reading::run`] carries it out.
pub(crate) struct Reading<'a> {
    pub requests: &'a [Request<'a>],
    pub share: TaskShare,
    /// The blocks to skip.
    pub done: &'a dyn FinishedBlocks,
    pub options: &'a Options,
    pub limits: Limits,
    pub progress: &'a dyn Progress,
    /// The work directory, for scratch files.
    pub store: &'a Store,
}
