//! One pass of approximate average linkage ([`super::linkage`]): each cluster's most similar
//! neighbours go in, and the merges of the pass come out.
//!
//! It is a greedy matching, from the most similar clusters down. A cluster *proposes* to its
//! nearest neighbour, which accepts if the similarity is nearly the best that it has. The two form
//! a *pair*, and the larger is the pair's *leader*. A cluster that proposes to a leader later in
//! the pass may still join the pair.
//!
//! Here a *cluster* is an index among the unmerged clusters of the pass, and a *node* is a number
//! in the dendrogram.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};

use super::dendrogram::{Child, Dendrogram};
use crate::error::Result;
use crate::matrix::bounded::{BoundedRows, MergeOutcome, Neighbour};
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// Clusters with a lower mean cosine than this have nothing in common, and stay apart.
pub(super) const MIN_SIMILARITY: f32 = 0.01;
/// A cluster accepts a proposal that has this share of its best similarity. At 1 the linkage is
/// exact, but a large cluster needs a pass for each small one around it. From 0.85 to 0.99, the
/// benchmark graphs score the same.
const NEARLY_BEST: f32 = 0.9;
const NO_CLUSTER: u32 = u32::MAX;

/// How the clusters of one pass become those of the next.
pub(super) struct Matching {
    /// For each old cluster, the merge that it takes part in.
    roles: Array<Role>,
    /// For each new cluster, the old clusters that it is made of. Many have only one.
    pub parts: Rows<u32>,
    /// For each old cluster, the new cluster that it becomes part of.
    pub fates: Array<MergeOutcome>,
}

/// What a cluster does in a pass.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Role {
    /// The leader of the pair that the cluster is in or joins, or [`NO_CLUSTER`] if there is none.
    leader: u32,
    /// The other cluster of the pair, or [`NO_CLUSTER`] if this cluster is not one of the two.
    partner: u32,
    /// The similarity of the accepted proposal.
    similarity: f32,
}

impl Matching {
    /// `instances_in` gives the number of instances in a cluster.
    pub fn new(
        store: &Store,
        neighbours: &BoundedRows,
        instances_in: impl Fn(usize) -> f64,
    ) -> Result<Self> {
        let nearest = nearest_neighbours(store, neighbours)?;
        let roles = match_greedily(store, &nearest, instances_in)?;
        // A cluster that does not merge leads itself. New clusters are in their leaders' order.
        let leader_of = |cluster: usize| match roles[cluster].leader {
            NO_CLUSTER => cluster,
            leader => leader as usize,
        };
        let mut new_numbers = Array::for_overwrite(store, roles.len())?;
        let mut new_count = 0;
        for (cluster, new_number) in new_numbers.iter_mut().enumerate() {
            *new_number = new_count;
            new_count += u32::from(leader_of(cluster) == cluster);
        }
        let fates = Array::build(store, roles.len(), |cluster| {
            MergeOutcome::new(new_numbers[leader_of(cluster)], roles[cluster].leader != NO_CLUSTER)
        })?;
        let parts = Rows::group(store, new_count as usize, roles.len(), |cluster| {
            [(fates[cluster].cluster() as usize, cluster as u32)]
        })?;
        Ok(Self { roles, parts, fates })
    }

    /// By how many the pass lowers the number of clusters.
    pub fn merge_count(&self) -> usize {
        self.roles.len() - self.parts.view().len()
    }

    /// Adds the merges to the dendrogram. `old_nodes` has the node of each old cluster, and the
    /// result has the node of each new cluster.
    pub fn apply(
        &self,
        store: &Store,
        dendrogram: &mut Dendrogram,
        old_nodes: &[u32],
    ) -> Result<Array<u32>> {
        let all_parts = self.parts.view();
        let roles = &self.roles[..];
        // A cluster that does not merge keeps its node. The others are overwritten below.
        let mut new_nodes = Array::build(store, all_parts.len(), |cluster| {
            old_nodes[all_parts.row(cluster)[0] as usize]
        })?;
        let as_child = |&part: &u32| Child {
            node: old_nodes[part as usize],
            similarity: roles[part as usize].similarity,
        };
        let is_in_pair = |part: u32| roles[part as usize].partner != NO_CLUSTER;

        // Each pair gets a node before other clusters join it. Only a node can later be selected as
        // a type, and the pair may be a better one than the whole.
        let mut pairs = Rows::new(store)?;
        for (cluster, parts) in all_parts.iter().enumerate().filter(|(_, parts)| parts.len() > 1) {
            new_nodes[cluster] = (dendrogram.len() + pairs.view().len()) as u32;
            pairs.push_from(parts.iter().filter(|&&part| is_in_pair(part)).map(as_child))?;
        }
        dendrogram.merge_each(store, pairs.view())?;

        let mut joins = Rows::new(store)?;
        for (cluster, parts) in all_parts.iter().enumerate().filter(|(_, parts)| parts.len() > 2) {
            let joiners = parts.iter().filter(|&&part| !is_in_pair(part)).map(as_child);
            let similarity = joiners.clone().map(|joiner| joiner.similarity).fold(0.0, f32::max);
            let pair = Child { node: new_nodes[cluster], similarity };
            new_nodes[cluster] = (dendrogram.len() + joins.view().len()) as u32;
            joins.push_from(joiners.chain([pair]))?;
        }
        dendrogram.merge_each(store, joins.view())?;
        Ok(new_nodes)
    }
}

/// Packs a cluster and its score into an integer that is greater for a higher score, and among
/// equal scores for a lower cluster. This works as the bits of non-negative floats are ordered as
/// their values are.
#[inline]
fn pack(cluster: u32, score: f32) -> u64 {
    u64::from(score.to_bits()) << 32 | u64::from(u32::MAX - cluster)
}

/// The inverse of [`pack`].
#[inline]
fn unpack(key: u64) -> Neighbour {
    Neighbour { to: u32::MAX - key as u32, score: f32::from_bits((key >> 32) as u32) }
}

/// Each cluster's nearest neighbour. A row lists only a few neighbours, so the rows are not
/// symmetric: the best link of a cluster may be listed only in the neighbour's row.
fn nearest_neighbours(store: &Store, rows: &BoundedRows) -> Result<Array<Neighbour>> {
    let mut best_keys =
        Array::build(store, rows.len(), |cluster| match rows.row(cluster).next() {
            Some(best_link) => pack(best_link.to, best_link.score),
            None => pack(NO_CLUSTER, 0.0),
        })?;
    let shared_keys = best_keys.atomic_u64();
    parallel::pieces(rows.len(), |clusters| {
        for cluster in clusters {
            for link in rows.row(cluster) {
                let best_key = &shared_keys[link.to as usize];
                let key = pack(cluster as u32, link.score);
                if key > best_key.load(Relaxed) {
                    best_key.fetch_max(key, Relaxed);
                }
            }
        }
        Ok(())
    })?;
    Array::build(store, rows.len(), |cluster| unpack(best_keys[cluster]))
}

/// Lets each cluster propose to its nearest neighbour, from the highest similarity down.
fn match_greedily(
    store: &Store,
    nearest: &[Neighbour],
    instances_in: impl Fn(usize) -> f64,
) -> Result<Array<Role>> {
    let proposers = (0..nearest.len()).filter(|&cluster| nearest[cluster].score >= MIN_SIMILARITY);
    let keys = proposers.map(|cluster| pack(cluster as u32, nearest[cluster].score));
    let mut keys = Array::collect(store, keys)?;
    parallel::sort(&mut keys, |left, right| right.cmp(left))?;

    let unmatched = Role { leader: NO_CLUSTER, partner: NO_CLUSTER, similarity: 0.0 };
    let mut roles = Array::filled(store, nearest.len(), unmatched)?;
    for proposer in keys.iter().map(|&key| unpack(key).to as usize) {
        let similarity = nearest[proposer].score;
        let target = nearest[proposer].to as usize;
        let is_matched = roles[proposer].leader != NO_CLUSTER;
        if is_matched || similarity < NEARLY_BEST * nearest[target].score {
            continue;
        }
        if roles[target].leader == NO_CLUSTER {
            let leader =
                if instances_in(proposer) >= instances_in(target) { proposer } else { target }
                    as u32;
            roles[proposer] = Role { leader, partner: target as u32, similarity };
            roles[target] = Role { leader, partner: proposer as u32, similarity };
        } else if roles[target].leader == target as u32 {
            roles[proposer] = Role { leader: target as u32, partner: NO_CLUSTER, similarity };
        }
    }
    Ok(roles)
}
