//! Groups the signatures into the leaves of the dendrogram, so that the cost of clustering depends
//! on the number of common signatures and not on the many rare ones.
//!
//! A *signature* is a distinct set of features, with the number of instances that have it. Some
//! signatures are *seeds*. Every other signature joins its nearest seed by cosine, and a seed with
//! the signatures that joined it is a *leaf*.
//!
//! The common signatures are seeds from the start. Then come a few rounds of randomised facility
//! location, in which a signature's cost is
//!
//! ```text
//! cost = instances × (1 − cosine to the nearest seed)
//! ```
//!
//! A signature with a high cost is *badly served*. It may become a seed, with a probability that
//! rises each round. So a rare kind of thing gets a seed, while a signature that differs only
//! slightly from a common one does not.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::matrix::vector::{Component, DenseVector, GroupVector};
use crate::matrix::{Postings, SearchBudget, Searcher, Signatures};
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// With at most this many signatures, each is a leaf by itself.
const FEW_SIGNATURES: usize = 1000;
/// A signature with this many instances is a seed from the start. 8 gives the same scores on the
/// benchmark graphs.
const MIN_COMMON_INSTANCES: u64 = 20;
/// A signature with a higher cost is badly served. At 0.4, the score for the small classes of the
/// Wikidata-shaped benchmark graph falls by 0.04.
const MAX_COST: f32 = 0.3;
/// For each round, the probability per instance that a badly served signature becomes a seed.
const SEED_PROBABILITIES: [f64; 3] = [1.0 / 32.0, 1.0 / 8.0, 1.0 / 3.0];
/// A signature whose cosine to its nearest seed ends up below this becomes a leaf by itself.
const MIN_SIMILARITY: f32 = 0.3;
/// Limits the search of the inverted index for a signature's nearest seed.
const SEARCH_BUDGET: SearchBudget = SearchBudget { postings: 96, candidates: 4 };
/// A thread computes the vectors of this many seeds at a time.
const SEEDS_PER_BATCH: usize = 1024;

/// The nearest seed that has been found for a signature. The similarity is 0 until there is one.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct NearestSeed {
    /// The seed's number among the signatures.
    seed: u32,
    similarity: f32,
}

/// A partition of the signatures into leaves, which are numbered in the order of their seeds.
pub(crate) struct Leaves {
    /// The leaf of each signature.
    pub of_signature: Array<u32>,
    /// The signatures of each leaf.
    pub members: Rows<u32>,
}

impl Leaves {
    pub fn new(store: &Store, signatures: &Signatures) -> Result<Self> {
        let nearest = nearest_seeds(store, signatures)?;
        let seed_of = |signature: usize| match nearest[signature] {
            NearestSeed { seed, similarity } if similarity >= MIN_SIMILARITY => seed,
            _ => signature as u32,
        };
        let is_seed = |signature: usize| seed_of(signature) as usize == signature;
        let seeds = parallel_filter(store, signatures.len(), is_seed)?;
        let seeds = seeds.view().values();
        let of_signature = Array::build(store, signatures.len(), |signature| {
            let seed = seed_of(signature);
            seeds.partition_point(|&earlier| earlier < seed) as u32
        })?;
        let members = Rows::group(store, seeds.len(), signatures.len(), |signature| {
            [(of_signature[signature] as usize, signature as u32)]
        })?;
        Ok(Self { of_signature, members })
    }

    /// The number of leaves.
    pub fn len(&self) -> usize {
        self.members.view().len()
    }
}

/// Finds the numbers below `count` that are wanted. Each row of the result is one piece of the
/// work, so callers take the values of all rows together, which are in ascending order.
fn parallel_filter(
    store: &Store,
    count: usize,
    is_wanted: impl Fn(usize) -> bool + Sync,
) -> Result<Rows<u32>> {
    let piece_size = parallel::piece_size(count);
    Rows::from_fn(store, count.div_ceil(piece_size), 1, |piece_number, row| {
        let numbers = parallel::piece(piece_number, piece_size, count);
        row.extend(numbers.filter(|&number| is_wanted(number)).map(|number| number as u32));
    })
}

fn is_badly_served(instances: u64, nearest: NearestSeed) -> bool {
    instances as f32 * (1.0 - nearest.similarity) > MAX_COST
}

/// Chooses the seeds, and returns the nearest one for each signature.
fn nearest_seeds(store: &Store, signatures: &Signatures) -> Result<Array<NearestSeed>> {
    let count = signatures.len();
    let instances = &signatures.counts[..];
    let mut nearest = Array::filled(store, count, NearestSeed::zeroed())?;
    if count <= FEW_SIGNATURES {
        return Ok(nearest);
    }
    let is_common = |signature: usize| instances[signature] >= MIN_COMMON_INSTANCES;
    let common = parallel_filter(store, count, is_common)?;
    add_seeds(store, signatures, common.view().values(), &mut nearest)?;
    for probability in SEED_PROBABILITIES {
        // The signature's hash serves as the random number, so that a later version of the same
        // dump gets nearly the same seeds.
        let drawn = parallel_filter(store, count, |signature| {
            is_badly_served(instances[signature], nearest[signature])
                && (signatures.hash(signature) as f64)
                    < probability * instances[signature] as f64 * u64::MAX as f64
        })?;
        add_seeds(store, signatures, drawn.view().values(), &mut nearest)?;
    }
    Ok(nearest)
}

/// What a thread needs to search for seeds.
struct Scratch {
    searcher: Searcher,
    /// The vector of the signature whose seed is sought.
    query: Vec<Component>,
    dense_query: DenseVector,
}

/// Makes seeds of the signatures `seeds`. Each badly served signature moves to one of them if that
/// is nearer than its present seed.
fn add_seeds(
    store: &Store,
    signatures: &Signatures,
    seeds: &[u32],
    nearest: &mut [NearestSeed],
) -> Result<()> {
    if seeds.is_empty() {
        return Ok(());
    }
    for &seed in seeds {
        nearest[seed as usize] = NearestSeed { seed, similarity: 1.0 };
    }
    let seed_vectors = Rows::from_fn(store, seeds.len(), SEEDS_PER_BATCH, |seed_index, row| {
        row.extend(signatures.vector(seeds[seed_index] as usize));
    })?;
    let vector_of = |seed_index: usize| GroupVector {
        components: seed_vectors.view().row(seed_index),
        instances: signatures.counts[seeds[seed_index] as usize] as f64,
    };
    let feature_count = signatures.features.len();
    let postings = Postings::new(store, feature_count, seeds.len(), vector_of)?;
    let piece_size = parallel::piece_size(nearest.len());
    let new_scratch = || Scratch {
        searcher: Searcher::new(seeds.len(), SEARCH_BUDGET),
        query: Vec::new(),
        dense_query: DenseVector::new(feature_count),
    };
    parallel::each(nearest.chunks_mut(piece_size), new_scratch, |scratch, piece_number, piece| {
        let Scratch { searcher, query, dense_query } = scratch;
        for (signature, nearest) in (piece_number * piece_size..).zip(piece) {
            let instances = signatures.counts[signature];
            if !is_badly_served(instances, *nearest) {
                continue;
            }
            query.clear();
            query.extend(signatures.vector(signature));
            let dot_with_query = dense_query.of(query);
            for seed_index in searcher.candidates(&postings, query, None) {
                let seed = vector_of(seed_index as usize);
                // Both vectors are sums of unit vectors, one for each instance.
                let similarity =
                    (dot_with_query(seed.components) / seed.instances / instances as f64) as f32;
                if similarity > nearest.similarity {
                    *nearest = NearestSeed { seed: seeds[seed_index as usize], similarity };
                }
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stray_variants_join_their_kind_and_a_rare_kind_gets_a_seed() {
        let features_of = |kind: u32| (30 * kind..30 * kind + 30).collect::<Vec<u32>>();
        let variant = |kind: u32, stray: u32| ([features_of(kind), vec![1000 + stray]].concat(), 1);
        // There are 20 common kinds, each with 200 variants that have one stray feature more.
        let mut rows: Vec<(Vec<u32>, u64)> = (0..20).map(|kind| (features_of(kind), 500)).collect();
        rows.extend((0..4000).map(|number| variant(number % 20, number / 20)));
        // One more kind has only six instances, all different.
        rows.extend((0..6).map(|stray| variant(20, stray)));
        let store = Store::for_test();
        let leaves = Leaves::new(&store, &Signatures::for_test(&store, &rows)).unwrap();
        assert!((0..4020).all(|row| leaves.of_signature[row] as usize == row % 20));
        assert!(leaves.of_signature[4020..].iter().all(|&leaf| leaf >= 20));
    }
}
