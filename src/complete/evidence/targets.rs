//! Finds the link targets and values that several instances share.
//!
//! A *target* is a predicate with the node or value that it leads to, such as "has the birth place
//! Paris", and its *holders* are the nodes that have it. The stored graph already lists them: the
//! row of Paris has its incoming links sorted by predicate, so each run of one predicate there is
//! the holders of one target. A target becomes a feature if at least two of its holders are
//! instances (subjects).
//!
//! A blank node is no target. Its label, and so its place in the order of the features, depends on
//! how the file was written, and `[]` has no label at all.

use bytemuck::{Pod, Zeroable};

use super::features::{Target, TargetKind};
use super::iri_patterns::IriPatterns;
use super::links::Links;
use super::properties::Properties;
use crate::error::Result;
use crate::ingest::{Dataset, Edge, JoinKind, Role};
use crate::store::{Array, Rows, RowsRef, Store};

pub(super) struct SharedTargets {
    pub list: Array<Target>,
    /// For each node, the indices of its targets in `list`.
    pub by_node: Rows<u32>,
}

/// A part of the stored graph, with a row of edges for each node or value of a range.
struct EdgeTable<'a> {
    /// What the nodes or values of the rows are to their holders.
    kind: TargetKind,
    /// The number of the node or value of the first row.
    first_node: u64,
    rows: RowsRef<'a, Edge>,
}

/// Where the holders of one target are: `start..end` of one row of one [`EdgeTable`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct HolderRange {
    table: u32,
    row: u32,
    start: u32,
    end: u32,
}

/// Everything that the targets are found from.
pub(super) struct TargetSources<'a> {
    pub dataset: &'a Dataset,
    /// The store that holds the ingested graph.
    pub graph_store: &'a Store,
    pub links: &'a Links,
    pub properties: &'a Properties<'a>,
    pub iri_patterns: &'a IriPatterns,
}

impl TargetSources<'_> {
    /// Finds the shared targets, and lists them for each of the first `node_count` nodes.
    pub fn shared_targets(&self, store: &Store, node_count: usize) -> Result<SharedTargets> {
        let links = self.links;
        let instance_count = links.instances.total();
        let values = self.dataset.graph(self.graph_store, JoinKind::Values)?;
        let holders_of_values = values.incoming()?;
        // The graph is stored in shards (ranges of nodes). `--method paper` has no targets, and
        // reads no shard.
        let shard_count = if self.properties.uses_whole_graph { links.incoming.len() } else { 0 };
        let mut tables = Vec::new();
        for (shard, value_holders) in holders_of_values.iter().enumerate().take(shard_count) {
            let first_instance = links.instances.range(shard).start;
            let first_object_only = instance_count + links.object_only_nodes.range(shard).start;
            let first_value = instance_count + values.object_only.range(shard).start;
            let mut add =
                |kind, first_node, rows| tables.push(EdgeTable { kind, first_node, rows });
            add(TargetKind::Object, first_instance, links.incoming[shard].of_instances());
            add(TargetKind::Object, first_object_only, links.incoming[shard].of_object_only());
            add(TargetKind::Value, first_value, value_holders.of_object_only());
            add(TargetKind::Subject, first_instance, links.outgoing[shard].view());
        }
        // In this order, the numbers of the targets do not depend on the number of shards.
        tables.sort_by_key(|table| (table.kind, table.first_node));

        let ranges_by_table = Rows::from_fn(store, tables.len(), 1, |table, out| {
            self.find_shared(&tables[table], table as u32, out);
        })?;
        let ranges = ranges_by_table.view().values();
        let edges_in = |range: HolderRange| {
            let row = tables[range.table as usize].rows.row(range.row as usize);
            &row[range.start as usize..range.end as usize]
        };
        let list = Array::build(store, ranges.len(), |target| {
            let range = ranges[target];
            let table = &tables[range.table as usize];
            let predicate = edges_in(range)[0].predicate();
            Target::new(Edge::new(predicate, table.first_node + u64::from(range.row)), table.kind)
        })?;
        let by_node = Rows::group(store, node_count, ranges.len(), |target| {
            let holders = edges_in(ranges[target]).iter().map(|edge| edge.end() as usize);
            holders.filter(|&node| node < node_count).map(move |node| (node, target as u32))
        })?;
        Ok(SharedTargets { list, by_node })
    }

    /// Appends the holders of each target in `table` that at least two instances have.
    fn find_shared(&self, table: &EdgeTable<'_>, table_number: u32, out: &mut Vec<HolderRange>) {
        let instance_count = self.links.instances.total();
        for (row, edges) in (0..).zip(table.rows.iter()).filter(|(_, edges)| edges.len() > 1) {
            let target_node = table.first_node + u64::from(row);
            let is_instance = target_node < instance_count;
            if is_instance && !self.iri_patterns.has_iri(target_node as usize) {
                continue;
            }
            let may_be_blank = !is_instance && table.kind == TargetKind::Object;
            let mut start = 0;
            for holders in edges.chunk_by(|left, right| left.predicate() == right.predicate()) {
                let end = start + holders.len() as u32;
                // Instances sort before other nodes, so the second holder tells if there are two.
                if let &[first, second, ..] = holders
                    && second.end() < instance_count
                    && self.properties.predicate(first).is_some()
                    && (!may_be_blank || self.has_iri_object(first) && self.has_iri_object(second))
                {
                    out.push(HolderRange { table: table_number, row, start, end });
                }
                start = end;
            }
        }
    }

    /// Whether the subject of an incoming edge has any IRI as an object of the edge's predicate.
    ///
    /// The graph does not record whether a node that is never a subject is blank, but this test
    /// nearly always tells.
    fn has_iri_object(&self, edge: Edge) -> bool {
        let profiles = &self.dataset.profiles;
        let entries = profiles.entries(profiles.of_nodes()[edge.end() as usize]);
        let mut items = entries.iter().map(|&entry| self.dataset.vocabulary().item(entry));
        items.any(|item| item.term == edge.predicate() && item.role == Role::Iri)
    }
}
