//! Every cluster that [`super::modularity`], the clustering of `--method paper`, has formed.
//!
//! A *node* is a cluster's number. The first nodes are the signatures (distinct sets of features),
//! and every other node comes after its children. A node that was split between equally good
//! clusters has several parents, so the hierarchy need not be a forest.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::store::{Array, Rows, Store};

/// A node's weights in the similarity graph, in which each link counts as two arcs, one each way.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct NodeWeights {
    /// The weight of the arcs between the node's instances.
    pub inner: f64,
    /// The weight of all arcs that start at the node's instances, including the inner arcs.
    pub degree: f64,
}

pub(crate) struct Hierarchy {
    /// The number of signatures, which are the nodes without children.
    pub signatures: usize,
    pub weights: Array<NodeWeights>,
    /// The number of instances in each node. A child that was split contributes a fraction.
    pub sizes: Array<f64>,
    /// Row `i` has the children of node `signatures + i`.
    pub(super) children: Rows<u32>,
    /// The nodes without a parent.
    pub roots: Array<u32>,
}

impl Hierarchy {
    /// Makes a root of each signature, given their sizes. The caller must add their `weights`.
    pub(super) fn new(store: &Store, sizes: impl Iterator<Item = f64>) -> Result<Self> {
        let sizes = Array::collect(store, sizes)?;
        let roots = Array::collect(store, 0..sizes.len() as u32)?;
        Ok(Self {
            signatures: sizes.len(),
            weights: Array::new(store)?,
            sizes,
            children: Rows::new(store)?,
            roots,
        })
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    #[inline]
    pub fn children(&self, node: usize) -> &[u32] {
        node.checked_sub(self.signatures).map_or(&[], |row| self.children.view().row(row))
    }
}
