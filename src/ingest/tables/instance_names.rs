//! The names of some instances, by node.

use std::sync::atomic::Ordering::Relaxed;

use crate::error::Result;
use crate::ingest::{InstanceName, InstanceTable};
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store, varint};

/// A row has the wanted ones among this many ids.
const STRETCH: usize = 128;
const UNWANTED: u64 = u64::MAX;

pub(crate) struct InstanceNames {
    /// For each node.
    ids: Array<u64>,
    /// Of a node, a kind or a document, and a text.
    rows: Rows<u8>,
}

impl InstanceNames {
    pub fn new(
        store: &Store,
        table: &InstanceTable<'_>,
        wanted: impl Iterator<Item = u64>,
    ) -> Result<Self> {
        let mut ids = Array::filled(store, table.len(), UNWANTED)?;
        wanted.for_each(|node| ids[node as usize] = 0);
        let shared = ids.atomic_u64();
        let is_wanted = |node: u64| shared[node as usize].load(Relaxed) != UNWANTED;
        let rows = Rows::try_build(
            store,
            table.len().div_ceil(STRETCH),
            64,
            || (),
            |(), row, out| {
                let stretch = parallel::piece(row, STRETCH, table.len());
                let mut own = stretch.filter(|&id| is_wanted(table.node(id)));
                let Some(first) = own.next() else { return Ok(()) };
                table.visit(first..own.next_back().unwrap_or(first) + 1, |instance| {
                    if is_wanted(instance.node) {
                        shared[instance.node as usize].store(instance.id, Relaxed);
                        let (kind, text) = match instance.name {
                            InstanceName::Iri(iri) => (0, iri),
                            InstanceName::Anonymous(_) => (1, ""),
                            InstanceName::Blank(label, document) => {
                                (document.map_or(2, |own| own + 3), label)
                            }
                        };
                        [instance.node, kind].into_iter().for_each(|own| varint::put(out, own));
                        varint::put_bytes(out, text.as_bytes());
                    }
                    Ok(())
                })
            },
        )?;
        Ok(Self { ids, rows })
    }

    /// The node must have been wanted.
    pub fn get(&self, node: u64) -> InstanceName<'_> {
        let id = self.ids[node as usize];
        let mut row = self.rows.view().row(id as usize / STRETCH);
        while !row.is_empty() {
            let (own, kind, text) =
                (varint::take(&mut row), varint::take(&mut row), varint::take_bytes(&mut row));
            match (kind, std::str::from_utf8(text)) {
                (0, Ok(iri)) if own == node => return InstanceName::Iri(iri),
                (2.., Ok(label)) if own == node => {
                    return InstanceName::Blank(label, kind.checked_sub(3));
                }
                _ => {}
            }
        }
        InstanceName::Anonymous(id)
    }
}
