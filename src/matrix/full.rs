//! The full similarity matrix of `--method paper`, as a weighted graph.
//!
//! This is the step "Similarity Matrix Construction" of Lutov et al., *StaTIX: Statistical Type
//! Inference on Linked Data* (2018). Each instance is a vector of weighted properties, and two
//! instances are linked by the cosine of their vectors, or by their weighted Jaccard similarity.
//! The matrix then goes to [`reduce`](super::reduce) and to modularity clustering.
//!
//! The paper has a node for each instance. Here a node is a *signature*: all the instances that
//! have the same set of properties, here called *features*. Its links are the sums of theirs, which
//! keeps all weights and degrees exact. Time and disk are still quadratic in the signatures.

use bytemuck::{Pod, Zeroable};

use super::{Signatures, SparseSums};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::options::Similarity;
use crate::runtime::limits::MIB;
use crate::runtime::parallel;
use crate::setting::Setting;
use crate::store::Rows;
use crate::units::Bytes;

/// The size of the matrix is estimated from this many rows.
const SAMPLED_ROWS: usize = 256;
/// The clustering keeps this many bytes on the heap for each signature, and as many in each thread.
const HEAP_BYTES_PER_SIGNATURE: usize = 96;
/// The disk must hold each link twice, because dropping weak links and merging nodes each copy the
/// graph's rows.
const DISK_BYTES_PER_LINK: u64 = 2 * size_of::<SimilarityLink>() as u64;
const MAX_BATCH_ROWS: usize = 64;

/// A link from the node of a row to the node `to`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub(crate) struct SimilarityLink {
    pub to: u32,
    /// The sum of the similarities over all pairs of an instance from each node.
    pub weight: f64,
}

/// An undirected weighted graph whose nodes are sets of instances.
pub(crate) struct SimilarityGraph {
    /// Each node's links to other nodes. A link is in the rows of both its ends.
    pub rows: Rows<SimilarityLink>,
    /// The weight of each node's self-loop: the similarities among its instances, with each pair
    /// counted in both directions.
    pub inner: Vec<f64>,
    /// The number of instances of each node.
    pub sizes: Vec<f64>,
}

/// Rounds a similarity to a positive multiple of 2⁻³². Values that are mathematically equal then
/// compare as equal in spite of rounding errors, which must not decide a merge. A link never
/// gets the weight 0.
pub(crate) fn round_similarity(similarity: f64) -> f64 {
    const STEPS: f64 = (1u64 << 32) as f64;
    ((similarity * STEPS + 0.5) as u64).max(1) as f64 / STEPS
}

/// How many rows of a graph with `nodes` nodes a thread builds at a time: about 1 MiB of full rows.
pub(crate) fn rows_per_batch(nodes: usize) -> usize {
    (MIB / size_of::<SimilarityLink>() / nodes.max(1)).clamp(1, MAX_BATCH_ROWS)
}

/// Computes the similarities between signatures, one row of the matrix at a time.
pub(crate) struct Similarities<'a> {
    signatures: &'a Signatures,
    measure: Similarity,
    /// An inverted index: the signatures that have each feature.
    signatures_by_feature: Rows<u32>,
    /// Each signature's Euclidean length for cosine, or its summed weight for Jaccard.
    norms: Vec<f64>,
}

impl<'a> Similarities<'a> {
    /// Fails if the memory budget is too small to cluster this many signatures.
    pub fn new(job: &Job<'_>, signatures: &'a Signatures) -> Result<Self> {
        check_memory(job, signatures.len())?;
        let rows = signatures.rows();
        let measure = job.options.similarity;
        let signatures_by_feature =
            Rows::group(&job.store, signatures.features.len(), rows.len(), |signature| {
                rows.row(signature).iter().map(move |&feature| (feature as usize, signature as u32))
            })?;
        let weight_of = |&feature: &u32| signatures.weights[feature as usize];
        let norm_of = |signature: usize| match measure {
            Similarity::Cosine => signatures.norm(signature),
            Similarity::Jaccard => rows.row(signature).iter().map(weight_of).sum(),
        };
        let norms = (0..rows.len()).map(norm_of).collect();
        Ok(Self { signatures, measure, signatures_by_feature, norms })
    }

    /// The signatures that share a feature with `signature`, itself included, each with its
    /// similarity. `overlaps` is an empty buffer, and is empty again when the iterator has ended.
    pub fn row<'s>(
        &'s self,
        overlaps: &'s mut SparseSums<f64>,
        signature: usize,
    ) -> impl Iterator<Item = (u32, f64)> {
        let signatures_by_feature = self.signatures_by_feature.view();
        for &feature in self.signatures.rows().row(signature) {
            let weight = self.signatures.weights[feature as usize];
            let overlap = match self.measure {
                Similarity::Cosine => weight * weight,
                Similarity::Jaccard => weight,
            };
            for &neighbour in signatures_by_feature.row(feature as usize) {
                overlaps.add(neighbour, overlap);
            }
        }
        overlaps.drain().map(move |(neighbour, overlap)| {
            let norm = self.norms[signature];
            let neighbour_norm = self.norms[neighbour as usize];
            let denominator = match self.measure {
                Similarity::Cosine => norm * neighbour_norm,
                Similarity::Jaccard => norm + neighbour_norm - overlap,
            };
            (neighbour, round_similarity(overlap / denominator))
        })
    }

    /// Fails if a sample of the rows shows that the matrix needs more than `available` bytes.
    fn check_disk_space(&self, job: &Job<'_>, available: u64) -> Result<()> {
        let count = self.signatures.len();
        let sample_size = count.min(SAMPLED_ROWS);
        let new_state = || (SparseSums::new(count), 0);
        let states = parallel::fold(sample_size, new_state, |(overlaps, links), index| {
            *links += self.row(overlaps, index * count / sample_size).count() as u64;
            Ok(())
        })?;
        let sampled_links: u64 = states.iter().map(|(_, links)| links).sum();
        let links_per_row = sampled_links / sample_size.max(1) as u64;
        let needed = (links_per_row * count as u64).saturating_mul(DISK_BYTES_PER_LINK);
        if needed > available {
            return Err(Error::DiskSpace { path: job.store.path().to_owned(), needed, available });
        }
        Ok(())
    }

    /// Builds the graph with a node for each signature, if it fits in `available` bytes of disk.
    pub fn graph(&self, job: &Job<'_>, available: u64) -> Result<SimilarityGraph> {
        self.check_disk_space(job, available)?;
        let sizes: Vec<f64> = self.signatures.counts.iter().map(|&count| count as f64).collect();
        let count = sizes.len();
        let new_overlaps = || SparseSums::new(count);
        let rows = Rows::build(
            &job.store,
            count,
            rows_per_batch(count),
            new_overlaps,
            |overlaps, node, out| {
                let neighbours = self.row(overlaps, node).filter(|&(to, _)| to as usize != node);
                out.extend(neighbours.map(|(to, similarity)| SimilarityLink {
                    to,
                    weight: sizes[node] * sizes[to as usize] * similarity,
                }));
                job.progress.advance(1);
            },
        )?;
        // The instances of a node have a similarity of 1 with each other, unless they have no
        // features at all.
        let inner_weight = |node: usize| {
            if self.signatures.rows().row(node).is_empty() {
                return 0.0;
            }
            let size = sizes[node];
            // With `self_links`, each instance is also linked to itself.
            if job.options.self_links { size * size } else { size * (size - 1.0) }
        };
        let inner = (0..count).map(inner_weight).collect();
        Ok(SimilarityGraph { rows, inner, sizes })
    }
}

/// Fails if the clustering of `signature_count` signatures would exceed the memory budget.
fn check_memory(job: &Job<'_>, signature_count: usize) -> Result<()> {
    let needed = signature_count * HEAP_BYTES_PER_SIGNATURE * (1 + job.limits.threads);
    if needed <= job.limits.memory {
        return Ok(());
    }
    let heap = Bytes(needed as u64);
    let disk = Bytes((signature_count as u64).pow(2).saturating_mul(DISK_BYTES_PER_LINK));
    let paper = job.options.name_of(Setting::Method("paper"));
    let auto = job.options.name_of(Setting::Method("auto"));
    let memory = job.limits.memory_option();
    Err(Error::Limit(format!(
        "{paper} needs {heap} of memory for {signature_count} signatures, \
         and up to {disk} of disk; raise {memory}, or use {auto}"
    )))
}
