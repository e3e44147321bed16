//! The `.cnl` output: a group of instances a line.

use super::Writer;
use super::terms::{self, Style};
use crate::error::Result;
use crate::ingest::{Role, Vocabulary};
use crate::runtime::parallel;
use crate::store::{RowsRef, Store};

const IDS_PER_PIECE: usize = 32 << 10;

/// Writes the groups that are not empty. `nodes` is how many instances they hold.
pub(crate) fn write(
    store: &Store,
    members: RowsRef<'_, u64>,
    nodes: u64,
    out: &mut Writer,
) -> Result<()> {
    let (ids, lines) = (members.values(), members.iter().filter(|row| !row.is_empty()).count());
    writeln!(out, "# Clusters: {lines}, Nodes: {nodes}, Fuzzy: 0, Numbered: 0")?;
    out.pieces(ids.len().div_ceil(IDS_PER_PIECE), |index, piece| {
        let (text, mut digits, mut line_end) = (piece.text()?, itoa::Buffer::new(), 0);
        for at in parallel::piece(index, IDS_PER_PIECE, ids.len()) {
            if at >= line_end {
                line_end = members.range(members.row_at(at)).end;
            }
            text.extend_from_slice(digits.format(ids[at]).as_bytes());
            text.push(if at + 1 == line_end { b'\n' } else { b' ' });
        }
        store.release_behind(IDS_PER_PIECE * size_of::<u64>());
        Ok(())
    })
}

/// Writes the class of each line that the stated classes give, in the same order.
pub(crate) fn write_labels(vocabulary: &Vocabulary, out: &mut Writer) -> Result<()> {
    let mut classes = vocabulary.items.iter().filter(|item| item.role == Role::Class);
    classes.try_for_each(|class| {
        writeln!(out, "{}", terms::iri(vocabulary.term(class.term), Style::Table))
    })
}
