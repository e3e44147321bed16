//! The forest of clusters that average linkage builds, with each cluster's summed vector.

use crate::error::Result;
use crate::matrix::Signatures;
use crate::matrix::vector::{self, Adder, Component, GroupVector};
use crate::store::{Array, Rows, RowsRef, Store};

use super::Leaves;

const NO_PARENT: u32 = u32::MAX;

/// The first nodes are the leaves, and every other node comes after its children.
pub(crate) struct Dendrogram {
    leaves: usize,
    features: usize,
    vectors: Rows<Component>,
    sizes: Array<f64>,
    /// The children of the nodes that are not leaves.
    children: Rows<u32>,
    parents: Array<u32>,
    merge_similarities: Array<f32>,
}

/// A node that joins a new cluster.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Child {
    pub node: u32,
    /// Its mean cosine to what it joins.
    pub similarity: f32,
}

impl Dendrogram {
    /// The leaves alone.
    pub(super) fn new(store: &Store, signatures: &Signatures, leaves: &Leaves) -> Result<Self> {
        let members = leaves.members.view();
        let features = signatures.features.len();
        Ok(Self {
            leaves: leaves.len(),
            features,
            vectors: vector::sum_each(store, members, features, |at| signatures.vector(at))?,
            sizes: signatures.instances_of_each(store, members)?,
            children: Rows::new(store)?,
            parents: Array::filled(store, leaves.len(), NO_PARENT)?,
            merge_similarities: Array::filled(store, leaves.len(), 0.0)?,
        })
    }

    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    pub(super) fn features(&self) -> usize {
        self.features
    }

    pub(super) fn vectors(&self) -> RowsRef<'_, Component> {
        self.vectors.view()
    }

    pub(super) fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    /// How many instances a node has.
    #[inline]
    pub fn size(&self, node: usize) -> f64 {
        self.sizes[node]
    }

    #[inline]
    pub fn vector(&self, node: usize) -> GroupVector<'_> {
        GroupVector { components: self.vectors.view().row(node), instances: self.sizes[node] }
    }

    #[inline]
    pub fn children(&self, node: usize) -> impl Iterator<Item = usize> + Clone {
        let row = node.checked_sub(self.leaves).map_or(&[][..], |at| self.children.view().row(at));
        row.iter().map(|&child| child as usize)
    }

    #[inline]
    pub fn parent(&self, node: usize) -> Option<usize> {
        Some(self.parents[node]).filter(|&parent| parent != NO_PARENT).map(|parent| parent as usize)
    }

    /// A node's mean cosine to the cluster that it was merged with, and 0 for a root.
    pub fn merge_similarity(&self, node: usize) -> f64 {
        self.merge_similarities[node].into()
    }

    /// Adds a node for each row of children, which must all exist already. The vectors are summed
    /// on all threads.
    pub(super) fn merge_each(&mut self, store: &Store, merges: RowsRef<'_, Child>) -> Result<()> {
        let vectors = self.vectors.view();
        let batch = (merges.len() / 512).clamp(16, 256);
        let start = || Adder::new(self.features);
        let sums = Rows::build(store, merges.len(), batch, start, |adder, merge, out| {
            let vector_of = |child: &Child| vectors.row(child.node as usize);
            match merges.row(merge) {
                [first, second] => vector::add(vector_of(first), vector_of(second), out),
                children => {
                    children.iter().for_each(|child| adder.add(vector_of(child).iter().copied()));
                    adder.finish(out);
                }
            }
        })?;
        self.vectors.extend_from(sums.view())?;
        merges.iter().try_for_each(|children| self.link(children))
    }

    /// Adds one node, and returns its number. `sum` is scratch.
    pub(super) fn merge_pair(&mut self, pair: [Child; 2], sum: &mut Vec<Component>) -> Result<u32> {
        let [first, second] = pair.map(|child| self.vectors.view().row(child.node as usize));
        sum.clear();
        vector::add(first, second, sum);
        self.vectors.push(sum)?;
        self.link(&pair)?;
        Ok(self.len() as u32 - 1)
    }

    /// Adds all of a new node but its vector.
    fn link(&mut self, children: &[Child]) -> Result<()> {
        let node = self.len() as u32;
        let mut size = 0.0;
        for child in children {
            size += self.sizes[child.node as usize];
            self.parents[child.node as usize] = node;
            self.merge_similarities[child.node as usize] = child.similarity;
        }
        self.children.push_from(children.iter().map(|child| child.node))?;
        self.parents.push(NO_PARENT)?;
        self.merge_similarities.push(0.0)?;
        self.sizes.push(size)
    }
}
