//! Converts the list of blocks (pieces of the input) of a work directory of format 1 to the current
//! [`StoredBlock`]s.
//!
//! Format 1 kept the subjects' names of a whole *run* (one thread's output for some blocks) in one
//! section of the run's file, and a block had a range of that. Now each block's names are a
//! separate piece with a checksum, so that is computed here. Format 1 also has no links, values or
//! labels, and counts a repeated line as a second value.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::ingest::runs::block::StoredBlock;
use crate::ingest::runs::segments::{self, RUN};
use crate::store::{Array, Extent, Rows, Section, Store};

/// The section of `run-ID` that has the names.
const NAMES: usize = 1;

/// The fields mean what those of [`StoredBlock`] do.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Format1Block {
    source: u32,
    flags: u32,
    index: u64,
    first_record: u64,
    records: u64,
    /// Where the block's names start and end in the section of names.
    names: [u64; 2],
    lines: u64,
    triples: u64,
    skipped: u64,
    mended: u64,
    run: u64,
    position: u64,
    document: u64,
}

impl Format1Block {
    fn convert(&self, names_of_run: &Section<u8>) -> StoredBlock {
        let [start, end] = self.names;
        let names = names_of_run.get(start as usize..end as usize).unwrap_or_default();
        StoredBlock {
            source: self.source,
            flags: self.flags,
            index: self.index,
            number_in_run: 0,
            records: self.records,
            payload: Extent::new(names_of_run.offset() + start, names),
            lines: self.lines,
            triples: self.triples,
            skipped: self.skipped,
            mended: self.mended,
            dropped: 0,
            run: self.run,
            position: self.position,
            document: self.document,
        }
    }
}

/// Converts the blocks run by run, so that each run is opened once.
pub(crate) fn convert_blocks(
    store: &Store,
    run_ids: &[String],
    old_blocks: &[Format1Block],
) -> Result<Array<StoredBlock>> {
    let mut blocks = Array::for_overwrite(store, old_blocks.len())?;
    let indices_by_run = Rows::group(store, run_ids.len(), old_blocks.len(), |index| {
        let run = old_blocks[index].run as usize;
        (run < run_ids.len()).then_some((run, index as u64))
    })?;
    for (run_id, indices) in run_ids.iter().zip(indices_by_run.view().iter()) {
        let names = segments::open(store, RUN, run_id)?.section(NAMES)?;
        for &index in indices {
            blocks[index as usize] = old_blocks[index as usize].convert(&names);
        }
    }
    Ok(blocks)
}
