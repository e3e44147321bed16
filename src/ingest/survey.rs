//! Finds out which blocks the runs in the work directory cover, and drops runs that cannot be used.

use std::collections::BTreeSet;

use super::run::{self, Block, flag};
use crate::error::Result;
use crate::read::BlockId;
use crate::store::{Array, Store};

pub(super) struct Survey {
    /// The ids of the runs.
    pub runs: Vec<String>,
    /// Their blocks, in the order of the input.
    pub blocks: Array<Block>,
}

impl Survey {
    pub fn take(store: &Store) -> Result<Self> {
        let mut runs = store.list(run::RUN)?;
        runs.iter_mut().for_each(|name| drop(name.drain(..run::RUN.len())));
        runs.retain(|id| store.contains(&format!("{}{id}", run::SPILL)));
        let mut blocks = Array::new(store)?;
        for (run, id) in (0..).zip(&runs) {
            let segment = run::open(store, run::RUN, id)?;
            blocks.extend(
                segment.section::<Block>(run::BLOCKS)?.iter().map(|&block| Block { run, ..block }),
            )?;
        }
        blocks.sort_unstable_by_key(|block| (block.id(), block.run));
        Ok(Self { runs, blocks })
    }

    /// Surveys, and deletes runs until those left agree with each other. `in_order` gains the
    /// sources that cannot be read by range. With `retry`, blocks that ended an earlier job go too.
    pub fn settle(store: &Store, in_order: &mut BTreeSet<u32>, retry: bool) -> Result<Self> {
        loop {
            let survey = Self::take(store)?;
            let mut unusable = BTreeSet::new();
            for blocks in survey.blocks.chunk_by(|a, b| a.source == b.source) {
                let source = blocks[0].source;
                if blocks.iter().any(|block| block.is(flag::NEEDS_ORDER) || !block.is(flag::RANGED))
                {
                    in_order.insert(source);
                }
                let failed = blocks.iter().any(|block| block.is(flag::FATAL));
                let mut stale = if retry { flag::FATAL } else { 0 };
                stale |= if in_order.contains(&source) { flag::RANGED } else { 0 };
                stale |= if survey.is_complete(source) || failed && !retry {
                    0
                } else {
                    flag::BOUND_TO_READING
                };
                unusable
                    .extend(blocks.iter().filter(|block| block.is(stale)).map(|block| block.run));
                // A requeued cluster task may have overlapped with its earlier self.
                let repeats = blocks.windows(2).filter(|pair| pair[0].index == pair[1].index);
                unusable.extend(repeats.map(|pair| pair[1].run));
            }
            if unusable.is_empty() {
                survey.remove_strays(store)?;
                return Ok(survey);
            }
            for run in unusable {
                store.remove(&format!("{}{}", run::RUN, survey.runs[run as usize]))?;
            }
        }
    }

    /// Removes the halves of runs that have lost the other.
    fn remove_strays(&self, store: &Store) -> Result<()> {
        for kind in [run::RUN, run::SPILL] {
            for name in store.list(kind)? {
                if self.runs.binary_search_by(|id| id.as_str().cmp(&name[kind.len()..])).is_err() {
                    store.remove(&name)?;
                }
            }
        }
        Ok(())
    }

    pub fn has(&self, id: BlockId) -> bool {
        self.blocks.binary_search_by_key(&id, Block::id).is_ok()
    }

    fn of_source(&self, source: u32) -> &[Block] {
        let start = self.blocks.partition_point(|block| block.source < source);
        &self.blocks[start..self.blocks.partition_point(|block| block.source <= source)]
    }

    /// Whether more of a source can be read. A requeued task cannot go on with blocks that are
    /// bound to an earlier reading, so it leaves them for the merge to drop and read again.
    pub fn can_continue(&self, source: u32) -> bool {
        !self.is_complete(source)
            && !self.of_source(source).iter().any(|block| block.is(flag::BOUND_TO_READING))
    }

    pub fn is_complete(&self, source: u32) -> bool {
        let blocks = self.of_source(source);
        blocks
            .last()
            .is_some_and(|last| last.is(flag::END) && last.index + 1 == blocks.len() as u64)
    }

    pub fn has_failed(&self) -> bool {
        self.blocks.iter().any(|block| block.is(flag::FATAL))
    }
}
