//! Groups the signatures into the leaves of the dendrogram, so that the cost of clustering follows
//! the common signatures and not the rare ones.
//!
//! Some signatures are *seeds*, and each other one joins its nearest seed by cosine. The common
//! signatures are seeds from the start. Then come a few rounds of randomised facility location: a
//! signature that is still badly served may become a seed, with a chance that rises each round. So a
//! rare kind gets a seed, and the stray variants of a common kind do not.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::matrix::vector::{Component, DenseVector, GroupVector};
use crate::matrix::{Postings, SearchBudget, Searcher, Signatures};
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// With at most this many signatures, each is a seed.
const FEW_SIGNATURES: usize = 1000;
/// A signature with this many instances is a seed. 8 gives the same scores on the benchmark graphs.
const COMMON: u64 = 20;
/// A signature is badly served if its instances times their cosine distance to its seed exceed this.
/// At 0.4, the Wikidata shape loses 0.04 of its small classes.
const LARGEST_COST: f32 = 0.3;
/// In each round, a badly served signature's chance to become a seed, for each of its instances.
const CHANCES: [f64; 3] = [1.0 / 32.0, 1.0 / 8.0, 1.0 / 3.0];
/// A signature whose cosine to every seed is still below this becomes a leaf by itself.
const LEAST_SIMILARITY: f32 = 0.3;
const EFFORT: SearchBudget = SearchBudget { postings: 96, candidates: 4 };

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Nearest {
    /// The signature that is the seed.
    seed: u32,
    similarity: f32,
}

pub(crate) struct Leaves {
    pub of_signature: Array<u32>,
    /// Each leaf's signatures. Leaves are in the order of their seeds.
    pub members: Rows<u32>,
}

impl Leaves {
    pub fn new(store: &Store, signatures: &Signatures) -> Result<Self> {
        let nearest = nearest_seeds(store, signatures)?;
        let seed_of = |signature: usize| match nearest[signature] {
            Nearest { seed, similarity } if similarity >= LEAST_SIMILARITY => seed,
            _ => signature as u32,
        };
        let seeds = filter(store, signatures.len(), |at| seed_of(at) as usize == at)?;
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

    pub fn len(&self) -> usize {
        self.members.view().len()
    }
}

/// The numbers below `count` that are `wanted`, as the values of some rows, in ascending order.
fn filter(store: &Store, count: usize, wanted: impl Fn(usize) -> bool + Sync) -> Result<Rows<u32>> {
    let size = parallel::piece_size(count);
    Rows::from_fn(store, count.div_ceil(size), 1, |index, out| {
        out.extend(
            parallel::piece(index, size, count).filter(|&at| wanted(at)).map(|at| at as u32),
        );
    })
}

fn is_badly_served(instances: u64, nearest: Nearest) -> bool {
    instances as f32 * (1.0 - nearest.similarity) > LARGEST_COST
}

fn nearest_seeds(store: &Store, signatures: &Signatures) -> Result<Array<Nearest>> {
    let count = signatures.len();
    let instances = &signatures.counts[..];
    let mut nearest = Array::filled(store, count, Nearest::zeroed())?;
    if count <= FEW_SIGNATURES {
        return Ok(nearest);
    }
    let common = filter(store, count, |signature| instances[signature] >= COMMON)?;
    add_seeds(store, signatures, common.view().values(), &mut nearest)?;
    for chance in CHANCES {
        // The draw is a hash of the signature, so next month's dump has nearly the same seeds.
        let drawn = filter(store, count, |signature| {
            is_badly_served(instances[signature], nearest[signature])
                && (signatures.hash(signature) as f64)
                    < chance * instances[signature] as f64 * u64::MAX as f64
        })?;
        add_seeds(store, signatures, drawn.view().values(), &mut nearest)?;
    }
    Ok(nearest)
}

/// Makes `seeds` their own nearest, and offers them to each signature that is badly served.
fn add_seeds(
    store: &Store,
    signatures: &Signatures,
    seeds: &[u32],
    nearest: &mut [Nearest],
) -> Result<()> {
    if seeds.is_empty() {
        return Ok(());
    }
    for &seed in seeds {
        nearest[seed as usize] = Nearest { seed, similarity: 1.0 };
    }
    let vectors = Rows::from_fn(store, seeds.len(), 1024, |number, out| {
        out.extend(signatures.vector(seeds[number] as usize));
    })?;
    let vector_of = |number: usize| GroupVector {
        components: vectors.view().row(number),
        instances: signatures.counts[seeds[number] as usize] as f64,
    };
    let features = signatures.features.len();
    let postings = Postings::new(store, features, seeds.len(), vector_of)?;
    let size = parallel::piece_size(nearest.len());
    let start = || {
        (Searcher::new(seeds.len(), EFFORT), DenseVector::new(features), Vec::<Component>::new())
    };
    parallel::each(nearest.chunks_mut(size), start, |scratch, index, piece| {
        let (searcher, dense, query) = scratch;
        for (signature, nearest) in (index * size..).zip(piece) {
            let instances = signatures.counts[signature];
            if !is_badly_served(instances, *nearest) {
                continue;
            }
            query.clear();
            query.extend(signatures.vector(signature));
            let dot = dense.of(query);
            for number in searcher.candidates(&postings, query, None) {
                let seed = vector_of(number as usize);
                let similarity = (dot(seed.components) / seed.instances / instances as f64) as f32;
                if similarity > nearest.similarity {
                    *nearest = Nearest { seed: seeds[number as usize], similarity };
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
        // 20 kinds of 30 features each, and for each 200 variants with one stray feature more.
        let kind = |kind: u32| (30 * kind..30 * kind + 30).collect::<Vec<u32>>();
        let mut rows: Vec<(Vec<u32>, u64)> = (0..20).map(|number| (kind(number), 500)).collect();
        rows.extend((0..4000).map(|at| ([kind(at % 20), vec![1000 + at / 20]].concat(), 1)));
        rows.extend((0..6).map(|at| ([kind(20), vec![1000 + at]].concat(), 1)));
        let store = Store::for_test();
        let leaves = Leaves::new(&store, &Signatures::for_test(&store, &rows)).unwrap();
        assert!((0..4020).all(|at| leaves.of_signature[at] as usize == at % 20));
        assert!(leaves.of_signature[4020..].iter().all(|&leaf| leaf >= 20));
    }
}
