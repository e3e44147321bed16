//! Random access to the names (IRIs or blank node labels) of some chosen instances.
//!
//! [`InstanceTable`] can only stream the names, in the order of the instances' *ids*, which is that
//! of the input. This table copies the wanted names in one such pass. They can then be looked up by
//! *node*, an instance's number in the stored tables. For labels and descriptions, see
//! [`NodeTable`](crate::ingest::NodeTable).

use super::instance_name::InstanceName;
use super::instance_table::{Instance, InstanceTable};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, BitSet, Rows, Store, varint};

/// A row has the wanted names among this many consecutive ids. A lookup scans one row.
const IDS_PER_ROW: usize = 128;
/// A thread takes this many rows at a time.
const ROWS_PER_BATCH: usize = 64;

/// The codes for the kinds of name.
const IRI: u64 = 0;
const ANONYMOUS: u64 = 1;
const BLANK: u64 = 2;
/// A blank node with the number of its document has this code plus that number.
const BLANK_IN_DOCUMENT: u64 = 3;

pub(crate) struct InstanceNames {
    /// Each wanted node with its id, in ascending order.
    ids: Array<[u64; 2]>,
    /// Each name is stored as its node, the code of its kind, and its text.
    rows: Rows<u8>,
}

impl InstanceNames {
    pub fn new(
        store: &Store,
        table: &InstanceTable<'_>,
        wanted_nodes: impl Iterator<Item = u64>,
    ) -> Result<Self> {
        let wanted = BitSet::collect(store, table.len(), wanted_nodes)?;
        let is_wanted = |node: u64| wanted.contains(node);
        let fill_row = |_: &mut (), row: usize, out: &mut Vec<u8>| {
            let ids_of_row = parallel::piece(row, IDS_PER_ROW, table.len());
            let mut wanted_ids = ids_of_row.filter(|&id| is_wanted(table.node(id)));
            let Some(first) = wanted_ids.next() else { return Ok(()) };
            let last = wanted_ids.next_back().unwrap_or(first);
            table.visit(first..last + 1, |instance| {
                if is_wanted(instance.node) {
                    put_name(out, instance);
                }
                Ok(())
            })
        };
        let row_count = table.len().div_ceil(IDS_PER_ROW);
        let rows = Rows::try_build(store, row_count, ROWS_PER_BATCH, || (), fill_row)?;
        let mut ids = Rows::from_fn(store, row_count, ROWS_PER_BATCH, |row, out| {
            let all = parallel::piece(row, IDS_PER_ROW, table.len())
                .map(|id| [table.node(id), id as u64]);
            out.extend(all.filter(|&[node, _]| is_wanted(node)));
        })?
        .into_values();
        parallel::sort(&mut ids, Ord::cmp)?;
        Ok(Self { ids, rows })
    }

    /// The name of a node, which must have been wanted.
    pub fn get(&self, node: u64) -> InstanceName<'_> {
        let [_, id] = self.ids[self.ids.partition_point(|&[wanted, _]| wanted < node)];
        let mut row = self.rows.view().row(id as usize / IDS_PER_ROW);
        while !row.is_empty() {
            let stored_node = varint::take(&mut row);
            let code = varint::take(&mut row);
            let text = varint::take_bytes(&mut row);
            if stored_node != node {
                continue;
            }
            match (code, std::str::from_utf8(text)) {
                (IRI, Ok(iri)) => return InstanceName::Iri(iri),
                (BLANK.., Ok(label)) => {
                    return InstanceName::Blank(label, code.checked_sub(BLANK_IN_DOCUMENT));
                }
                _ => {}
            }
        }
        InstanceName::Anonymous(id)
    }
}

fn put_name(out: &mut Vec<u8>, instance: Instance<'_>) {
    let (code, text) = match instance.name {
        InstanceName::Iri(iri) => (IRI, iri),
        InstanceName::Anonymous(_) => (ANONYMOUS, ""),
        InstanceName::Blank(label, None) => (BLANK, label),
        InstanceName::Blank(label, Some(document)) => (BLANK_IN_DOCUMENT + document, label),
    };
    varint::put(out, instance.node);
    varint::put(out, code);
    varint::put_bytes(out, text.as_bytes());
}
