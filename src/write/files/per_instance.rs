//! Renders all instances in parallel, and writes them in order.

use super::writer::PIECE_BYTES;
use super::{Piece, Writer};
use crate::error::Result;
use crate::ingest::{Instance, InstanceTable};
use crate::job::Job;
use crate::runtime::parallel;

/// About the length of a line.
const LINE_BYTES: u64 = 96;

/// Writes the text that `render` gives each instance, in the order of the instances. `lines` is
/// about how many lines that makes.
pub(super) fn each_instance(
    job: &Job<'_>,
    table: &InstanceTable<'_>,
    lines: u64,
    out: &mut Writer,
    render: impl Fn(Instance<'_>, &mut Piece<'_, '_, '_>) -> Result<()> + Sync,
) -> Result<()> {
    let each = (lines * LINE_BYTES).div_ceil(table.len().max(1) as u64).max(16);
    let size = PIECE_BYTES.div_ceil(each as usize);
    job.progress.stage("write", Some(table.len().div_ceil(size) as u64));
    out.pieces(table.len().div_ceil(size), |index, piece| {
        job.progress.advance(1);
        table.visit(parallel::piece(index, size, table.len()), |instance| render(instance, piece))
    })
}
