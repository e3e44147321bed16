//! Finds out which blocks the runs in the work directory cover, and drops runs that cannot be used.

use std::collections::BTreeSet;

use crate::error::Result;
use crate::ingest::runs::segments::{self as run, StoredBlock, flag};
use crate::read::{BlockId, FinishedBlocks};
use crate::store::{Array, Store};

pub(crate) struct Survey {
    /// The ids of the runs.
    pub runs: Vec<String>,
    /// Their blocks, in the order of the input.
    pub blocks: Array<StoredBlock>,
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
                segment
                    .section::<StoredBlock>(run::BLOCKS)?
                    .iter()
                    .map(|&block| StoredBlock { run, ..block }),
            )?;
        }
        blocks.sort_unstable_by_key(|block| (block.id(), block.run));
        Ok(Self { runs, blocks })
    }

    /// Surveys, and deletes runs until those left agree with each other. `in_order` gains the
    /// sources whose lines depend on each other. With `retry`, blocks that ended an earlier job go too.
    pub fn settle(store: &Store, in_order: &mut BTreeSet<u32>, retry: bool) -> Result<Self> {
        loop {
            let survey = Self::take(store)?;
            let mut unusable = BTreeSet::new();
            for blocks in survey.blocks.chunk_by(|a, b| a.source == b.source) {
                let source = blocks[0].source;
                if blocks.iter().any(|block| block.is(flag::NEEDS_ORDER))
                    || blocks.iter().any(|own| own.is(flag::TRUSTING))
                        && blocks.iter().any(|own| !own.is(flag::TRUSTING))
                {
                    in_order.insert(source);
                }
                let mut stale = if retry { flag::FATAL | flag::FAILED } else { 0 };
                stale |= if in_order.contains(&source) { flag::TRUSTING } else { 0 };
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

    fn of_source(&self, source: u32) -> &[StoredBlock] {
        let start = self.blocks.partition_point(|block| block.source < source);
        &self.blocks[start..self.blocks.partition_point(|block| block.source <= source)]
    }

    /// Whether a source has been read in order before, and so must be again.
    pub fn is_in_order(&self, source: u32) -> bool {
        self.of_source(source).iter().any(|block| !block.is(flag::TRUSTING))
    }

    pub fn is_complete(&self, source: u32) -> bool {
        unbroken(self.of_source(source), BlockId { source, index: 0 })
            .any(|block| block.is(flag::END))
    }

    pub fn has_failed(&self) -> bool {
        self.blocks.iter().any(|block| block.is(flag::FATAL))
    }
}

/// The blocks that follow each other without a gap, from `first` on.
fn unbroken(blocks: &[StoredBlock], first: BlockId) -> impl Iterator<Item = &StoredBlock> {
    let (from, mut next) = (blocks.partition_point(|block| block.id() < first), first);
    blocks[from..].iter().take_while(move |block| {
        std::mem::replace(&mut next, block.id().next(block.is(flag::IN_TASK))) == block.id()
    })
}

impl FinishedBlocks for Survey {
    fn has_block(&self, id: BlockId) -> bool {
        self.blocks.binary_search_by_key(&id, StoredBlock::id).is_ok()
    }

    fn has_task(&self, first: BlockId) -> bool {
        unbroken(&self.blocks, first).any(|block| !block.is(flag::IN_TASK))
    }
}
