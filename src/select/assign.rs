//! Decides which of the chosen types each signature belongs to.
//!
//! Merging is greedy and noise misleads it, so each signature goes once more to the type that
//! explains it best. It also gets any unrelated type whose typical properties it has.

use super::Draft;
use super::levels::knob;
use crate::cluster::linkage::Linkage;
use crate::error::Result;
use crate::job::Job;
use crate::matrix::vector::{self, Component};
use crate::matrix::{Best, Index, Signatures};
use crate::store::Rows;

/// So many types are considered for a signature, beside the one it was merged into.
const CANDIDATES: usize = 12;

pub(super) struct Chosen {
    pub node: u32,
    pub parent: Option<u32>,
    /// Whether instances can be of this type and of none below it. Supertypes only gather others.
    pub is_home: bool,
}

struct Model<'a> {
    signatures: &'a Signatures,
    chosen: &'a [Chosen],
    vectors: Vec<&'a [Component]>,
    sizes: Vec<f64>,
    /// How many features each type's instances have in all.
    totals: Vec<f64>,
    all_features: f64,
    /// The features that most of each type's instances have.
    typical: Vec<Vec<u32>>,
}

impl Model<'_> {
    /// A type and those above it.
    fn lineage(&self, number: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(number), |&number| self.chosen[number as usize].parent)
    }

    fn main_type(&self, number: u32) -> u32 {
        self.lineage(number)
            .filter(|&above| self.chosen[above as usize].is_home)
            .last()
            .unwrap_or(number)
    }

    /// The log-likelihood of some features under a type's multinomial, with its size as the prior.
    fn likelihood(&self, number: u32, features: &[u32]) -> f64 {
        let number = number as usize;
        let term = |&feature: &u32| {
            let background = self.signatures.holders[feature as usize] as f64 / self.all_features;
            (vector::holders(self.vectors[number], feature) + background).ln()
        };
        let evidence: f64 = features.iter().map(term).sum();
        self.sizes[number].ln() + evidence - features.len() as f64 * self.totals[number].ln_1p()
    }

    fn likeliest(&self, candidates: impl Iterator<Item = u32>, features: &[u32]) -> Option<u32> {
        let scored = candidates.map(|number| (self.likelihood(number, features), number));
        scored.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1))).map(|(_, number)| number)
    }

    /// Whether the features hold what is typical of `other` and not explained by the types `held`.
    fn also_has(&self, other: u32, held: &[u32], features: &[u32], k: [f64; 4]) -> bool {
        let weight = |feature: u32| self.signatures.weights[feature as usize].powi(2);
        let explained = |feature: u32| {
            let share = |&own: &u32| {
                vector::holders(self.vectors[own as usize], feature) / self.sizes[own as usize]
            };
            held.iter().map(share).any(|share| share >= k[3])
        };
        let (mut all, mut distinct, mut present, mut count) = (0.0, 0.0, 0.0, 0.0);
        if self.typical[other as usize]
            .iter()
            .filter(|feature| features.binary_search(feature).is_ok())
            .count()
            < k[2] as usize
        {
            return false;
        }
        for &feature in &self.typical[other as usize] {
            all += weight(feature);
            if !explained(feature) {
                distinct += weight(feature);
                if features.binary_search(&feature).is_ok() {
                    present += weight(feature);
                    count += 1.0;
                }
            }
        }
        count >= k[2] && distinct >= k[0] * all && present >= k[1] * distinct
    }
}

/// `owners` has, for each signature, the innermost chosen cluster that it was merged into.
pub(super) fn assign(
    job: &Job<'_>,
    signatures: &Signatures,
    linkage: &Linkage,
    chosen: &[Chosen],
    owners: &[u32],
) -> Result<Draft> {
    let vectors: Vec<_> =
        chosen.iter().map(|own| linkage.vectors.view().row(own.node as usize)).collect();
    let sizes: Vec<f64> =
        chosen.iter().map(|own| linkage.hierarchy.sizes[own.node as usize]).collect();
    let typical = vectors.iter().zip(&sizes).map(|(vector, size)| {
        vector
            .iter()
            .filter(|own| f64::from(own.holders) > size / 2.0)
            .map(|own| own.feature)
            .collect()
    });
    let model = Model {
        signatures,
        chosen,
        totals: vectors
            .iter()
            .map(|vector| vector.iter().map(|own| f64::from(own.holders)).sum())
            .collect(),
        all_features: signatures.holders.iter().sum::<u64>() as f64,
        typical: typical.collect(),
        vectors,
        sizes,
    };
    let index = Index::new(&job.store, signatures.features.len(), chosen.len(), |number| {
        (if chosen[number].is_home { model.vectors[number] } else { &[] }, model.sizes[number])
    })?;
    let k = [knob("O1", 0.5), knob("O2", 0.75), knob("O3", 2.0), knob("O4", 0.5)];
    let mode = knob("MODE", 1.0);
    let start = || (Index::searcher(), Best::new(CANDIDATES), Vec::new(), Vec::new(), Vec::new());
    let members = Rows::build(
        &job.store,
        signatures.len(),
        1024,
        start,
        |(search, best, near, mains, held), at, out| {
            let features = signatures.rows().row(at);
            index.search(search, linkage.vectors.view().row(at), best);
            near.clear();
            near.extend(best.drain().map(|(_, number)| number));
            let merged = Some(owners[at])
                .filter(|&owner| chosen.get(owner as usize).is_some_and(|own| own.is_home));
            mains.clear();
            mains.extend(near.iter().chain(&merged).map(|&number| model.main_type(number)));
            mains.sort_unstable();
            mains.dedup();
            let Some(main) = model.likeliest(mains.iter().copied(), features) else { return };
            let home = match merged {
                Some(merged) if mode == 0.0 || mode == 1.0 && model.main_type(merged) == main => {
                    merged
                }
                _ => {
                    let below = near
                        .iter()
                        .copied()
                        .chain(merged)
                        .filter(|&number| model.main_type(number) == main);
                    model.likeliest(below.chain([main]), features).unwrap_or(main)
                }
            };
            held.clear();
            held.extend(model.lineage(home));
            for other in mains.iter().chain(near.iter()).copied() {
                if !held.contains(&other) && model.also_has(other, held, features, k) {
                    held.extend(model.lineage(other));
                }
            }
            held.sort_unstable();
            held.dedup();
            out.extend(held.iter().filter(|&&number| {
                !job.options.top_level || chosen[number as usize].parent.is_none()
            }));
        },
    )?;
    Ok(Draft {
        parents: chosen.iter().map(|own| own.parent.into_iter().collect()).collect(),
        members,
    })
}
