//! Converts what the parser reports about a block of input to its
//! [stored form](crate::ingest::runs::block).

use crate::ingest::runs::block::{StoredBlock, StoredProblem, flag};
use crate::read::{BlockId, BlockReport, Marker, SplitBoundary};
use crate::store::varint;

/// The block with the flags and counts of `report`. If the block is a marker, what that says is
/// appended to `payload`. With `strict`, a line that was skipped is fatal.
pub(super) fn stored_block(
    id: BlockId,
    report: &BlockReport,
    strict: bool,
    payload: &mut Vec<u8>,
) -> StoredBlock {
    let mut flags = report.marker.as_ref().map_or(0, |marker| put_marker(marker, payload));
    let conditional_flags = [
        (flag::SPECULATIVE, report.is_speculative),
        (flag::NEEDS_ORDER, report.needs_order),
        (flag::TASK_CONTINUES, report.in_task),
        (flag::FATAL, report.refused || strict && report.skipped > 0),
    ];
    for (flag, is_set) in conditional_flags {
        if is_set {
            flags |= flag;
        }
    }
    StoredBlock {
        source: id.source,
        index: id.index,
        flags,
        lines: report.lines,
        skipped: report.skipped,
        mended: report.mended,
        dropped: report.dropped,
        ..StoredBlock::default()
    }
}

/// Appends the fields of a marker to `payload`, and returns the marker's flag.
fn put_marker(marker: &Marker, payload: &mut Vec<u8>) -> u32 {
    let (marker_flag, fields): (u32, &[&[u8]]) = match marker {
        Marker::Document(name) => (flag::DOCUMENT, &[name.as_bytes()]),
        Marker::PassedOver { name, reason } => {
            (flag::PASSED_OVER, &[name.as_bytes(), reason.as_bytes()])
        }
        Marker::Failed { name, reason } => (flag::FAILED, &[name.as_bytes(), reason.as_bytes()]),
        // The default boundary is that of a split in which nothing was decoded.
        Marker::SplitBoundary(boundary) if *boundary == SplitBoundary::default() => (0, &[]),
        Marker::SplitBoundary(boundary) => (flag::SPLIT_BOUNDARY, &[bytemuck::bytes_of(boundary)]),
        Marker::End => (flag::END, &[]),
    };
    for field in fields {
        varint::put_bytes(payload, field);
    }
    marker_flag
}

/// The lines of a block that could not be read. With `strict` the first of them is fatal.
/// Otherwise the last one is, if the parser could not go past it.
pub(super) fn stored_problems(
    id: BlockId,
    report: BlockReport,
    strict: bool,
) -> impl Iterator<Item = StoredProblem> {
    let count = report.problems.len();
    let is_refused = report.refused;
    report.problems.into_iter().enumerate().map(move |(index, problem)| StoredProblem {
        source: id.source,
        block: id.index,
        line: problem.line,
        fatal: if strict { index == 0 } else { is_refused && index + 1 == count },
        reason: problem.reason,
        excerpt: problem.excerpt,
    })
}
