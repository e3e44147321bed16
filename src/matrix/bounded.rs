//! An approximate k-nearest-neighbour graph of clusters, for the default method of discovery.
//!
//! That method merges clusters of instances in *passes* (`cluster/linkage.rs`). In each pass it
//! needs each cluster's *bounded row*: links to the few clusters that are most similar to it.
//! Similarity is the mean cosine between the instances of two clusters, which their
//! [summed vectors](super::vector) give exactly. Only the choice of candidates is approximate.
//!
//! [`PassClusters::search`] finds the candidates through an inverted index. [`PassClusters::fold`]
//! is cheaper, and takes them from the rows of the previous pass.
//!
//! Leaving a link out of a row loses no weight, because any sum over a cluster's links is computed
//! from its vector and not from its row.

use bytemuck::{Pod, Zeroable};

use super::vector::{self, Component, DenseVector, GroupVector};
use super::{Postings, SearchBudget, Searcher, TopK};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, RowsRef, Store};

/// The most links that a row has.
const REDUCED_WIDTH: usize = 16;
/// The most links that a row has under `--no-reduce`.
const UNREDUCED_WIDTH: usize = 32 * REDUCED_WIDTH;
/// A search may read this many entries (postings) of the inverted index for each link of a row.
const POSTINGS_PER_LINK: usize = 24;
/// Clusters are in the order of their sorted feature lists, so those with close numbers are often
/// alike. This many on each side are always candidates. They matter where a feature has far more
/// clusters than the index lists for it.
const WINDOW: usize = 3;
/// The rows are made in about so many batches, each of at least so many rows. The minimum is low,
/// because few clusters mean large clusters, whose rows are costly.
const BATCHES: usize = 512;
const MIN_BATCH_ROWS: usize = 4;

/// A link from the cluster of a row to the cluster `to`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Neighbour {
    pub to: u32,
    /// The mean cosine between the instances of the two clusters.
    pub score: f32,
}

/// The row of each cluster. All rows have `width` slots, so that threads can write them in place.
/// Unused slots have a score of 0.
pub(crate) struct BoundedRows {
    width: usize,
    links: Array<Neighbour>,
}

impl BoundedRows {
    /// The number of clusters.
    pub fn len(&self) -> usize {
        self.links.len() / self.width
    }

    /// A cluster's links, the best first.
    #[inline]
    pub fn row(&self, cluster: usize) -> impl Iterator<Item = &Neighbour> + Clone {
        self.links[cluster * self.width..][..self.width].iter().take_while(|link| link.score > 0.0)
    }
}

/// What became of a cluster of the previous pass: the new cluster that it is part of, and whether
/// it was merged with others. The lowest bit is that flag, and the higher bits are the new number.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct MergeOutcome(u32);

impl MergeOutcome {
    pub fn new(cluster: u32, merged: bool) -> Self {
        Self(cluster << 1 | u32::from(merged))
    }

    #[inline]
    pub fn cluster(self) -> u32 {
        self.0 >> 1
    }

    #[inline]
    fn is_merged(self) -> bool {
        self.0 & 1 == 1
    }
}

/// The clusters of one pass, numbered from 0.
#[derive(Clone, Copy)]
pub(crate) struct PassClusters<'a> {
    pub store: &'a Store,
    pub feature_count: usize,
    /// Whether rows have [`REDUCED_WIDTH`] slots, as by default, and not [`UNREDUCED_WIDTH`].
    pub reduce: bool,
    /// Each cluster's *node*: its number in the tree of all clusters so far. It indexes `vectors`
    /// and `sizes`.
    pub nodes: &'a [u32],
    /// The summed vector of each node.
    pub vectors: RowsRef<'a, Component>,
    /// The number of instances of each node.
    pub sizes: &'a [f64],
}

/// The buffers that one thread needs to make rows. They are empty between two rows.
struct Scratch<'a> {
    /// Candidates by an estimate of their score. The best of them are scored exactly.
    estimated: TopK,
    /// Candidates that are scored exactly in any case.
    candidates: Vec<u32>,
    candidate_vectors: Vec<GroupVector<'a>>,
    /// Links by their exact score. The best of them become the row.
    scored: TopK,
    dense_vector: DenseVector,
}

impl Scratch<'_> {
    fn new(width: usize, feature_count: usize) -> Self {
        Self {
            estimated: TopK::new(2 * width),
            candidates: Vec::new(),
            candidate_vectors: Vec::new(),
            scored: TopK::new(width),
            dense_vector: DenseVector::new(feature_count),
        }
    }
}

impl<'a> PassClusters<'a> {
    /// Makes the rows without those of an earlier pass, with candidates from an inverted index.
    pub fn search(&self) -> Result<BoundedRows> {
        let count = self.nodes.len();
        let postings = Postings::new(self.store, self.feature_count, count, |cluster| {
            self.vector_of(cluster)
        })?;
        let budget =
            SearchBudget { postings: POSTINGS_PER_LINK * self.width(), candidates: self.width() };
        let new_searcher = || Searcher::new(count, budget);
        self.build_rows(new_searcher, |searcher, scratch, cluster, row| {
            let query = self.vector_of(cluster).components;
            scratch.candidates.extend(searcher.candidates(&postings, query, Some(cluster as u32)));
            let window_start = cluster.saturating_sub(WINDOW) as u32;
            let window_end = count.min(cluster + WINDOW + 1) as u32;
            scratch.candidates.extend(window_start..window_end);
            self.choose_links(scratch, cluster, row);
        })
    }

    /// Makes the rows from those of the previous pass. `parts` lists the old clusters that each new
    /// one is made of, and `fates` has the new cluster of each old one. A link is scored again only
    /// if a cluster at one of its ends was merged.
    pub fn fold(
        &self,
        old_rows: &BoundedRows,
        parts: RowsRef<'_, u32>,
        fates: &[MergeOutcome],
    ) -> Result<BoundedRows> {
        self.build_rows(Default::default, |(), scratch, cluster, row| {
            let old_clusters = parts.row(cluster);
            let links = old_clusters
                .iter()
                .flat_map(|&old_cluster| old_rows.row(old_cluster as usize))
                .map(|link| (fates[link.to as usize], link.score));
            let has_merged_target =
                || links.clone().fold(false, |any, (target, _)| any | target.is_merged());
            if old_clusters.len() == 1 && !has_merged_target() {
                // Only the numbers of the clusters have changed.
                for ((target, score), slot) in links.zip(row) {
                    *slot = Neighbour { to: target.cluster(), score };
                }
                return;
            }
            for (target, score) in links.filter(|(target, _)| target.cluster() as usize != cluster)
            {
                let is_outdated = old_clusters.len() > 1 || target.is_merged();
                if is_outdated {
                    scratch.estimated.offer(score, target.cluster());
                } else {
                    scratch.scored.offer(score, target.cluster());
                }
            }
            self.choose_links(scratch, cluster, row);
        })
    }

    #[inline]
    fn vector_of(&self, cluster: usize) -> GroupVector<'a> {
        let node = self.nodes[cluster] as usize;
        GroupVector { components: self.vectors.row(node), instances: self.sizes[node] }
    }

    fn width(&self) -> usize {
        if self.reduce { REDUCED_WIDTH } else { UNREDUCED_WIDTH }
    }

    /// Runs `fill(state, scratch, cluster, row)` for the empty row of each cluster, in parallel.
    /// `init` makes a state for each thread.
    fn build_rows<S: Send>(
        &self,
        init: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, &mut Scratch<'a>, usize, &mut [Neighbour]) + Sync,
    ) -> Result<BoundedRows> {
        let count = self.nodes.len();
        let width = self.width();
        let mut links = Array::for_overwrite(self.store, count * width)?;
        let new_state = || (init(), Scratch::new(width, self.feature_count));
        let batch_rows = (count / BATCHES).max(MIN_BATCH_ROWS);
        let batches = links.chunks_mut(batch_rows * width);
        parallel::each(batches, new_state, |(state, scratch), batch, rows| {
            for (cluster, row) in (batch * batch_rows..).zip(rows.chunks_mut(width)) {
                row.fill(Neighbour::zeroed());
                fill(state, scratch, cluster, row);
            }
            Ok(())
        })?;
        Ok(BoundedRows { width, links })
    }

    /// Scores the candidates in `scratch` exactly, and writes the best links to `row`.
    fn choose_links(&self, scratch: &mut Scratch<'a>, cluster: usize, row: &mut [Neighbour]) {
        let Scratch { estimated, candidates, candidate_vectors, scored, dense_vector } = scratch;
        candidates.extend(estimated.drain_unsorted());
        candidates.retain(|&candidate| candidate as usize != cluster);
        if !candidates.is_empty() {
            candidates.sort_unstable();
            candidates.dedup();
            // All vectors are requested before any is used, so that their cache misses overlap.
            candidate_vectors
                .extend(candidates.iter().map(|&candidate| self.vector_of(candidate as usize)));
            for candidate_vector in candidate_vectors.iter() {
                vector::prefetch(candidate_vector.components);
            }
            let cluster_vector = self.vector_of(cluster);
            let dot_with = dense_vector.of(cluster_vector.components);
            for (candidate, vector) in candidates.drain(..).zip(candidate_vectors.drain(..)) {
                let pairs = cluster_vector.instances * vector.instances;
                scored.offer((dot_with(vector.components) / pairs) as f32, candidate);
            }
        }
        for ((score, to), slot) in scored.drain().zip(row) {
            *slot = Neighbour { to, score };
        }
    }
}
