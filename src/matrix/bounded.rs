//! Bounded rows: for each cluster, its few most similar ones, scored exactly.
//!
//! Reduction is the choice of those few. It loses no weight: a cluster's degree and inner weight
//! come from its vector and not from its row, so what a row leaves out stays with its cluster.

use bytemuck::{Pod, Zeroable};

use super::vector::{self, Component, DenseVector, GroupVector};
use super::{Postings, SearchBudget, Searcher, TopK};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, RowsRef, Store};

const ROW: usize = 16;
/// Clusters stand in the order of their signatures, so this many on each side are candidates too.
/// They matter where a feature has far more clusters than the index lists.
const WINDOW: usize = 3;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Neighbour {
    pub to: u32,
    /// The mean cosine between the instances of the two clusters.
    pub score: f32,
}

/// Rows of one width, so that threads write them in place. A shorter row ends in scores of 0.
pub(crate) struct BoundedRows {
    width: usize,
    links: Array<Neighbour>,
}

impl BoundedRows {
    pub fn len(&self) -> usize {
        self.links.len() / self.width
    }

    /// A cluster's links, the best first.
    #[inline]
    pub fn row(&self, cluster: usize) -> impl Iterator<Item = &Neighbour> + Clone {
        self.links[cluster * self.width..][..self.width].iter().take_while(|link| link.score > 0.0)
    }
}

/// What a cluster of the pass before has become: twice its number, plus 1 if that is a merger.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Fate(u32);

impl Fate {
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

/// The clusters of one pass.
#[derive(Clone, Copy)]
pub(crate) struct PassClusters<'a> {
    pub store: &'a Store,
    pub features: usize,
    pub reduce: bool,
    /// Each cluster's number in `vectors` and `sizes`.
    pub nodes: &'a [u32],
    pub vectors: RowsRef<'a, Component>,
    pub sizes: &'a [f64],
}

/// What a thread needs to make rows.
struct Scratch<'a> {
    /// The candidates by an estimate, and the links by their exact score.
    likely: TopK,
    best: TopK,
    candidates: Vec<u32>,
    fetched: Vec<GroupVector<'a>>,
    spread: DenseVector,
}

impl<'a> PassClusters<'a> {
    #[inline]
    fn get(&self, cluster: usize) -> GroupVector<'a> {
        let node = self.nodes[cluster] as usize;
        GroupVector { components: self.vectors.row(node), instances: self.sizes[node] }
    }

    /// The most links of a row.
    fn width(&self) -> usize {
        if self.reduce { ROW } else { 32 * ROW }
    }

    /// Makes each cluster's row.
    fn rows<S: Send>(
        &self,
        init: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, &mut Scratch<'a>, usize, &mut [Neighbour]) + Sync,
    ) -> Result<BoundedRows> {
        let count = self.nodes.len();
        let width = self.width();
        let mut links = Array::for_overwrite(self.store, count * width)?;
        let start = || {
            let (likely, best) = (TopK::new(2 * width), TopK::new(width));
            let (candidates, fetched) = Default::default();
            (
                init(),
                Scratch {
                    likely,
                    best,
                    candidates,
                    fetched,
                    spread: DenseVector::new(self.features),
                },
            )
        };
        // Few clusters are large ones, so even those are shared out.
        let batch = (count / 512).max(4);
        parallel::each(links.chunks_mut(batch * width), start, |(state, scratch), index, rows| {
            for (cluster, row) in (index * batch..).zip(rows.chunks_mut(width)) {
                row.fill(Neighbour::zeroed());
                fill(state, scratch, cluster, row);
            }
            Ok(())
        })?;
        Ok(BoundedRows { width, links })
    }

    /// Scores the likely candidates and any others, and sets `row` to the best links.
    fn choose(&self, scratch: &mut Scratch<'a>, cluster: usize, row: &mut [Neighbour]) {
        let Scratch { likely, best, candidates, fetched, spread } = scratch;
        candidates.extend(likely.drain_unsorted());
        candidates.retain(|&other| other as usize != cluster);
        if !candidates.is_empty() {
            candidates.sort_unstable();
            candidates.dedup();
            // Asked for together, the vectors arrive from memory together.
            fetched.extend(candidates.iter().map(|&other| self.get(other as usize)));
            fetched.iter().for_each(|theirs| vector::prefetch(theirs.components));
            let vector = self.get(cluster);
            let dot = spread.of(vector.components);
            for (other, theirs) in candidates.drain(..).zip(fetched.drain(..)) {
                let pairs = vector.instances * theirs.instances;
                best.offer((dot(theirs.components) / pairs) as f32, other);
            }
        }
        best.drain().zip(row).for_each(|((score, to), link)| *link = Neighbour { to, score });
    }

    /// Finds the rows through an index.
    pub fn search(&self) -> Result<BoundedRows> {
        let count = self.nodes.len();
        let postings = Postings::new(self.store, self.features, count, |at| self.get(at))?;
        let effort = SearchBudget { postings: 24 * self.width(), candidates: self.width() };
        let start = || Searcher::new(count, effort);
        self.rows(start, |searcher, scratch, cluster, row| {
            let query = self.get(cluster).components;
            scratch.candidates.extend(searcher.candidates(&postings, query, Some(cluster as u32)));
            let nearby =
                cluster.saturating_sub(WINDOW) as u32..count.min(cluster + WINDOW + 1) as u32;
            scratch.candidates.extend(nearby);
            self.choose(scratch, cluster, row);
        })
    }

    /// Folds the rows of the pass before. Each cluster is made of the old ones in its row of
    /// `parts`, and `fates` leads back. Only links with a changed end are scored again.
    pub fn fold(
        &self,
        old: &BoundedRows,
        parts: RowsRef<'_, u32>,
        fates: &[Fate],
    ) -> Result<BoundedRows> {
        self.rows(Default::default, |(), scratch, cluster, row| {
            let parts = parts.row(cluster);
            let links = parts.iter().flat_map(|&part| old.row(part as usize));
            let links = links.map(|link| (fates[link.to as usize], link.score));
            if parts.len() == 1 && !links.clone().fold(false, |any, (to, _)| any | to.is_merged()) {
                return links
                    .zip(row)
                    .for_each(|((to, score), link)| *link = Neighbour { to: to.cluster(), score });
            }
            for (to, score) in links.filter(|(to, _)| to.cluster() as usize != cluster) {
                let changed = parts.len() > 1 || to.is_merged();
                if changed { &mut scratch.likely } else { &mut scratch.best }
                    .offer(score, to.cluster());
            }
            self.choose(scratch, cluster, row);
        })
    }
}
