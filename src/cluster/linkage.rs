//! The default method's clustering: [`Leaves`] (small groups of instances with nearly the same
//! features) go in, and a [`Dendrogram`] by average linkage comes out.
//!
//! The similarity of two clusters is the mean cosine between their instances. A full matrix of
//! similarities is affordable only for a few clusters, so there are two phases:
//!
//! 1. While the clusters are many, each keeps a row of only its nearest neighbours. A pass merges
//!    all clusters that are each other's nearest, or nearly so ([`super::matching`]). This is
//!    approximate reciprocal agglomerative clustering. The rows for the next pass come from
//!    *folding*, which combines the rows of merged clusters, or from a new *search* of an inverted
//!    index.
//! 2. The last clusters are merged exactly, by [`super::chain`].

use super::chain;
use super::dendrogram::Dendrogram;
use super::matching::{MIN_SIMILARITY, Matching};
use super::seeds::Leaves;
use crate::error::Result;
use crate::job::Job;
use crate::matrix::Signatures;
use crate::matrix::bounded::{BoundedRows, PassClusters};
use crate::store::Array;

/// A search for neighbours costs more than folding the rows, so it is repeated only when the
/// number of clusters has fallen to this share of what it was at the last search.
const SEARCH_AGAIN_SHARE: f64 = 0.5;
/// At most this many clusters are merged on a full matrix, which takes one thread about 20 ms.
const MAX_EXACT_CLUSTERS: usize = 1536;

pub(crate) fn cluster(
    job: &Job<'_>,
    signatures: &Signatures,
    leaves: &Leaves,
) -> Result<Dendrogram> {
    let store = &job.store;
    job.stage("cluster", Some(leaves.len() as u64));
    let mut dendrogram = Dendrogram::new(store, signatures, leaves)?;
    // The nodes of the dendrogram that have no parent yet.
    let mut roots = Array::collect(store, 0..leaves.len() as u32)?;
    let mut folded_rows: Option<BoundedRows> = None;
    let mut roots_at_last_search = 0;
    while roots.len() > MAX_EXACT_CLUSTERS {
        let is_new_search = folded_rows.is_none();
        let rows = match folded_rows.take() {
            Some(rows) => rows,
            None => {
                roots_at_last_search = roots.len();
                pass_clusters(job, &dendrogram, &roots).search()?
            }
        };
        let matching = Matching::new(store, &rows, |index| dendrogram.size(roots[index] as usize))?;
        let merge_count = matching.merge_count();
        // Folded rows may lack neighbours, so only a new search shows that nothing is left to do.
        if merge_count == 0 && is_new_search {
            return Ok(dendrogram);
        }
        job.progress.advance(merge_count as u64);
        roots = matching.apply(store, &mut dendrogram, &roots)?;
        let search_threshold = (SEARCH_AGAIN_SHARE * roots_at_last_search as f64) as usize;
        if merge_count > 0 && roots.len() > MAX_EXACT_CLUSTERS.max(search_threshold) {
            let clusters = pass_clusters(job, &dendrogram, &roots);
            folded_rows = Some(clusters.fold(&rows, matching.parts.view(), &matching.fates)?);
        }
    }
    chain::merge_all(store, &mut dendrogram, &roots, MIN_SIMILARITY)?;
    Ok(dendrogram)
}

/// Describes the clusters `nodes` to the code that finds their neighbours.
fn pass_clusters<'a>(
    job: &'a Job<'_>,
    dendrogram: &'a Dendrogram,
    nodes: &'a [u32],
) -> PassClusters<'a> {
    PassClusters {
        store: &job.store,
        feature_count: dendrogram.feature_count(),
        reduce: job.options.reduce,
        nodes,
        vectors: dendrogram.vectors(),
        sizes: dendrogram.sizes(),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::matrix::vector;
    use crate::options::Options;
    use crate::store::Access;

    /// A cluster as the set of its leaves.
    type Cluster = BTreeSet<usize>;

    fn clusters_of(dendrogram: &Dendrogram) -> BTreeSet<Cluster> {
        let mut clusters: Vec<Cluster> = Vec::new();
        for node in 0..dendrogram.len() {
            let leaves: Cluster =
                dendrogram.children(node).flat_map(|child| clusters[child].clone()).collect();
            clusters.push(if leaves.is_empty() { [node].into() } else { leaves });
        }
        clusters.into_iter().collect()
    }

    /// Average linkage by its definition: merge the two most similar clusters, again and again.
    fn naive_linkage(signatures: &Signatures) -> BTreeSet<Cluster> {
        let leaves = 0..signatures.len();
        let vectors: Vec<Vec<_>> =
            leaves.clone().map(|leaf| signatures.vector(leaf).collect()).collect();
        let size = |cluster: &Cluster| -> f64 {
            cluster.iter().map(|&leaf| signatures.counts[leaf] as f64).sum()
        };
        let mean_cosine = |first: &Cluster, second: &Cluster| {
            let mut total = 0.0;
            for &left in first {
                for &right in second {
                    total += vector::dot(&vectors[left], &vectors[right]);
                }
            }
            total / size(first) / size(second)
        };
        let mut roots: Vec<Cluster> = leaves.map(|leaf| [leaf].into()).collect();
        let mut all_clusters: BTreeSet<Cluster> = roots.iter().cloned().collect();
        loop {
            let mut best_pair = None;
            let mut best_similarity = f64::from(MIN_SIMILARITY);
            for second in 0..roots.len() {
                for first in 0..second {
                    let similarity = mean_cosine(&roots[first], &roots[second]);
                    if similarity >= best_similarity {
                        best_similarity = similarity;
                        best_pair = Some((first, second));
                    }
                }
            }
            let Some((first, second)) = best_pair else { return all_clusters };
            let removed = roots.swap_remove(second);
            roots[first].extend(removed);
            all_clusters.insert(roots[first].clone());
        }
    }

    /// Clusters some signatures, each given as its features and its number of instances.
    fn clustered(rows: &[(Vec<u32>, u64)]) -> (Signatures, BTreeSet<Cluster>) {
        let options = Options::default();
        let job = Job::open(&options, Access::Exclusive, &()).unwrap();
        let signatures = Signatures::for_test(&job.store, rows);
        let leaves = Leaves::new(&job.store, &signatures).unwrap();
        assert_eq!(leaves.len(), rows.len());
        let clusters = clusters_of(&cluster(&job, &signatures, &leaves).unwrap());
        (signatures, clusters)
    }

    #[test]
    fn few_clusters_are_merged_as_by_the_definition() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..10 {
            let mut random_row = || {
                let features = (0..30).filter(|_| random.u8(..6) == 0).collect();
                (features, random.u64(1..1000))
            };
            let rows: Vec<(Vec<u32>, u64)> = (0..40).map(|_| random_row()).collect();
            let (signatures, clusters) = clustered(&rows);
            assert_eq!(clusters, naive_linkage(&signatures));
        }
    }

    #[test]
    fn the_passes_keep_planted_kinds_and_their_families_whole() {
        // There are 50 families of 10 kinds of 8 signatures. A signature has two features of its
        // family, two of its kind, and one that no other signature has.
        let row = |leaf: u32| {
            let family = 2 * (leaf / 80);
            let kind = 100 + 2 * (leaf / 8);
            (vec![family, family + 1, kind, kind + 1, 1100 + leaf], u64::from(20 + leaf % 7))
        };
        let (_, clusters) = clustered(&(0..4000).map(row).collect::<Vec<_>>());
        for size in [8, 80] {
            for first in (0..4000).step_by(size) {
                assert!(clusters.contains(&(first..first + size).collect()), "{first} {size}");
            }
        }
    }
}
