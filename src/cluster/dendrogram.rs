//! The forest of clusters that average linkage ([`super::linkage`]) builds.
//!
//! A *node* is a cluster's number. The first nodes are the [`Leaves`], groups of instances with
//! nearly the same features. Every other node comes after its children, of which it may have more
//! than two. So a loop in ascending order goes bottom-up, and one in descending order top-down.
//!
//! Each node keeps the sum of its instances' unit feature vectors. The mean cosine between the
//! instances of two clusters is the dot product of those sums, divided by both sizes.

use bytemuck::{Pod, Zeroable};

use super::seeds::Leaves;
use crate::error::Result;
use crate::matrix::Signatures;
use crate::matrix::vector::{self, Adder, Component, GroupVector};
use crate::store::{Array, Rows, RowsRef, Store};

const NO_PARENT: u32 = u32::MAX;

/// Merges are handed to the threads in about this many batches, within the sizes below.
const TARGET_BATCHES: usize = 512;
const MIN_BATCH_SIZE: usize = 16;
const MAX_BATCH_SIZE: usize = 256;

pub(crate) struct Dendrogram {
    leaf_count: usize,
    feature_count: usize,
    /// The summed vector of each node.
    vectors: Rows<Component>,
    /// The number of instances in each node.
    sizes: Array<f64>,
    /// Row `i` has the children of node `leaf_count + i`.
    children: Rows<u32>,
    parents: Array<u32>,
    merge_similarities: Array<f32>,
}

/// A node that is being merged into a new cluster.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Child {
    pub node: u32,
    /// The mean cosine between the node and the cluster that it is merged with.
    pub similarity: f32,
}

impl Dendrogram {
    /// A dendrogram without merges, in which each leaf is a root.
    pub(super) fn new(store: &Store, signatures: &Signatures, leaves: &Leaves) -> Result<Self> {
        let members = leaves.members.view();
        let feature_count = signatures.features.len();
        let vector_of = |signature| signatures.vector(signature);
        Ok(Self {
            leaf_count: leaves.len(),
            feature_count,
            vectors: vector::sum_each(store, members, feature_count, vector_of)?,
            sizes: signatures.instances_of_each(store, members)?,
            children: Rows::new(store)?,
            parents: Array::filled(store, leaves.len(), NO_PARENT)?,
            merge_similarities: Array::filled(store, leaves.len(), 0.0)?,
        })
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    pub(super) fn feature_count(&self) -> usize {
        self.feature_count
    }

    pub(super) fn vectors(&self) -> RowsRef<'_, Component> {
        self.vectors.view()
    }

    pub(super) fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    /// The number of instances in a node.
    #[inline]
    pub fn size(&self, node: usize) -> f64 {
        self.sizes[node]
    }

    /// The sum of the unit vectors of a node's instances.
    #[inline]
    pub fn vector(&self, node: usize) -> GroupVector<'_> {
        GroupVector { components: self.vectors.view().row(node), instances: self.sizes[node] }
    }

    #[inline]
    pub fn children(&self, node: usize) -> impl Iterator<Item = usize> + Clone {
        let children = match node.checked_sub(self.leaf_count) {
            Some(row) => self.children.view().row(row),
            None => &[],
        };
        children.iter().map(|&child| child as usize)
    }

    #[inline]
    pub fn parent(&self, node: usize) -> Option<usize> {
        let parent = self.parents[node];
        (parent != NO_PARENT).then_some(parent as usize)
    }

    /// A node's mean cosine to the cluster that it was merged with, and 0 for a root.
    pub fn merge_similarity(&self, node: usize) -> f64 {
        self.merge_similarities[node].into()
    }

    /// Adds a node for each row of children, which must all exist already. The vectors are summed
    /// in parallel.
    pub(super) fn merge_each(&mut self, store: &Store, merges: RowsRef<'_, Child>) -> Result<()> {
        let vectors = self.vectors.view();
        let batch_size = (merges.len() / TARGET_BATCHES).clamp(MIN_BATCH_SIZE, MAX_BATCH_SIZE);
        let new_adder = || Adder::new(self.feature_count);
        let sums = Rows::build(store, merges.len(), batch_size, new_adder, |adder, merge, sum| {
            let vector_of = |child: &Child| vectors.row(child.node as usize);
            match merges.row(merge) {
                [first, second] => vector::add(vector_of(first), vector_of(second), sum),
                children => {
                    for child in children {
                        adder.add(vector_of(child).iter().copied());
                    }
                    adder.finish(sum);
                }
            }
        })?;
        self.vectors.extend_from(sums.view())?;
        for children in merges.iter() {
            self.add_parent(children)?;
        }
        Ok(())
    }

    /// Adds a node with two children, and returns its number. `sum` is scratch space.
    pub(super) fn merge_pair(&mut self, pair: [Child; 2], sum: &mut Vec<Component>) -> Result<u32> {
        let [first, second] = pair.map(|child| self.vectors.view().row(child.node as usize));
        sum.clear();
        vector::add(first, second, sum);
        self.vectors.push(sum)?;
        self.add_parent(&pair)?;
        Ok(self.len() as u32 - 1)
    }

    /// Adds a node above `children`. The caller adds the new node's vector.
    fn add_parent(&mut self, children: &[Child]) -> Result<()> {
        let parent = self.len() as u32;
        let mut size = 0.0;
        for child in children {
            size += self.sizes[child.node as usize];
            self.parents[child.node as usize] = parent;
            self.merge_similarities[child.node as usize] = child.similarity;
        }
        self.children.push_from(children.iter().map(|child| child.node))?;
        self.parents.push(NO_PARENT)?;
        self.merge_similarities.push(0.0)?;
        self.sizes.push(size)
    }
}
