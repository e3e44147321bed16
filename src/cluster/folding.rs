//! Folds the similarity graph: clusters of nodes go in, and each becomes one node of the graph.
//!
//! This is the aggregation step of the Louvain algorithm, which the StaTIX paper calls folding. The
//! links within a cluster become the new node's self-loop, or *inner weight*, and its links to any
//! other node are summed. The total weight of the graph stays the same.
//!
//! The graph is stored as one row of links for each node. A node is *alive* until it is folded into
//! a cluster. Rewriting all rows after each fold would be too slow, so the row of a new node is
//! appended, and a link to a dead node is *forwarded* when it is read. For example, once 1 and 2
//! are folded into 5, the stored row `{1: 0.5, 2: 0.25, 3: 0.1}` reads as `{5: 0.75, 3: 0.1}`.
//!
//! A node may be *split* among several clusters (see [`super::ties`]). A link to such a node is
//! divided among those clusters.

use super::hierarchy::{Hierarchy, NodeWeights};
use super::ties::Part;
use crate::error::Result;
use crate::matrix::SparseSums;
use crate::matrix::full::{SimilarityGraph, SimilarityLink, rows_per_batch};
use crate::matrix::reduce::{Scale, paper_threshold};
use crate::store::{Rows, Store};

/// Marks an entry of [`FoldingGraph::forwarding`] as an index into [`FoldingGraph::splits`].
const SPLIT_FLAG: u32 = 1 << 31;

pub(super) struct FoldingGraph<'a> {
    store: &'a Store,
    /// The rows of the nodes that existed at the start, or at the last [`Self::reduce`].
    base_rows: Rows<SimilarityLink>,
    /// The rows of the nodes that were made since.
    appended_rows: Rows<SimilarityLink>,
    /// All nodes, alive or dead.
    pub hierarchy: Hierarchy,
    /// For each node, the living node that contains it, or else [`SPLIT_FLAG`] with an index.
    forwarding: Vec<u32>,
    /// For each node that was split, the living nodes that contain a share of it.
    splits: Vec<Vec<Part>>,
}

impl<'a> FoldingGraph<'a> {
    pub fn new(store: &'a Store, graph: SimilarityGraph) -> Result<Self> {
        let mut hierarchy = Hierarchy::new(store, graph.sizes.iter().copied())?;
        let weights = graph.rows.view().iter().zip(&graph.inner).map(|(row, &inner)| {
            store.release_behind(size_of_val(row));
            NodeWeights { inner, degree: inner + row.iter().map(|link| link.weight).sum::<f64>() }
        });
        hierarchy.weights.extend(weights)?;
        Ok(Self {
            store,
            base_rows: graph.rows,
            appended_rows: Rows::new(store)?,
            hierarchy,
            forwarding: (0..graph.sizes.len() as u32).collect(),
            splits: Vec::new(),
        })
    }

    pub fn is_alive(&self, node: u32) -> bool {
        self.forwarding[node as usize] == node
    }

    pub fn living_nodes(&self) -> impl Iterator<Item = u32> {
        (0..self.forwarding.len() as u32).filter(|&node| self.is_alive(node))
    }

    /// A node's links as they were stored. Some may lead to nodes that have died since.
    pub fn stored_row(&self, node: u32) -> &[SimilarityLink] {
        let row = match (node as usize).checked_sub(self.base_rows.view().len()) {
            Some(appended) => self.appended_rows.view().row(appended),
            None => self.base_rows.view().row(node as usize),
        };
        self.store.release_behind(size_of_val(row));
        row
    }

    /// Adds `weight` to the sum of the living node that contains `target`, or divides it among
    /// several if `target` was split.
    #[inline]
    fn forward(&self, target: u32, weight: f64, sums: &mut SparseSums<f64>) {
        let entry = self.forwarding[target as usize];
        if entry & SPLIT_FLAG == 0 {
            sums.add(entry, weight);
        } else {
            for part in &self.splits[(entry ^ SPLIT_FLAG) as usize] {
                sums.add(part.node, weight * part.share);
            }
        }
    }

    /// Adds a node's links, each times `share`, to `sums`, whose keys are living nodes.
    pub fn add_row(&self, node: u32, share: f64, sums: &mut SparseSums<f64>) {
        sums.grow(self.forwarding.len());
        for link in self.stored_row(node) {
            self.forward(link.to, link.weight * share, sums);
        }
    }

    /// Replaces the parts of each cluster by one new node. The new nodes get the next numbers.
    pub fn fold(&mut self, clusters: &[Vec<Part>]) -> Result<()> {
        let first_new_node = self.forwarding.len() as u32;
        self.update_forwarding(clusters);
        let rows = Rows::build(
            self.store,
            clusters.len(),
            rows_per_batch(self.forwarding.len()),
            || SparseSums::new(0),
            |sums, index, row| {
                self.sum_links(first_new_node + index as u32, &clusters[index], sums, row);
            },
        )?;
        for (parts, row) in clusters.iter().zip(rows.view().iter()) {
            let self_link = row[row.len() - 1];
            self.add_to_hierarchy(parts, self_link.weight)?;
            self.appended_rows.push(&row[..row.len() - 1])?;
        }
        Ok(())
    }

    /// Appends the links of the new node `cluster` to `row`. The last of them leads to the cluster
    /// itself, and carries its inner weight.
    fn sum_links(
        &self,
        cluster: u32,
        parts: &[Part],
        sums: &mut SparseSums<f64>,
        row: &mut Vec<SimilarityLink>,
    ) {
        for part in parts {
            self.add_row(part.node, part.share, sums);
            let inner = self.hierarchy.weights[part.node as usize].inner;
            if inner > 0.0 {
                self.forward(part.node, inner * part.share, sums);
            }
        }
        let self_link = SimilarityLink { to: cluster, weight: sums.get(cluster) };
        let outer_links = sums.drain().filter(|&(to, _)| to != cluster);
        row.extend(outer_links.map(|(to, weight)| SimilarityLink { to, weight }));
        row.push(self_link);
    }

    fn add_to_hierarchy(&mut self, parts: &[Part], inner: f64) -> Result<()> {
        let Hierarchy { weights, sizes, children, .. } = &mut self.hierarchy;
        let degree = parts.iter().map(|part| part.share * weights[part.node as usize].degree).sum();
        let size = parts.iter().map(|part| part.share * sizes[part.node as usize]).sum();
        weights.push(NodeWeights { inner, degree })?;
        sizes.push(size)?;
        children.push(&parts.iter().map(|part| part.node).collect::<Vec<_>>())
    }

    /// Adds a living node for each cluster, and forwards the cluster's parts to it.
    fn update_forwarding(&mut self, clusters: &[Vec<Part>]) {
        let old_nodes = self.forwarding.len();
        let old_splits = self.splits.len();
        self.forwarding.extend((old_nodes..old_nodes + clusters.len()).map(|node| node as u32));
        for (cluster, parts) in (old_nodes as u32..).zip(clusters) {
            for part in parts {
                self.move_into(part, cluster);
            }
        }

        // Nodes that died earlier may point at one of those parts. Following that step now (path
        // compression) lets `forward` reach a living node in one lookup.
        let mut shares = SparseSums::new(if old_splits > 0 { self.forwarding.len() } else { 0 });
        for split in 0..old_splits {
            for part in &self.splits[split] {
                self.forward(part.node, part.share, &mut shares);
            }
            self.splits[split] = shares.drain().map(|(node, share)| Part { node, share }).collect();
        }
        for node in 0..old_nodes {
            let entry = self.forwarding[node];
            if entry & SPLIT_FLAG == 0 {
                self.forwarding[node] = self.forwarding[entry as usize];
            }
        }
    }

    /// Records that `cluster` contains a node, or a share of it.
    fn move_into(&mut self, part: &Part, cluster: u32) {
        let entry = &mut self.forwarding[part.node as usize];
        if part.share == 1.0 {
            *entry = cluster;
            return;
        }
        if *entry & SPLIT_FLAG == 0 {
            *entry = SPLIT_FLAG | self.splits.len() as u32;
            self.splits.push(Vec::new());
        }
        self.splits[(*entry ^ SPLIT_FLAG) as usize].push(Part { node: cluster, share: part.share });
    }

    /// Applies the paper's Algorithm 1, weight-preserving reduction, to the living nodes: weak
    /// links are removed, and their weight becomes inner weight. This rewrites all rows.
    pub fn reduce(&mut self) -> Result<()> {
        let node_count = self.forwarding.len();
        let rows = Rows::build(
            self.store,
            node_count,
            rows_per_batch(node_count),
            || SparseSums::new(0),
            |sums, node, row| {
                if self.is_alive(node as u32) {
                    self.add_row(node as u32, 1.0, sums);
                    row.extend(sums.drain().map(|(to, weight)| SimilarityLink { to, weight }));
                }
            },
        )?;
        // The old rows are freed before the reduction makes another copy of the graph.
        self.base_rows = Rows::new(self.store)?;
        self.appended_rows = Rows::new(self.store)?;
        let Hierarchy { weights, sizes, .. } = &mut self.hierarchy;
        let graph = SimilarityGraph {
            rows,
            inner: weights.iter().map(|node| node.inner).collect(),
            sizes: sizes.to_vec(),
        };
        let reduced = graph.reduced(self.store, Scale::Nodes, paper_threshold)?;
        for (node, inner) in weights.iter_mut().zip(reduced.inner) {
            node.inner = inner;
        }
        self.base_rows = reduced.rows;
        Ok(())
    }

    /// Returns the hierarchy, with the living nodes as its roots.
    pub fn finish(mut self) -> Result<Hierarchy> {
        let roots: Vec<u32> = self.living_nodes().collect();
        self.hierarchy.roots.truncate(0);
        self.hierarchy.roots.extend_from_slice(&roots)?;
        Ok(self.hierarchy)
    }
}
