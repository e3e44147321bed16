//! The *ends* that several instances share: a predicate with the IRI or the value at its other end.
//!
//! A blank node is no end. Its label, and so its place in the order of features, is an accident of
//! the file, and `[]` has no label at all.

use bytemuck::{Pod, Zeroable};

use super::features::{End, Side};
use super::gather::Links;
use super::properties::Properties;
use crate::error::Result;
use crate::ingest::{Dataset, Edge, JoinKind, Role};
use crate::store::{Array, Rows, RowsRef, Store};

pub(super) struct Ends {
    pub list: Array<End>,
    /// For each node, the places of its ends in the list.
    pub of_nodes: Rows<u32>,
}

/// One shard's rows of the graph, each of which lists the holders of one end.
struct Table<'a> {
    side: Side,
    first_end: u64,
    rows: RowsRef<'a, Edge>,
}

/// The holders of one end by one predicate: a range of a table's edges.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Holders {
    table: u32,
    row: u32,
    start: u32,
    end: u32,
}

pub(super) struct EndSources<'a> {
    pub dataset: &'a Dataset,
    /// The store that holds the graph.
    pub graph_store: &'a Store,
    pub links: &'a Links,
    pub properties: &'a Properties<'a>,
    /// Whether an instance is a blank node.
    pub is_blank: &'a (dyn Fn(usize) -> bool + Sync),
}

impl EndSources<'_> {
    /// The ends of the first `nodes` nodes.
    pub fn gather(&self, store: &Store, nodes: usize) -> Result<Ends> {
        let links = self.links;
        let instances = links.instances.total();
        let values = self.dataset.graph(self.graph_store, JoinKind::Values)?;
        let holders_of_values = values.incoming()?;
        let mut tables = Vec::new();
        for shard in (0..links.incoming.len()).filter(|_| self.properties.whole_graph) {
            let first_instance = links.instances.range(shard).start;
            let first_object = instances + links.outsiders.range(shard).start;
            let first_value = instances + values.outsiders.range(shard).start;
            let mut add = |side, first_end, rows| tables.push(Table { side, first_end, rows });
            add(Side::Object, first_instance, links.incoming[shard].of_instances());
            add(Side::Object, first_object, links.incoming[shard].of_outsiders());
            add(Side::Value, first_value, holders_of_values[shard].of_outsiders());
            add(Side::Subject, first_instance, links.outgoing[shard].view());
        }
        tables.sort_by_key(|table| (table.side, table.first_end));

        let shared = Rows::from_fn(store, tables.len(), 1, |number, out| {
            self.find_shared(&tables[number], number as u32, out);
        })?;
        let shared = shared.view().values();
        let edges = |holders: Holders| {
            let row = tables[holders.table as usize].rows.row(holders.row as usize);
            &row[holders.start as usize..holders.end as usize]
        };
        let list = Array::build(store, shared.len(), |place| {
            let table = &tables[shared[place].table as usize];
            let end = table.first_end + u64::from(shared[place].row);
            End::new(Edge::new(edges(shared[place])[0].predicate(), end), table.side)
        })?;
        let of_nodes = Rows::group(store, nodes, shared.len(), |place| {
            let holders = edges(shared[place]).iter().map(|edge| edge.end() as usize);
            holders.filter(|&node| node < nodes).map(move |node| (node, place as u32))
        })?;
        Ok(Ends { list, of_nodes })
    }

    /// An end that only one instance has tells nothing about another.
    fn find_shared(&self, table: &Table<'_>, number: u32, out: &mut Vec<Holders>) {
        let instances = self.links.instances.total();
        for (row, edges) in (0..).zip(table.rows.iter()).filter(|(_, edges)| edges.len() > 1) {
            let end = table.first_end + u64::from(row);
            if end < instances && (self.is_blank)(end as usize) {
                continue;
            }
            let is_outside_object = end >= instances && table.side == Side::Object;
            let mut start = 0;
            for same in edges.chunk_by(|a, b| a.predicate() == b.predicate()) {
                let end = start + same.len() as u32;
                if same.get(1).is_some_and(|second| second.end() < instances)
                    && self.properties.predicate(same[0]).is_some()
                    && (!is_outside_object || same[..2].iter().all(|&edge| self.has_iri(edge)))
                {
                    out.push(Holders { table: number, row, start, end });
                }
                start = end;
            }
        }
    }

    /// Whether the subject of an incoming edge has any IRI by that predicate. The graph does not
    /// keep whether a node that is never a subject is blank, but this tells in nearly all cases.
    fn has_iri(&self, edge: Edge) -> bool {
        let profiles = &self.dataset.profiles;
        let entries = profiles.entries(profiles.of_nodes()[edge.end() as usize]).iter();
        let mut items = entries.map(|&entry| self.dataset.vocabulary().item(entry));
        items.any(|item| item.term == edge.predicate() && item.role == Role::Iri)
    }
}
