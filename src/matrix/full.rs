//! Full rows: the paper's similarity matrix, with a row for each signature.

use bytemuck::{Pod, Zeroable};

use super::{Signatures, SparseSums};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::options::Similarity;
use crate::runtime::limits::MIB;
use crate::runtime::parallel;
use crate::setting::Setting;
use crate::store::{Rows, RowsRef};
use crate::units::Bytes;

/// The size of the matrix is estimated from this many rows.
const SAMPLE: usize = 256;
/// The clustering keeps this much on the heap for each signature, and as much in each thread.
const HEAP_PER_SIGNATURE: usize = 96;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub(crate) struct SimilarityLink {
    pub to: u32,
    /// The sum over all pairs of instances.
    pub weight: f64,
}

/// A symmetric weighted graph.
pub(crate) struct SimilarityGraph {
    pub rows: Rows<SimilarityLink>,
    /// The weight of the arcs inside each node.
    pub inner: Vec<f64>,
    /// The instances of each node.
    pub sizes: Vec<f64>,
}

/// Rounds a similarity, so that values that are equal on paper are equal here.
pub(crate) fn on_grid(similarity: f64) -> f64 {
    const STEPS: f64 = (1u64 << 32) as f64;
    ((similarity * STEPS + 0.5) as u64).max(1) as f64 / STEPS
}

/// How many rows of up to `nodes` links a thread holds at a time.
pub(crate) fn batch(nodes: usize) -> usize {
    (MIB / size_of::<SimilarityLink>() / nodes.max(1)).clamp(1, 64)
}

/// Works out the similarities of one signature to all others.
pub(crate) struct Similarities<'a> {
    signatures: &'a Signatures,
    kind: Similarity,
    holders: Rows<u32>,
    /// Each signature's length under cosine, and its summed weight under Jaccard.
    totals: Vec<f64>,
}

impl<'a> Similarities<'a> {
    pub fn new(job: &Job<'_>, signatures: &'a Signatures) -> Result<Self> {
        let needed = signatures.len() * HEAP_PER_SIGNATURE * (1 + job.limits.threads);
        if needed > job.limits.memory {
            let paper = job.options.name_of(Setting::Method("paper"));
            let auto = job.options.name_of(Setting::Method("auto"));
            let memory = job.limits.memory_option();
            return Err(Error::Limit(format!(
                "{paper} needs {} of memory for {} signatures, and up to {} of disk; \
                 raise {memory}, or use {auto}",
                Bytes(needed as u64),
                signatures.len(),
                Bytes(
                    (signatures.len() as u64)
                        .pow(2)
                        .saturating_mul(2 * size_of::<SimilarityLink>() as u64)
                ),
            )));
        }
        let (rows, kind) = (signatures.rows(), job.options.similarity);
        let holders = Rows::group(&job.store, signatures.features.len(), rows.len(), |at| {
            rows.row(at).iter().map(move |&feature| (feature as usize, at as u32))
        })?;
        let total = |at: usize| match kind {
            Similarity::Cosine => signatures.norm(at),
            Similarity::Jaccard => {
                rows.row(at).iter().map(|&feature| signatures.weights[feature as usize]).sum()
            }
        };
        Ok(Self { signatures, kind, holders, totals: (0..rows.len()).map(total).collect() })
    }

    /// The signatures that share a feature with this one, itself included, and their similarity.
    pub fn row<'s>(
        &'s self,
        sums: &'s mut SparseSums<f64>,
        signature: usize,
    ) -> impl Iterator<Item = (u32, f64)> {
        let holders: RowsRef<'_, u32> = self.holders.view();
        for &feature in self.signatures.rows().row(signature) {
            let weight = self.signatures.weights[feature as usize];
            let shared = if self.kind == Similarity::Cosine { weight * weight } else { weight };
            holders.row(feature as usize).iter().for_each(|&other| sums.add(other, shared));
        }
        sums.drain().map(move |(other, shared)| {
            let (own, theirs) = (self.totals[signature], self.totals[other as usize]);
            let whole =
                if self.kind == Similarity::Cosine { own * theirs } else { own + theirs - shared };
            (other, on_grid(shared / whole))
        })
    }

    /// Refuses a matrix that the disk cannot hold twice: reduction and folding each copy rows.
    fn check_space(&self, job: &Job<'_>, available: u64) -> Result<()> {
        let count = self.signatures.len();
        let sample = count.min(SAMPLE);
        let links = parallel::fold(
            sample,
            || (SparseSums::new(count), 0),
            |(sums, links), at| {
                *links += self.row(sums, at * count / sample).count() as u64;
                Ok(())
            },
        )?;
        let links = links.iter().map(|(_, links)| links).sum::<u64>() / sample.max(1) as u64;
        let needed = (links * count as u64).saturating_mul(2 * size_of::<SimilarityLink>() as u64);
        if needed > available {
            return Err(Error::DiskSpace { path: job.store.path().to_owned(), needed, available });
        }
        Ok(())
    }

    /// Builds the matrix, if it fits in `available` bytes.
    pub fn graph(&self, job: &Job<'_>, available: u64) -> Result<SimilarityGraph> {
        self.check_space(job, available)?;
        let sizes: Vec<f64> = self.signatures.counts.iter().map(|&count| count as f64).collect();
        let count = sizes.len();
        let rows = Rows::build(
            &job.store,
            count,
            batch(count),
            || SparseSums::new(count),
            |sums, at, out| {
                let others = self.row(sums, at).filter(|&(to, _)| to as usize != at);
                out.extend(others.map(|(to, similarity)| SimilarityLink {
                    to,
                    weight: sizes[at] * sizes[to as usize] * similarity,
                }));
                job.progress.advance(1);
            },
        )?;
        let inner = |(size, features): (&f64, &[u32])| match features {
            [] => 0.0,
            _ => size * (size - f64::from(!job.options.self_links)),
        };
        Ok(SimilarityGraph {
            rows,
            inner: sizes.iter().zip(self.signatures.rows().iter()).map(inner).collect(),
            sizes,
        })
    }
}
