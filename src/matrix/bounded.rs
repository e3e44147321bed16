//! Bounded rows: for each cluster, its few most similar ones, scored exactly.
//!
//! Reduction is the choice of those few. It loses no weight: a cluster's degree and inner weight
//! come from its vector and not from its row, so what a row leaves out stays with its cluster.

use bytemuck::{Pod, Zeroable};

use super::vector::{Component, Spread};
use super::{Best, Index};
use crate::error::Result;
use crate::store::{Rows, RowsRef, Store};

const ROW: usize = 16;
/// Clusters stand in the order of their signatures, so this many on each side are candidates too.
/// They matter where a feature has far more clusters than the index lists.
const WINDOW: usize = 3;
const BATCH: usize = 1024;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Link {
    pub to: u32,
    /// The mean cosine between the instances of the two clusters.
    pub score: f32,
}

/// The clusters of one pass.
#[derive(Clone, Copy)]
pub(crate) struct Clusters<'a> {
    pub store: &'a Store,
    pub features: usize,
    pub reduce: bool,
    /// Each cluster's number in `vectors` and `sizes`.
    pub nodes: &'a [u32],
    pub vectors: RowsRef<'a, Component>,
    pub sizes: &'a [f64],
}

impl<'a> Clusters<'a> {
    #[inline]
    fn get(&self, cluster: usize) -> (&'a [Component], f64) {
        let node = self.nodes[cluster] as usize;
        (self.vectors.row(node), self.sizes[node])
    }

    fn row_len(&self) -> usize {
        if self.reduce { ROW } else { 32 * ROW }
    }

    fn scorer<'s>(&'s self, spread: &'s mut Spread, cluster: usize) -> impl Fn(u32) -> f32 {
        let (vector, size) = self.get(cluster);
        let dot = spread.of(vector);
        move |other| {
            let (theirs, their_size) = self.get(other as usize);
            (dot(theirs) / (size * their_size)) as f32
        }
    }

    /// Finds the rows through an index.
    pub fn search(&self) -> Result<Rows<Link>> {
        let count = self.nodes.len();
        let index = Index::new(self.store, self.features, count, |cluster| self.get(cluster))?;
        let start = || {
            let bests = (Best::new(2 * self.row_len()), Best::new(self.row_len()));
            (Index::searcher(), bests, Spread::new(self.features), Vec::new())
        };
        Rows::build(
            self.store,
            count,
            BATCH,
            start,
            |(search, (likely, best), spread, candidates), cluster, out| {
                index.search(search, self.get(cluster).0, likely);
                candidates.extend(likely.drain().map(|(_, other)| other));
                candidates.extend(
                    cluster.saturating_sub(WINDOW) as u32..count.min(cluster + WINDOW + 1) as u32,
                );
                candidates.sort_unstable();
                candidates.dedup();
                let score = self.scorer(spread, cluster);
                candidates
                    .drain(..)
                    .filter(|&other| other as usize != cluster)
                    .for_each(|other| best.offer(score(other), other));
                emit(best, out);
            },
        )
    }

    /// Folds the rows of the pass before. Each cluster is made of the old ones in its row of
    /// `parts`, and `became` leads back. Only links with a changed end are scored again.
    pub fn fold(
        &self,
        old: RowsRef<'_, Link>,
        parts: RowsRef<'_, u32>,
        became: &[u32],
    ) -> Result<Rows<Link>> {
        let start = || {
            (
                Best::new(4 * self.row_len()),
                Best::new(self.row_len()),
                Spread::new(self.features),
                Vec::new(),
            )
        };
        let is_new = |cluster: u32| parts.row(cluster as usize).len() > 1;
        Rows::build(
            self.store,
            self.nodes.len(),
            BATCH,
            start,
            |(likely, best, spread, changed), cluster, out| {
                let merged = is_new(cluster as u32);
                for link in parts.row(cluster).iter().flat_map(|&part| old.row(part as usize)) {
                    match became[link.to as usize] {
                        to if to as usize == cluster => {}
                        to if merged || is_new(to) => likely.offer(link.score, to),
                        to => best.offer(link.score, to),
                    }
                }
                changed.extend(likely.drain().map(|(_, other)| other));
                if !changed.is_empty() {
                    changed.sort_unstable();
                    changed.dedup();
                    let score = self.scorer(spread, cluster);
                    changed.drain(..).for_each(|other| best.offer(score(other), other));
                }
                emit(best, out);
            },
        )
    }
}

fn emit(best: &mut Best, out: &mut Vec<Link>) {
    out.extend(
        best.drain().filter(|&(score, _)| score > 0.0).map(|(score, to)| Link { to, score }),
    );
}
