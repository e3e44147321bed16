//! What a reading is asked to do.

use crate::options::Options;
use crate::read::block::BlockId;
use crate::read::input::source::Source;
use crate::runtime::limits::Limits;
use crate::runtime::progress::Progress;
use crate::store::Store;

/// One of several equal parts of a job's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TaskShare {
    pub index: usize,
    pub count: usize,
}

impl TaskShare {
    pub const ALL: Self = Self { index: 0, count: 1 };

    /// Whether the share holds unit `unit` of `units`, dealt out in runs.
    pub fn holds(self, unit: u64, units: u64) -> bool {
        (u128::from(unit) * self.count as u128 / u128::from(units.max(1))) as usize == self.index
    }
}

/// A source to read.
pub(crate) struct Request<'a> {
    pub number: u32,
    pub source: &'a Source,
    /// It must be read in order, even if it looks as though byte ranges would do.
    pub in_order: bool,
    /// It falls to this share if it cannot be divided.
    pub owned: bool,
}

/// What earlier runs have read.
pub(crate) trait FinishedBlocks: Sync {
    fn has_block(&self, id: BlockId) -> bool;
    /// Whether they have all blocks of the task that starts with this one.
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

/// One pass over some sources.
pub(crate) struct Reading<'a> {
    pub requests: &'a [Request<'a>],
    pub share: TaskShare,
    pub done: &'a dyn FinishedBlocks,
    pub options: &'a Options,
    pub limits: Limits,
    pub progress: &'a dyn Progress,
    /// For scratch files.
    pub store: &'a Store,
}
