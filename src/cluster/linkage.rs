//! The default method's merging: average linkage, in parallel passes down a ladder of floors.
//!
//! In a pass each cluster points at its most similar neighbour above the floor, and each mutual
//! pair merges with those that point at it. The ladder is fixed, so the passes are bounded.

use std::sync::atomic::Ordering::Relaxed;

use super::{Hierarchy, NodeWeights};
use crate::error::Result;
use crate::job::Job;
use crate::matrix::Signatures;
use crate::matrix::bounded::{BoundedRows, Fate, Neighbour, PassClusters};
use crate::matrix::vector::{self, Adder, Component};
use crate::runtime::parallel;
use crate::store::{Array, RowBuffer, Rows, RowsRef};

/// A large cluster spends passes on its satellites. With too few, the floor falls past its true
/// sibling meanwhile, and a stranger joins it first.
const PASSES_PER_FLOOR: usize = 8;
/// A search costs more than a fold, so a large graph gets one only when it has shrunk to this.
const SEARCH_AT: f64 = 0.7;
const SMALL_GRAPH: usize = 1024;
const NONE: u32 = u32::MAX;

pub(crate) struct Linkage {
    pub hierarchy: Hierarchy,
    /// Each node's summed vector.
    pub vectors: Rows<Component>,
    /// Each node's similarity to its nearest neighbour when it was merged.
    pub nearest: Array<f32>,
}

/// From 0.95 in steps of 0.05, and in steps of a fifth once those are smaller, down to 0.01.
fn floors() -> impl Iterator<Item = f32> {
    std::iter::successors(Some(0.95f32), |floor| Some((floor - 0.05).max(0.8 * floor)))
        .take_while(|&floor| floor > 0.01)
}

pub(crate) fn cluster(job: &Job<'_>, signatures: &Signatures) -> Result<Linkage> {
    let (store, count) = (&job.store, signatures.len());
    let mut linkage = Linkage {
        hierarchy: Hierarchy::new(store, signatures.counts.iter().map(|&count| count as f64))?,
        vectors: signatures.vectors(store)?,
        nearest: Array::filled(store, count, 0.0)?,
    };
    let features = signatures.features.len();
    let mut rows = linkage.clusters(job, features).search()?;
    let mut searched = count;
    job.stage("cluster", Some(floors().count() as u64));
    let mut pointers = point(job, &rows)?;
    for floor in floors() {
        for _ in 0..PASSES_PER_FLOOR {
            if pointers.iter().all(|pointer| pointer.score < floor) {
                break;
            }
            let (parts, fates) = gather(job, &pointers, floor)?;
            linkage.merge(job, features, parts.view(), &pointers)?;
            let (clusters, count) = (linkage.clusters(job, features), parts.view().len());
            rows = if count <= SMALL_GRAPH || count as f64 <= SEARCH_AT * searched as f64 {
                searched = count;
                clusters.search()?
            } else {
                clusters.fold(&rows, parts.view(), &fates)?
            };
            pointers = point(job, &rows)?;
        }
        job.progress.advance(1);
    }
    linkage.weigh(job, signatures)?;
    Ok(linkage)
}

/// Each cluster's best link, from its own row or from another's. Ties go to the lower number.
fn point(job: &Job<'_>, rows: &BoundedRows) -> Result<Array<Neighbour>> {
    // The bits of a score above the inverted number, so that the order is that of the integers.
    let key = |to: u32, score: f32| u64::from(score.to_bits()) << 32 | u64::from(!to);
    let own = |from| rows.row(from).next().map_or(key(NONE, 0.0), |link| key(link.to, link.score));
    let mut keys = Array::build(&job.store, rows.len(), own)?;
    let shared = keys.atomic_u64();
    parallel::pieces(rows.len(), |range| {
        for from in range {
            for link in rows.row(from) {
                let (best, offer) = (&shared[link.to as usize], key(from as u32, link.score));
                if offer > best.load(Relaxed) {
                    best.fetch_max(offer, Relaxed);
                }
            }
        }
        Ok(())
    })?;
    let link = |key: u64| Neighbour { to: !key as u32, score: f32::from_bits((key >> 32) as u32) };
    Array::build(&job.store, rows.len(), |at| link(keys[at]))
}

/// The clusters of the next pass as lists of the present ones, and where each present one goes.
fn gather(job: &Job<'_>, pointers: &[Neighbour], floor: f32) -> Result<(Rows<u32>, Array<Fate>)> {
    let target = |at: usize| (pointers[at].score >= floor).then_some(pointers[at].to as usize);
    let pair = |at: usize| {
        target(at).filter(|&other| target(other) == Some(at)).map(|other| at.min(other))
    };
    let (store, len) = (&job.store, pointers.len());
    let leader = |at: usize| pair(at).or_else(|| pair(target(at)?)).unwrap_or(at) as u32;
    let leaders = Array::build(store, len, leader)?;
    let (mut numbers, mut count) = (Array::for_overwrite(store, len)?, 0);
    for ((at, &leader), number) in (0..).zip(&leaders[..]).zip(&mut numbers[..]) {
        *number = count;
        count += u32::from(leader == at);
    }
    let fates = Array::build(store, len, |at| {
        Fate::new(numbers[leaders[at] as usize], leaders[at] as usize != at || pair(at).is_some())
    })?;
    let parts =
        Rows::group(store, count as usize, len, |at| [(fates[at].cluster() as usize, at as u32)])?;
    Ok((parts, fates))
}

impl Linkage {
    fn clusters<'a>(&'a self, job: &'a Job<'_>, features: usize) -> PassClusters<'a> {
        let Hierarchy { roots, sizes, .. } = &self.hierarchy;
        let (store, reduce) = (&job.store, job.options.reduce);
        PassClusters { store, features, reduce, nodes: roots, vectors: self.vectors.view(), sizes }
    }

    /// Adds a node for each row of `parts` that has several, and folds their vectors.
    fn merge(
        &mut self,
        job: &Job<'_>,
        features: usize,
        parts: RowsRef<'_, u32>,
        pointers: &[Neighbour],
    ) -> Result<()> {
        let Self { hierarchy, vectors, nearest } = self;
        let first = hierarchy.len();
        let old = &hierarchy.roots[..];
        let mut roots = Array::build(&job.store, parts.len(), |at| match parts.row(at) {
            [only] => old[*only as usize],
            _ => NONE,
        })?;
        let mut buffer = RowBuffer::default();
        for (at, root) in roots.iter_mut().enumerate().filter(|(_, root)| **root == NONE) {
            let parts = parts.row(at);
            let mut size = 0.0;
            for &part in parts {
                let child = hierarchy.roots[part as usize];
                nearest[child as usize] = pointers[part as usize].score;
                size += hierarchy.sizes[child as usize];
                buffer.values.push(child);
            }
            *root = hierarchy.len() as u32;
            hierarchy.merged.end_row(&mut buffer)?;
            hierarchy.sizes.push(size)?;
            nearest.push(0.0)?;
        }
        hierarchy.merged.append(&mut buffer)?;
        hierarchy.roots = roots;
        let old = vectors.view();
        let folded = Rows::build(
            &job.store,
            hierarchy.len() - first,
            ((hierarchy.len() - first) / 512).clamp(2, 256),
            || Adder::new(features),
            |adder, at, out| {
                hierarchy
                    .children(first + at)
                    .iter()
                    .for_each(|&child| adder.add(old.row(child as usize).iter().copied()));
                adder.finish(out);
            },
        )?;
        vectors.extend_from(folded.view())
    }

    /// Gives every node its exact inner weight and degree.
    fn weigh(&mut self, job: &Job<'_>, signatures: &Signatures) -> Result<()> {
        let vectors = self.vectors.view();
        let mut total = vec![0.0; signatures.features.len()];
        for own in self.hierarchy.roots.iter().flat_map(|&root| vectors.row(root as usize)) {
            total[own.feature as usize] += f64::from(own.weight);
        }
        let share = |own: &Component| f64::from(own.weight) * total[own.feature as usize];
        self.hierarchy.nodes = Array::build(&job.store, vectors.len(), |node| NodeWeights {
            inner: vector::squared_length(vectors.row(node)),
            degree: vectors.row(node).iter().map(share).sum(),
        })?;
        Ok(())
    }
}
