//! Decides which of the chosen types each signature belongs to.
//!
//! Merging is greedy and noise misleads it, so each signature goes once more to the type that
//! explains it best. It also gets any unrelated type whose typical properties it has.

use super::Draft;
use super::cuts::{Chosen, Selection};
use crate::cluster::linkage::Linkage;
use crate::error::Result;
use crate::job::Job;
use crate::matrix::vector::{self, Component};
use crate::matrix::{Best, Index, Search, Signatures};
use crate::runtime::parallel;
use crate::store::Rows;

/// So many types are considered for a signature, beside the one it was merged into.
const CANDIDATES: usize = 12;
/// A type explains a feature that this share of its instances have.
const EXPLAINED_SHARE: f64 = 0.25;
/// For a second type, so much of the weight of its typical features must be unexplained, an
/// instance must have so much of that, and in so many features. Fewer could be a wrong statement.
const LEAST_DISTINCT: f64 = 0.25;
const LEAST_PRESENT: f64 = 0.8;
const FEWEST_PRESENT: usize = 2;

struct TypeModel<'a> {
    parent: Option<u32>,
    is_home: bool,
    vector: &'a [Component],
    size: f64,
    /// How many features its instances have in all.
    total: f64,
    /// The features that most of its instances have.
    typical: Vec<u32>,
    typical_weight: f64,
}

struct Assigner<'a> {
    signatures: &'a Signatures,
    types: Vec<TypeModel<'a>>,
    all_features: f64,
}

impl Assigner<'_> {
    /// A type and those above it.
    fn lineage(&self, number: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(number), |&number| self.types[number as usize].parent)
    }

    fn homes(&self, number: u32) -> impl Iterator<Item = u32> {
        self.lineage(number).filter(|&above| self.types[above as usize].is_home)
    }

    /// The log-likelihood of some features under a type's multinomial, with its size as the prior.
    fn likelihood(&self, number: u32, features: &[u32]) -> f64 {
        let own = &self.types[number as usize];
        let count = |&feature: &u32| {
            vector::holders(own.vector, feature)
                + self.signatures.holders[feature as usize] as f64 / self.all_features
        };
        // A product of this many counts stays in range, and spares their logarithms.
        let evidence: f64 =
            features.chunks(16).map(|some| some.iter().map(count).product::<f64>().ln()).sum();
        own.size.ln() + evidence - features.len() as f64 * own.total.ln_1p()
    }

    fn likeliest(&self, numbers: impl Iterator<Item = u32>, features: &[u32]) -> Option<u32> {
        let scored = numbers.map(|number| (self.likelihood(number, features), number));
        scored.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1))).map(|(_, number)| number)
    }

    /// Whether it is usual for one of the types `held` to have a feature.
    fn explains(&self, held: &[u32], feature: u32) -> bool {
        let mut homes =
            held.iter().map(|&number| &self.types[number as usize]).filter(|own| own.is_home);
        homes.any(|own| vector::holders(own.vector, feature) >= EXPLAINED_SHARE * own.size)
    }

    /// Whether `features` hold what is typical of `other` and not explained by the types `held`.
    fn also_has(&self, other: u32, held: &[u32], features: &[u32]) -> bool {
        let TypeModel { typical, typical_weight, .. } = &self.types[other as usize];
        let (short, long) = if typical.len() < features.len() {
            (&typical[..], features)
        } else {
            (features, &typical[..])
        };
        let shared = short.iter().filter(|feature| long.binary_search(feature).is_ok());
        let unexplained = |&&feature: &&u32| !self.explains(held, feature);
        let weight = |&feature: &u32| self.signatures.weights[feature as usize].powi(2);
        // Nearly all fail here, at a cost that does not follow the length of the type.
        let least = LEAST_PRESENT * LEAST_DISTINCT * typical_weight * (1.0 - 1e-9);
        if shared.clone().map(weight).sum::<f64>() < least {
            return false;
        }
        let present = shared.filter(unexplained).map(weight);
        let (count, present) = present.fold((0, 0.0), |(count, sum), own| (count + 1, sum + own));
        if count < FEWEST_PRESENT || present < least {
            return false;
        }
        let distinct: f64 = typical.iter().filter(unexplained).map(weight).sum();
        distinct >= LEAST_DISTINCT * typical_weight && present >= LEAST_PRESENT * distinct
    }

    /// Adds to `held` those of the types `near`, and their main types, that `features` also have.
    /// Returns how many unrelated ones that were.
    fn add_others(&self, near: &[u32], features: &[u32], held: &mut Vec<u32>) -> usize {
        let mut added = 0;
        for other in
            near.iter().filter_map(|&number| self.homes(number).last()).chain(near.iter().copied())
        {
            if !held.contains(&other) && self.also_has(other, held, features) {
                added += 1;
                held.extend(self.lineage(other));
            }
        }
        added
    }

    /// Whether a type is only the instances that two larger ones have in common.
    fn is_overlap(&self, number: u32, mut near: Vec<u32>) -> bool {
        let own = &self.types[number as usize];
        let above: Vec<u32> = self.homes(number).skip(1).collect();
        near.retain(|&other| self.types[other as usize].size > own.size);
        let mut held = above.clone();
        let parts =
            usize::from(!above.is_empty()) + self.add_others(&near, &own.typical, &mut held);
        parts >= 2 && own.typical.iter().all(|&feature| self.explains(&held, feature))
    }
}

/// What a thread needs to assign signatures.
struct Scratch {
    search: Search,
    best: Best,
    /// The types that the index proposes, their main types, and those that the signature gets.
    near: Vec<u32>,
    mains: Vec<u32>,
    held: Vec<u32>,
}

impl Scratch {
    fn new() -> Self {
        let (search, best) = (Index::searcher(), Best::new(CANDIDATES));
        Self { search, best, near: Vec::new(), mains: Vec::new(), held: Vec::new() }
    }
}

pub(super) fn assign(
    job: &Job<'_>,
    signatures: &Signatures,
    linkage: &Linkage,
    selection: &Selection<'_>,
) -> Result<Draft> {
    let chosen = &selection.chosen;
    let candidate = |&Chosen { node, parent, is_home }: &Chosen| {
        let (vector, size) =
            (linkage.vectors.view().row(node as usize), linkage.hierarchy.sizes[node as usize]);
        let typical: Vec<u32> = vector
            .iter()
            .filter(|own| f64::from(own.holders) > size / 2.0)
            .map(|own| own.feature)
            .collect();
        TypeModel {
            parent,
            is_home,
            vector,
            size,
            total: vector.iter().map(|own| f64::from(own.holders)).sum(),
            typical_weight: typical
                .iter()
                .map(|&own| signatures.weights[own as usize].powi(2))
                .sum(),
            typical,
        }
    };
    let all_features = signatures.holders.iter().sum::<u64>() as f64;
    let mut model =
        Assigner { signatures, types: chosen.iter().map(candidate).collect(), all_features };
    let index_of = |model: &Assigner<'_>| {
        Index::new(&job.store, signatures.features.len(), chosen.len(), |number| {
            let own = &model.types[number];
            (if own.is_home { own.vector } else { &[] }, own.size)
        })
    };

    let index = index_of(&model)?;
    let mut dissolved = vec![false; chosen.len()];
    parallel::each(
        dissolved.chunks_mut(16),
        Scratch::new,
        |Scratch { search, best, .. }, piece, own| {
            for (number, dissolved) in
                (16 * piece..).zip(own).filter(|&(at, _)| model.types[at].is_home)
            {
                index.search(search, (model.types[number].vector, Some(number)), best);
                *dissolved =
                    model.is_overlap(number as u32, best.drain().map(|(_, other)| other).collect());
            }
            Ok(())
        },
    )?;
    for (number, own) in model.types.iter().enumerate().filter(|(_, own)| own.is_home) {
        dissolved[number] |= own.parent.is_some_and(|parent| dissolved[parent as usize]);
    }
    model.types.iter_mut().zip(dissolved).for_each(|(own, dissolved)| own.is_home &= !dissolved);

    let index = index_of(&model)?;

    let members = Rows::build(
        &job.store,
        signatures.len(),
        1024,
        Scratch::new,
        |Scratch { search, best, near, mains, held }, at, out| {
            let features = signatures.rows().row(at);
            index.search(search, (linkage.vectors.view().row(at), None), best);
            near.clear();
            near.extend(best.drain().map(|(_, number)| number));
            let merged = selection.owner(at).and_then(|owner| model.homes(owner as u32).next());
            let main_type = |number: u32| model.homes(number).last();
            mains.clear();
            mains.extend(near.iter().chain(&merged).filter_map(|&number| main_type(number)));
            mains.sort_unstable();
            mains.dedup();
            let Some(main) = model.likeliest(mains.iter().copied(), features) else { return };
            let home =
                merged.filter(|&merged| main_type(merged) == Some(main)).unwrap_or_else(|| {
                    let below = near
                        .iter()
                        .copied()
                        .chain(merged)
                        .filter(|&number| main_type(number) == Some(main));
                    model.likeliest(below.chain([main]), features).unwrap_or(main)
                });
            held.clear();
            held.extend(model.lineage(home));
            model.add_others(near, features, held);
            held.sort_unstable();
            held.dedup();
            out.extend_from_slice(held);
        },
    )?;
    Ok(Draft {
        parents: chosen.iter().map(|own| own.parent.into_iter().collect()).collect(),
        members,
        classes: None,
    })
}
