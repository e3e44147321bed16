//! What the default method's selection works on: the result of [`crate::cluster`], and the clusters
//! that have been chosen from it as types.

use crate::cluster::{Dendrogram, Leaves};
use crate::matrix::Signatures;

/// A type with more than this share of all instances counts as the whole dump.
pub(super) const WHOLE_DUMP_SHARE: f64 = 0.99;

pub(crate) struct Clustering {
    /// The distinct sets of features, each with the number of instances that have it.
    pub signatures: Signatures,
    /// Small groups of nearly equal signatures. They are the first nodes of the dendrogram.
    pub leaves: Leaves,
    /// All clusters. A cluster's number in it is called its *node*.
    pub dendrogram: Dendrogram,
}

/// A cluster that is a type. In a list of them, supertypes come before their subtypes.
pub(crate) struct ChosenType {
    /// The cluster's number in the dendrogram.
    pub node: usize,
    /// The index of the direct supertype in the list.
    pub parent: Option<u32>,
}

#[cfg(test)]
impl Clustering {
    /// Clusters a few signatures, each given as its features and its number of instances. The
    /// signature with index `i` becomes node `i`.
    pub(super) fn for_test(signatures: &[(Vec<u32>, u64)]) -> Self {
        let options = crate::Options::default();
        let job = crate::job::Job::open(&options, crate::store::Access::Exclusive, &()).unwrap();
        let signatures = Signatures::for_test(&job.store, signatures);
        let leaves = Leaves::new(&job.store, &signatures).unwrap();
        let dendrogram = crate::cluster::linkage::cluster(&job, &signatures, &leaves).unwrap();
        Self { signatures, leaves, dendrogram }
    }
}
