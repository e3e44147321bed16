//! The default method's clustering: leaves in, a dendrogram by average linkage out.
//!
//! While the clusters are many, each keeps a bounded row of its nearest neighbours, and a pass merges
//! all pairs that are each other's nearest, or nearly so. This is approximate reciprocal
//! agglomerative clustering. The last clusters are merged exactly, by [`super::chain`].

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};

use super::dendrogram::Child;
use super::{Dendrogram, Leaves, chain};
use crate::error::Result;
use crate::job::Job;
use crate::matrix::Signatures;
use crate::matrix::bounded::{BoundedRows, Fate, Neighbour, PassClusters};
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// Clusters with a lower mean cosine than this have nothing in common, and stay apart.
const LEAST_SIMILARITY: f32 = 0.01;
/// A cluster accepts a merge that has this share of its best similarity. At 1 the linkage is exact,
/// but a large cluster needs a pass for each small one around it. From 0.85 to 0.99, the
/// benchmark graphs score the same.
const NEARLY_BEST: f32 = 0.9;
/// A search for neighbours costs more than folding the rows, so it is repeated only when the
/// clusters have shrunk to this share.
const SEARCH_AT: f64 = 0.5;
/// At most this many clusters are merged on a full matrix, which takes one thread about 20 ms.
const FEW_CLUSTERS: usize = 1536;
const NONE: u32 = u32::MAX;

pub(crate) fn cluster(
    job: &Job<'_>,
    signatures: &Signatures,
    leaves: &Leaves,
) -> Result<Dendrogram> {
    let store = &job.store;
    job.stage("cluster", Some(leaves.len() as u64));
    let mut dendrogram = Dendrogram::new(store, signatures, leaves)?;
    let mut nodes = Array::collect(store, 0..leaves.len() as u32)?;
    // The rows that a fold has left, and the number of clusters at the last search.
    let mut folded_rows: Option<BoundedRows> = None;
    let mut searched = 0;
    while nodes.len() > FEW_CLUSTERS {
        let is_search = folded_rows.is_none();
        let rows = match folded_rows.take() {
            Some(rows) => rows,
            None => {
                searched = nodes.len();
                pass_clusters(job, &dendrogram, &nodes).search()?
            }
        };
        let nearest = nearest_neighbours(store, &rows)?;
        let roles = match_clusters(store, &nearest, |at| dendrogram.size(nodes[at] as usize))?;
        let pass = Pass::new(store, &roles)?;
        let merges = nodes.len() - pass.parts.view().len();
        if merges == 0 && is_search {
            return Ok(dendrogram);
        }
        job.progress.advance(merges as u64);
        nodes = pass.merge(store, &mut dendrogram, &nodes, &roles)?;
        if merges > 0 && nodes.len() > FEW_CLUSTERS.max((SEARCH_AT * searched as f64) as usize) {
            let clusters = pass_clusters(job, &dendrogram, &nodes);
            folded_rows = Some(clusters.fold(&rows, pass.parts.view(), &pass.fates)?);
        }
    }
    chain::merge_all(store, &mut dendrogram, &nodes, LEAST_SIMILARITY)?;
    Ok(dendrogram)
}

fn pass_clusters<'a>(
    job: &'a Job<'_>,
    dendrogram: &'a Dendrogram,
    nodes: &'a [u32],
) -> PassClusters<'a> {
    PassClusters {
        store: &job.store,
        features: dendrogram.features(),
        reduce: job.options.reduce,
        nodes,
        vectors: dendrogram.vectors(),
        sizes: dendrogram.sizes(),
    }
}

/// Each cluster's best link, from its row or from another's. Ties go to the lower number.
fn nearest_neighbours(store: &Store, rows: &BoundedRows) -> Result<Array<Neighbour>> {
    // The bits of a score above the inverted number, so that the order is that of the integers.
    let key = |to: u32, score: f32| u64::from(score.to_bits()) << 32 | u64::from(!to);
    let best_of_row =
        |from| rows.row(from).next().map_or(key(NONE, 0.0), |link| key(link.to, link.score));
    let mut keys = Array::build(store, rows.len(), best_of_row)?;
    let shared_keys = keys.atomic_u64();
    parallel::pieces(rows.len(), |range| {
        for from in range {
            for link in rows.row(from) {
                let best = &shared_keys[link.to as usize];
                let offer = key(from as u32, link.score);
                if offer > best.load(Relaxed) {
                    best.fetch_max(offer, Relaxed);
                }
            }
        }
        Ok(())
    })?;
    let link = |key: u64| Neighbour { to: !key as u32, score: f32::from_bits((key >> 32) as u32) };
    Array::build(store, rows.len(), |cluster| link(keys[cluster]))
}

/// What a cluster does in a pass.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Role {
    /// The larger cluster of the pair that it merges with, or `NONE` if it stays as it is.
    leader: u32,
    /// The other one of its pair, or `NONE` if it joins a pair that has merged.
    partner: u32,
    similarity: f32,
}

/// Greedy matching, from the most similar pairs down. A cluster whose nearest neighbour leads a pair
/// may still join that pair.
fn match_clusters(
    store: &Store,
    nearest: &[Neighbour],
    size: impl Fn(usize) -> f64,
) -> Result<Array<Role>> {
    let linked = (0..nearest.len()).filter(|&cluster| nearest[cluster].score >= LEAST_SIMILARITY);
    let key = |cluster: usize| u64::from(!nearest[cluster].score.to_bits()) << 32 | cluster as u64;
    let mut order = Array::collect(store, linked.map(key))?;
    parallel::sort(&mut order, Ord::cmp)?;
    let unmatched = Role { leader: NONE, partner: NONE, similarity: 0.0 };
    let mut roles = Array::filled(store, nearest.len(), unmatched)?;
    for cluster in order.iter().map(|&key| key as u32 as usize) {
        let similarity = nearest[cluster].score;
        let target = nearest[cluster].to as usize;
        if roles[cluster].leader != NONE || similarity < NEARLY_BEST * nearest[target].score {
            continue;
        }
        if roles[target].leader == NONE {
            let leader = if size(cluster) >= size(target) { cluster } else { target } as u32;
            roles[cluster] = Role { leader, partner: target as u32, similarity };
            roles[target] = Role { leader, partner: cluster as u32, similarity };
        } else if roles[target].leader == target as u32 {
            roles[cluster] = Role { leader: target as u32, partner: NONE, similarity };
        }
    }
    Ok(roles)
}

/// How the clusters of one pass become those of the next.
struct Pass {
    /// For each new cluster, the old ones that it is made of.
    parts: Rows<u32>,
    /// For each old cluster, the new one.
    fates: Array<Fate>,
}

impl Pass {
    fn new(store: &Store, roles: &[Role]) -> Result<Self> {
        let leader_of = |cluster: usize| match roles[cluster].leader {
            NONE => cluster,
            leader => leader as usize,
        };
        let mut numbers = Array::for_overwrite(store, roles.len())?;
        let mut count = 0;
        for (cluster, number) in numbers.iter_mut().enumerate() {
            *number = count;
            count += u32::from(leader_of(cluster) == cluster);
        }
        let fates = Array::build(store, roles.len(), |cluster| {
            Fate::new(numbers[leader_of(cluster)], roles[cluster].leader != NONE)
        })?;
        let parts = Rows::group(store, count as usize, roles.len(), |cluster| {
            [(fates[cluster].cluster() as usize, cluster as u32)]
        })?;
        Ok(Self { parts, fates })
    }

    /// Adds the new clusters to the dendrogram, and returns their nodes. A pair is a node by itself
    /// before others join it, as it may be the better type.
    fn merge(
        &self,
        store: &Store,
        dendrogram: &mut Dendrogram,
        old_nodes: &[u32],
        roles: &[Role],
    ) -> Result<Array<u32>> {
        let parts = self.parts.view();
        let mut nodes =
            Array::build(store, parts.len(), |at| old_nodes[parts.row(at)[0] as usize])?;
        let child = |&part: &u32| Child {
            node: old_nodes[part as usize],
            similarity: roles[part as usize].similarity,
        };
        let is_paired = |part: &&u32| roles[**part as usize].partner != NONE;

        let mut pairs = Rows::new(store)?;
        for (cluster, parts) in parts.iter().enumerate().filter(|(_, parts)| parts.len() > 1) {
            nodes[cluster] = (dendrogram.len() + pairs.view().len()) as u32;
            pairs.push_from(parts.iter().filter(is_paired).map(child))?;
        }
        dendrogram.merge_each(store, pairs.view())?;

        let mut groups = Rows::new(store)?;
        for (cluster, parts) in parts.iter().enumerate().filter(|(_, parts)| parts.len() > 2) {
            let joiners = parts.iter().filter(|part| !is_paired(part)).map(child);
            let similarity = joiners.clone().map(|joiner| joiner.similarity).fold(0.0, f32::max);
            let pair = Child { node: nodes[cluster], similarity };
            nodes[cluster] = (dendrogram.len() + groups.view().len()) as u32;
            groups.push_from(joiners.chain([pair]))?;
        }
        dendrogram.merge_each(store, groups.view())?;
        Ok(nodes)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::matrix::vector;
    use crate::options::Options;
    use crate::store::Access;

    type Clusters = BTreeSet<BTreeSet<usize>>;

    /// The leaves of each node.
    fn clusters_of(dendrogram: &Dendrogram) -> Clusters {
        let mut clusters: Vec<BTreeSet<usize>> = Vec::new();
        for node in 0..dendrogram.len() {
            let below = dendrogram.children(node).flat_map(|child| clusters[child].clone());
            let below: BTreeSet<usize> = below.collect();
            clusters.push(if below.is_empty() { [node].into() } else { below });
        }
        clusters.into_iter().collect()
    }

    /// Average linkage by its definition: merge the two most similar clusters, again and again.
    fn naive_linkage(signatures: &Signatures) -> Clusters {
        let vectors: Vec<Vec<_>> =
            (0..signatures.len()).map(|at| signatures.vector(at).collect()).collect();
        let size = |cluster: &BTreeSet<usize>| {
            cluster.iter().map(|&at| signatures.counts[at] as f64).sum::<f64>()
        };
        let mut active: Vec<BTreeSet<usize>> =
            (0..signatures.len()).map(|at| [at].into()).collect();
        let mut all: Clusters = active.iter().cloned().collect();
        loop {
            let similarity = |[a, b]: [usize; 2]| {
                let pairs = active[a].iter().flat_map(|&x| active[b].iter().map(move |&y| (x, y)));
                let total: f64 = pairs.map(|(x, y)| vector::dot(&vectors[x], &vectors[y])).sum();
                (total / size(&active[a]) / size(&active[b]), a, b)
            };
            let pairs = (0..active.len()).flat_map(|b| (0..b).map(move |a| [a, b]));
            let best = pairs.map(similarity).max_by(|x, y| x.0.total_cmp(&y.0));
            let Some((_, a, b)) = best.filter(|best| best.0 >= LEAST_SIMILARITY.into()) else {
                return all;
            };
            let removed = active.swap_remove(b);
            active[a].extend(removed);
            all.insert(active[a].clone());
        }
    }

    fn clustered(rows: &[(Vec<u32>, u64)]) -> (Signatures, Clusters) {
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
            let mut row = || {
                let features = (0..30).filter(|_| random.u8(..6) == 0).collect();
                (features, random.u64(1..1000))
            };
            let rows: Vec<(Vec<u32>, u64)> = (0..40).map(|_| row()).collect();
            let (signatures, found) = clustered(&rows);
            assert_eq!(found, naive_linkage(&signatures));
        }
    }

    #[test]
    fn the_passes_keep_planted_kinds_and_their_families_whole() {
        // 50 families of 10 kinds of 8 signatures.
        let row = |leaf: u32| {
            let [family, kind] = [2 * (leaf / 80), 100 + 2 * (leaf / 8)];
            (vec![family, family + 1, kind, kind + 1, 1100 + leaf], u64::from(20 + leaf % 7))
        };
        let (_, found) = clustered(&(0..4000).map(row).collect::<Vec<_>>());
        for size in [8, 80] {
            for first in (0..4000).step_by(size) {
                assert!(found.contains(&(first..first + size).collect()), "{first} {size}");
            }
        }
    }
}
