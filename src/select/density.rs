//! The selection of the StaTIX paper (its section "Representative Clusters Identification at
//! Multiple Scales"): a hierarchy of clusters in, the *representative* ones out as types.
//!
//! A cluster's *weight* is the summed similarity between its instances, and its *density* is its
//! weight divided by its number of instances. Every root is representative. Going top-down, any
//! other cluster is representative if
//!
//! 1. it has more than one instance, and is at least as dense as one of its parents, and
//! 2. it has from 5% to 95% of the weight of each nearest representative cluster above it.
//!
//! Clusters may overlap, so a cluster may have several parents and a type several supertypes.

use std::collections::BTreeSet;

use super::selection::Selection;
use crate::cluster::Hierarchy;
use crate::error::Result;
use crate::job::Job;
use crate::store::Rows;

/// The paper drops a cluster whose weight is "close to" 0 or to that of the cluster above it. Here
/// that means within this share of the latter.
const WEIGHT_MARGIN: f64 = 0.05;
/// A thread lists the types of this many signatures (distinct sets of features) at a time.
const SIGNATURES_PER_BATCH: usize = 4096;

pub(crate) fn select(job: &Job<'_>, hierarchy: &Hierarchy) -> Result<Selection> {
    let weight = |node: usize| hierarchy.weights[node].inner;
    let density = |node: usize| weight(node) / hierarchy.sizes[node];
    // For each node of the hierarchy: whether it meets the first condition, all types that contain
    // it, and the nearest such type on each path to a root.
    let mut is_dense = vec![false; hierarchy.len()];
    let mut containing_types: Vec<BTreeSet<u32>> = vec![BTreeSet::new(); hierarchy.len()];
    let mut nearest_types = containing_types.clone();
    for &root in hierarchy.roots.iter() {
        is_dense[root as usize] = true;
    }
    // For each type: its direct supertypes, and its node.
    let mut parents: Vec<Vec<u32>> = Vec::new();
    let mut node_of_type: Vec<usize> = Vec::new();

    // Parents have higher numbers than their children, so this goes top-down.
    for node in (0..hierarchy.len()).rev() {
        let has_distinct_weight = |&supertype: &u32| {
            let share = weight(node) / weight(node_of_type[supertype as usize]);
            (WEIGHT_MARGIN..=1.0 - WEIGHT_MARGIN).contains(&share)
        };
        let is_root = nearest_types[node].is_empty();
        if is_root || is_dense[node] && nearest_types[node].iter().all(has_distinct_weight) {
            let number = parents.len() as u32;
            let supertypes = std::mem::replace(&mut nearest_types[node], [number].into());
            parents.push(supertypes.into_iter().collect());
            containing_types[node].insert(number);
            node_of_type.push(node);
        }
        // The first nodes are the signatures. They have no children, and their sets are the result.
        if node < hierarchy.signatures {
            continue;
        }
        let containing = std::mem::take(&mut containing_types[node]);
        let nearest = std::mem::take(&mut nearest_types[node]);
        for child in hierarchy.children(node).iter().map(|&child| child as usize) {
            is_dense[child] |= !job.options.top_level
                && hierarchy.sizes[child] > 1.0
                && density(child) >= density(node);
            containing_types[child].extend(&containing);
            nearest_types[child].extend(&nearest);
        }
    }
    let members = Rows::from_fn(
        &job.store,
        hierarchy.signatures,
        SIGNATURES_PER_BATCH,
        |signature, types| {
            types.extend(&containing_types[signature]);
        },
    )?;
    Ok(Selection { parents, members, classes: None })
}
