//! The `.cnl` output, which the original StaTIX program writes and xmeasures reads. Each line is
//! one cluster, as the ids of its instances. Ids count the subjects in their order of appearance.
//!
//! ```text
//! # Clusters: 2, Nodes: 3, Fuzzy: 0, Numbered: 0
//! 0 2
//! 1
//! ```

use crate::error::Result;
use crate::ingest::{Role, Vocabulary};
use crate::runtime::parallel;
use crate::store::{RowsRef, Store};
use crate::write::files::Writer;
use crate::write::terms::{self, Style};

const IDS_PER_PIECE: usize = 32 << 10;

/// Writes the clusters that are not empty. `instances` is the number of nodes for the header.
pub(crate) fn write(
    store: &Store,
    clusters: RowsRef<'_, u64>,
    instances: u64,
    out: &mut Writer,
) -> Result<()> {
    let line_count = clusters.iter().filter(|cluster| !cluster.is_empty()).count();
    writeln!(out, "# Clusters: {line_count}, Nodes: {instances}, Fuzzy: 0, Numbered: 0")?;
    // One cluster may hold most instances, so the work is divided by ids and not by lines.
    let ids = clusters.values();
    out.pieces(ids.len().div_ceil(IDS_PER_PIECE), |index, piece| {
        let text = piece.text()?;
        let mut digits = itoa::Buffer::new();
        let mut line_end = 0;
        for position in parallel::piece(index, IDS_PER_PIECE, ids.len()) {
            if position >= line_end {
                line_end = clusters.range(clusters.row_at(position)).end;
            }
            text.extend_from_slice(digits.format(ids[position]).as_bytes());
            text.push(if position + 1 == line_end { b'\n' } else { b' ' });
        }
        store.release_behind(IDS_PER_PIECE * size_of::<u64>());
        Ok(())
    })
}

/// Writes the IRIs of the stated classes, in the order in which a `.cnl` file of them has its
/// lines.
pub(crate) fn write_labels(vocabulary: &Vocabulary, out: &mut Writer) -> Result<()> {
    for class in vocabulary.items.iter().filter(|item| item.role == Role::Class) {
        writeln!(out, "{}", terms::iri(vocabulary.term(class.term), Style::Table))?;
    }
    Ok(())
}
