//! Looks up the links of a node, in both directions, in the graph that ingest has stored.
//!
//! The *instances* (subjects) have the first node numbers, and the *object-only nodes* (objects
//! that are never a subject) have the rest. The graph is stored in *shards*, each of which has a
//! range of the instances and a range of the object-only nodes.

use crate::error::Result;
use crate::ingest::{Dataset, Edge, Incoming, JoinKind, ShardOffsets};
use crate::store::{Store, StoredRows};

pub(super) struct Links {
    /// Which instances each shard has.
    pub instances: ShardOffsets,
    /// Which object-only nodes each shard has, counted from the first such node.
    pub object_only_nodes: ShardOffsets,
    /// For each shard, a row of outgoing links for each of its instances.
    pub outgoing: Vec<StoredRows<Edge>>,
    /// For each shard, a row of incoming links for each of its nodes.
    pub incoming: Vec<Incoming>,
}

/// The links of one node. Each list is sorted by predicate, and then by the linked node.
pub(super) struct NodeLinks<'a> {
    pub outgoing: &'a [Edge],
    pub incoming: &'a [Edge],
}

impl Links {
    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let graph = dataset.graph(store, JoinKind::Links)?;
        let outgoing = graph.outgoing()?;
        let incoming = graph.incoming()?;
        let object_only_nodes = graph.object_only;
        Ok(Self { instances: graph.instances, object_only_nodes, outgoing, incoming })
    }

    pub fn of(&self, node: usize) -> NodeLinks<'_> {
        if let Some(object_only_node) = (node as u64).checked_sub(self.instances.total()) {
            let (shard, row) = self.object_only_nodes.locate(object_only_node);
            let incoming = self.incoming[shard].of_object_only().row(row);
            return NodeLinks { outgoing: &[], incoming };
        }
        let (shard, row) = self.instances.locate(node as u64);
        NodeLinks {
            outgoing: self.outgoing[shard].view().row(row),
            incoming: self.incoming[shard].of_instances().row(row),
        }
    }
}
