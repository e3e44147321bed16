//! A graph that folds in place. A new cluster's row is appended, and old rows are never rewritten:
//! their links are forwarded when they are read. So a pass costs what it changes.

use super::ties::Part;
use super::{Hierarchy, NodeWeights};
use crate::error::Result;
use crate::matrix::SparseSums;
use crate::matrix::full::{SimilarityGraph, SimilarityLink, batch};
use crate::matrix::reduce::{Scale, paper_threshold};
use crate::store::{Rows, Store};

/// Marks a place as an index into `Folding::splits`.
const SPLIT: u32 = 1 << 31;

pub(super) struct Folding<'a> {
    store: &'a Store,
    /// The rows of the first nodes, and of those that came after.
    base: Rows<SimilarityLink>,
    folded: Rows<SimilarityLink>,
    pub hierarchy: Hierarchy,
    /// For every node there ever was, the living node that holds it.
    places: Vec<u32>,
    /// For a node that was split, the living nodes that hold its fragments.
    splits: Vec<Vec<Part>>,
}

impl<'a> Folding<'a> {
    pub fn new(store: &'a Store, base: SimilarityGraph) -> Result<Self> {
        let mut hierarchy = Hierarchy::new(store, base.sizes.iter().copied())?;
        hierarchy.nodes.extend(base.rows.view().iter().zip(&base.inner).map(|(row, &inner)| {
            store.release_behind(size_of_val(row));
            NodeWeights { inner, degree: inner + row.iter().map(|link| link.weight).sum::<f64>() }
        }))?;
        let places = (0..base.sizes.len() as u32).collect();
        Ok(Self {
            store,
            base: base.rows,
            folded: Rows::new(store)?,
            hierarchy,
            places,
            splits: Vec::new(),
        })
    }

    pub fn is_alive(&self, node: u32) -> bool {
        self.places[node as usize] == node
    }

    /// The row that a node was made with.
    pub fn stored_row(&self, node: u32) -> &[SimilarityLink] {
        let row = match (node as usize).checked_sub(self.base.view().len()) {
            Some(folded) => self.folded.view().row(folded),
            None => self.base.view().row(node as usize),
        };
        self.store.release_behind(size_of_val(row));
        row
    }

    #[inline]
    fn forward(&self, to: u32, weight: f64, sums: &mut SparseSums<f64>) {
        match self.places[to as usize] {
            place if place & SPLIT == 0 => sums.add(place, weight),
            split => self.splits[(split ^ SPLIT) as usize]
                .iter()
                .for_each(|part| sums.add(part.node, weight * part.share)),
        }
    }

    /// Adds `share` of a node's links to `sums`, by living node.
    pub fn add_row(&self, node: u32, share: f64, sums: &mut SparseSums<f64>) {
        sums.grow(self.places.len());
        self.stored_row(node)
            .iter()
            .for_each(|link| self.forward(link.to, link.weight * share, sums));
    }

    /// Replaces the parts by their clusters, which get the next numbers.
    pub fn fold(&mut self, clusters: &[Vec<Part>]) -> Result<()> {
        let first = self.places.len() as u32;
        self.move_parts(clusters);
        let nodes = &self.hierarchy.nodes;
        // The last link of each row leads to the cluster itself, and carries its inner weight.
        let rows = Rows::build(
            self.store,
            clusters.len(),
            batch(self.places.len()),
            || SparseSums::new(0),
            |sums, at, out| {
                for part in &clusters[at] {
                    self.add_row(part.node, part.share, sums);
                    if nodes[part.node as usize].inner > 0.0 {
                        self.forward(part.node, nodes[part.node as usize].inner * part.share, sums);
                    }
                }
                let own =
                    SimilarityLink { to: first + at as u32, weight: sums.get(first + at as u32) };
                out.extend(
                    sums.drain()
                        .filter(|&(to, _)| to != own.to)
                        .map(|(to, weight)| SimilarityLink { to, weight }),
                );
                out.push(own);
            },
        )?;
        for (parts, row) in clusters.iter().zip(rows.view().iter()) {
            let Hierarchy { nodes, sizes, merged, .. } = &mut self.hierarchy;
            let sum = |of: &dyn Fn(usize) -> f64| {
                parts.iter().map(|part| part.share * of(part.node as usize)).sum()
            };
            let (degree, size) = (sum(&|node| nodes[node].degree), sum(&|node| sizes[node]));
            nodes.push(NodeWeights { inner: row[row.len() - 1].weight, degree })?;
            sizes.push(size)?;
            merged.push(&parts.iter().map(|part| part.node).collect::<Vec<_>>())?;
            self.folded.push(&row[..row.len() - 1])?;
        }
        Ok(())
    }

    fn move_parts(&mut self, clusters: &[Vec<Part>]) {
        let (first, old_splits) = (self.places.len(), self.splits.len());
        self.places.extend((first..first + clusters.len()).map(|node| node as u32));
        for (cluster, parts) in (first as u32..).zip(clusters) {
            for part in parts {
                let place = &mut self.places[part.node as usize];
                if part.share == 1.0 {
                    *place = cluster;
                    continue;
                }
                if *place & SPLIT == 0 {
                    *place = SPLIT | self.splits.len() as u32;
                    self.splits.push(Vec::new());
                }
                self.splits[(*place ^ SPLIT) as usize]
                    .push(Part { node: cluster, share: part.share });
            }
        }
        let mut sums = SparseSums::new(if old_splits > 0 { self.places.len() } else { 0 });
        for split in 0..old_splits {
            self.splits[split]
                .iter()
                .for_each(|part| self.forward(part.node, part.share, &mut sums));
            self.splits[split] = sums.drain().map(|(node, share)| Part { node, share }).collect();
        }
        for node in 0..first {
            if self.places[node] & SPLIT == 0 {
                self.places[node] = self.places[self.places[node] as usize];
            }
        }
    }

    /// Reduces the graph of the living nodes, which rewrites it.
    pub fn reduce(&mut self) -> Result<()> {
        let count = self.places.len();
        let rows = Rows::build(
            self.store,
            count,
            batch(count),
            || SparseSums::new(0),
            |sums, node, out| {
                if self.is_alive(node as u32) {
                    self.add_row(node as u32, 1.0, sums);
                    out.extend(sums.drain().map(|(to, weight)| SimilarityLink { to, weight }));
                }
            },
        )?;
        (self.base, self.folded) = (Rows::new(self.store)?, Rows::new(self.store)?);
        let Hierarchy { nodes, sizes, .. } = &mut self.hierarchy;
        let graph = SimilarityGraph {
            rows,
            inner: nodes.iter().map(|node| node.inner).collect(),
            sizes: sizes.to_vec(),
        };
        let reduced = graph.reduced(self.store, Scale::Nodes, paper_threshold)?;
        nodes.iter_mut().zip(reduced.inner).for_each(|(node, inner)| node.inner = inner);
        self.base = reduced.rows;
        Ok(())
    }

    pub fn finish(mut self) -> Result<Hierarchy> {
        let roots: Vec<u32> =
            (0..self.places.len() as u32).filter(|&node| self.is_alive(node)).collect();
        self.hierarchy.roots.truncate(0);
        self.hierarchy.roots.extend_from_slice(&roots)?;
        Ok(self.hierarchy)
    }
}
