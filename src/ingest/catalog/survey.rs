//! Finds out which blocks of input the *runs* in the work directory cover, and deletes the runs
//! that cannot be used. A run is what one thread made of some blocks, possibly in an earlier job
//! or in another cluster task. Reading then goes on with the blocks that are missing.
//!
//! A *source* (a file or a pipe) is first read *speculatively* if it looks like independent lines:
//! it is cut at byte offsets, and all threads read their parts at once. If that turns out to be
//! wrong, the speculative runs are deleted, and the source is read again *in order*.

use std::collections::BTreeSet;

use crate::error::Result;
use crate::ingest::runs::block::{PayloadReader, StoredBlock, flag};
use crate::ingest::runs::segments::{self, RUN, SPILL};
use crate::read::{BlockId, FinishedBlocks, SplitBoundary};
use crate::store::{Array, Store};

pub(crate) struct Survey {
    /// The ids of the runs, in ascending order.
    pub runs: Vec<String>,
    /// The blocks of all runs, in input order.
    pub blocks: Array<StoredBlock>,
}

impl Survey {
    /// Lists the runs that have both of their [segments] (files).
    pub fn take(store: &Store) -> Result<Self> {
        let mut runs: Vec<String> =
            store.list(RUN)?.iter().map(|name| name[RUN.len()..].to_owned()).collect();
        runs.retain(|run_id| store.contains(&segments::name(SPILL, run_id)));
        let mut blocks = Array::new(store)?;
        for (run, run_id) in (0..).zip(&runs) {
            let segment = segments::open(store, RUN, run_id)?;
            let blocks_of_run = segment.section::<StoredBlock>(segments::BLOCKS)?;
            blocks.extend(blocks_of_run.iter().map(|&block| StoredBlock { run, ..block }))?;
        }
        blocks.sort_unstable_by_key(|block| (block.id(), block.run));
        Ok(Self { runs, blocks })
    }

    /// Deletes runs until those that are left agree with each other, and surveys those.
    ///
    /// The sources that must be read in order are added to `in_order`. With `retry_failures`, the
    /// runs with a block that ended an earlier job are deleted too.
    pub fn take_consistent(
        store: &Store,
        in_order: &mut BTreeSet<u32>,
        retry_failures: bool,
    ) -> Result<Self> {
        loop {
            let survey = Self::take(store)?;
            let unusable_runs = survey.unusable_runs(in_order, retry_failures);
            if unusable_runs.is_empty() {
                survey.remove_orphans(store)?;
                return Ok(survey);
            }
            for run in unusable_runs {
                store.remove(&segments::name(RUN, &survey.runs[run as usize]))?;
            }
        }
    }

    fn unusable_runs(&self, in_order: &mut BTreeSet<u32>, retry_failures: bool) -> BTreeSet<u64> {
        let mut runs = BTreeSet::new();
        for blocks in self.by_source() {
            let source = blocks[0].source;
            let has_both_kinds = blocks.iter().any(|block| block.has(flag::SPECULATIVE))
                && blocks.iter().any(|block| !block.has(flag::SPECULATIVE));
            if has_both_kinds || blocks.iter().any(|block| block.has(flag::NEEDS_ORDER)) {
                in_order.insert(source);
            }
            let mut bad_flags = if retry_failures { flag::FATAL | flag::FAILED } else { 0 };
            if in_order.contains(&source) {
                bad_flags |= flag::SPECULATIVE;
            }
            runs.extend(blocks.iter().filter(|block| block.has(bad_flags)).map(|block| block.run));
            // A block is there twice if a requeued cluster task overlapped with its first attempt.
            for (previous, block) in blocks.iter().zip(&blocks[1..]) {
                if block.index == previous.index {
                    runs.insert(block.run);
                }
            }
        }
        runs
    }

    /// Removes the segments whose run has lost its other segment.
    fn remove_orphans(&self, store: &Store) -> Result<()> {
        for prefix in [RUN, SPILL] {
            for name in store.list(prefix)? {
                let run_id = &name[prefix.len()..];
                if self.runs.binary_search_by(|known| known.as_str().cmp(run_id)).is_err() {
                    store.remove(&name)?;
                }
            }
        }
        Ok(())
    }

    /// The first compressed source that may have been divided at a wrong place.
    ///
    /// A compressed file is divided into *splits*, which are decoded separately. A split may start
    /// at data that only looks like the start of a compressed stream, such as a gzip member. It
    /// then fails to decode, or does not start where the split before it ends. Only reading the
    /// source in order tells that from real damage.
    pub fn misdivided_source(&self, store: &Store) -> Result<Option<u32>> {
        let fails_within_split = |block: &StoredBlock| {
            block.has(flag::FATAL)
                && block.has(flag::SPECULATIVE)
                && block.has(flag::TASK_CONTINUES)
        };
        let mut payloads = PayloadReader::new(store, &self.runs);
        for blocks in self.by_source() {
            let source = blocks[0].source;
            let boundaries = payloads.split_boundaries(blocks)?;
            if blocks.iter().any(fails_within_split)
                || !SplitBoundary::all_fit(boundaries.into_iter()) && self.is_complete(source)
            {
                return Ok(Some(source));
            }
        }
        Ok(None)
    }

    fn by_source(&self) -> impl Iterator<Item = &[StoredBlock]> {
        self.blocks.chunk_by(|a, b| a.source == b.source)
    }

    fn of_source(&self, source: u32) -> &[StoredBlock] {
        let start = self.blocks.partition_point(|block| block.source < source);
        &self.blocks[start..self.blocks.partition_point(|block| block.source <= source)]
    }

    /// Whether some of a source has been read in order, so that the remainder must be too.
    pub fn is_in_order(&self, source: u32) -> bool {
        self.of_source(source).iter().any(|block| !block.has(flag::SPECULATIVE))
    }

    /// Whether the runs have all blocks of a source.
    pub fn is_complete(&self, source: u32) -> bool {
        consecutive_blocks(self.of_source(source), BlockId { source, index: 0 })
            .any(|block| block.has(flag::END))
    }

    /// Whether any block has a problem that reading cannot go past.
    pub fn has_failed(&self) -> bool {
        self.blocks.iter().any(|block| block.has(flag::FATAL))
    }
}

/// The blocks that follow each other without a gap, from `first` on.
fn consecutive_blocks(
    blocks: &[StoredBlock],
    first: BlockId,
) -> impl Iterator<Item = &StoredBlock> {
    let start = blocks.partition_point(|block| block.id() < first);
    let mut expected = first;
    blocks[start..].iter().take_while(move |block| {
        let is_expected = block.id() == expected;
        expected = block.id().next(block.has(flag::TASK_CONTINUES));
        is_expected
    })
}

impl FinishedBlocks for Survey {
    fn has_block(&self, id: BlockId) -> bool {
        self.blocks.binary_search_by_key(&id, StoredBlock::id).is_ok()
    }

    fn has_task(&self, first: BlockId) -> bool {
        consecutive_blocks(&self.blocks, first).any(|block| !block.has(flag::TASK_CONTINUES))
    }
}
