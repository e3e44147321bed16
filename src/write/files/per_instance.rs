//! Writes some text for every instance (subject) of the dump. Threads render ranges of instances
//! side by side, and the text comes out in the order in which the instances first appear in the
//! input.

use super::writer::{PIECE_BYTES, Piece, Writer};
use crate::error::Result;
use crate::ingest::{Instance, InstanceTable};
use crate::job::Job;
use crate::runtime::parallel;

/// The rough length of a line of output.
const BYTES_PER_LINE: u64 = 96;
/// This limits the instances in a piece when few of them have a line.
const MIN_BYTES_PER_INSTANCE: u64 = 16;

/// Writes what `render` appends for each instance. `expected_lines` is a rough total, which only
/// decides how many instances a thread takes at a time.
pub(crate) fn write_per_instance(
    job: &Job<'_>,
    table: &InstanceTable<'_>,
    expected_lines: u64,
    out: &mut Writer,
    render: impl Fn(Instance<'_>, &mut Piece<'_, '_, '_>) -> Result<()> + Sync,
) -> Result<()> {
    let bytes_per_instance = (expected_lines * BYTES_PER_LINE)
        .div_ceil(table.len().max(1) as u64)
        .max(MIN_BYTES_PER_INSTANCE);
    let instances_per_piece = PIECE_BYTES.div_ceil(bytes_per_instance as usize);
    let piece_count = table.len().div_ceil(instances_per_piece);
    job.progress.stage("write", Some(piece_count as u64));
    out.pieces(piece_count, |index, piece| {
        job.progress.advance(1);
        let ids = parallel::piece(index, instances_per_piece, table.len());
        table.visit(ids, |instance| render(instance, piece))
    })
}
