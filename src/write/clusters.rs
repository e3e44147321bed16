//! The `.cnl` output: a group of instances a line.

use super::Writer;
use super::terms::{self, Style};
use crate::error::Result;
use crate::ingest::{Members, Role, Vocabulary};
use crate::runtime::parallel;
use crate::store::Store;

const IDS_PER_PIECE: usize = 64 << 10;

/// Writes the groups that are not empty. `nodes` is how many instances they hold.
pub(crate) fn write(store: &Store, members: &Members, nodes: u64, out: &mut Writer) -> Result<()> {
    let mut ends = members.ends().to_vec();
    ends.dedup();
    ends.retain(|&end| end > 0);
    writeln!(out, "# Clusters: {}, Nodes: {nodes}, Fuzzy: 0, Numbered: 0", ends.len())?;
    let ids = members.ids();
    let produce = |text: &mut Vec<u8>, piece| {
        let (range, mut digits) =
            (parallel::piece(piece, IDS_PER_PIECE, ids.len()), itoa::Buffer::new());
        let mut line = ends.partition_point(|&end| end <= range.start);
        text.clear();
        for at in range {
            text.extend_from_slice(digits.format(ids[at]).as_bytes());
            let last = at + 1 == ends[line];
            text.push(if last { b'\n' } else { b' ' });
            line += usize::from(last);
        }
        store.passed(IDS_PER_PIECE * size_of::<u64>());
        Ok(())
    };
    parallel::ordered(ids.len().div_ceil(IDS_PER_PIECE), Vec::new, produce, |text| out.put(text))
}

/// Writes the class of each line that the stated classes give, in the same order.
pub(crate) fn write_labels(vocabulary: &Vocabulary, out: &mut Writer) -> Result<()> {
    let mut classes = vocabulary.items.iter().filter(|item| item.role == Role::Class);
    classes.try_for_each(|class| {
        writeln!(out, "{}", terms::iri(vocabulary.term(class.term), Style::Table))
    })
}
