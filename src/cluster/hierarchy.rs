//! What a clustering leaves: every cluster that it ever formed.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::store::{Array, Rows, Store};

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct NodeWeights {
    /// The weight of the arcs inside it.
    pub inner: f64,
    /// The weight of all its arcs.
    pub degree: f64,
}

/// The first nodes are the signatures, and every other comes after its children. A node that was
/// split in a tie has several parents.
pub(crate) struct Hierarchy {
    pub signatures: usize,
    pub nodes: Array<NodeWeights>,
    /// Each node's instances.
    pub sizes: Array<f64>,
    /// The children of the nodes that are not signatures.
    pub merged: Rows<u32>,
    /// The nodes without a parent.
    pub roots: Array<u32>,
}

impl Hierarchy {
    pub(super) fn new(store: &Store, sizes: impl Iterator<Item = f64>) -> Result<Self> {
        let sizes = Array::collect(store, sizes)?;
        let roots = Array::collect(store, 0..sizes.len() as u32)?;
        Ok(Self {
            signatures: sizes.len(),
            nodes: Array::new(store)?,
            sizes,
            merged: Rows::new(store)?,
            roots,
        })
    }

    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    #[inline]
    pub fn children(&self, node: usize) -> &[u32] {
        node.checked_sub(self.signatures).map_or(&[], |merged| self.merged.view().row(merged))
    }
}
