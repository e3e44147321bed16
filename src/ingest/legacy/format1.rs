//! Reads the blocks of a work directory of format 1, which kept all names of a run in one section.
//!
//! That format has no links, values or labels, and counts a repeated line as a second value.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::ingest::runs::segments::{self as run, StoredBlock};
use crate::store::{Array, Extent, Rows, Section, Store};

const NAMES: usize = 1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct OldBlock {
    source: u32,
    flags: u32,
    index: u64,
    first_record: u64,
    records: u64,
    /// Where its names are in the section.
    names: [u64; 2],
    lines: u64,
    triples: u64,
    skipped: u64,
    mended: u64,
    run: u64,
    position: u64,
    document: u64,
}

pub(crate) fn blocks(
    store: &Store,
    runs: &[String],
    old: &[OldBlock],
) -> Result<Array<StoredBlock>> {
    let mut blocks = Array::for_overwrite(store, old.len())?;
    let by_run = Rows::group(store, runs.len(), old.len(), |at| {
        Some((old[at].run as usize, at as u64)).filter(|&(run, _)| run < runs.len())
    })?;
    for (id, own) in runs.iter().zip(by_run.view().iter()) {
        let all: Section<u8> = run::open(store, run::RUN, id)?.section(NAMES)?;
        for &at in own {
            let OldBlock {
                source,
                flags,
                index,
                records,
                names: [start, end],
                lines,
                triples,
                skipped,
                mended,
                run,
                position,
                document,
                ..
            } = old[at as usize];
            let names = Extent::new(
                all.offset() + start,
                all.get(start as usize..end as usize).unwrap_or_default(),
            );
            blocks[at as usize] = StoredBlock {
                source,
                flags,
                index,
                number: 0,
                records,
                names,
                lines,
                triples,
                skipped,
                mended,
                dropped: 0,
                run,
                position,
                document,
            };
        }
    }
    Ok(blocks)
}
