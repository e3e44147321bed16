//! What the typed instances say about each signature.

use bytemuck::{Pod, Zeroable};

use super::superclasses::superclasses;
use crate::error::Result;
use crate::ingest::{Dataset, Vocabulary};
use crate::job::Job;
use crate::matrix::bounded::Link;
use crate::matrix::emphasis::Emphasis;
use crate::matrix::vector::Spread;
use crate::matrix::{Best, Index, Scope, Signatures, Sums};
use crate::options::Method;
use crate::store::{Array, Rows};

const NEIGHBOURS: usize = 24;
/// So many candidates from the index, and as many that stand nearby, are scored exactly.
const CANDIDATES: usize = 96;
const NEARBY: usize = 8;
/// A signature speaks through this many of its class sets, the most frequent ones.
const MOST_VOTERS: usize = 64;
/// A vote weighs this power of the cosine, so that the nearest neighbours decide.
const SHARPNESS: i32 = 3;
const NAMESPACE_WEIGHT: f64 = 0.1;

/// A class, and how many instances have it or how likely it is.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Vote {
    pub class: u32,
    pub value: f32,
}

pub(super) fn value_of(votes: &[Vote], class: u32) -> f64 {
    votes.binary_search_by_key(&class, |vote| vote.class).map_or(0.0, |at| votes[at].value.into())
}

pub(super) struct Evidence<'a> {
    pub dataset: &'a Dataset,
    pub signatures: Signatures,
    pub superclasses: Rows<u32>,
    /// Each profile's stated classes and those above them, ascending.
    pub classes: Rows<u32>,
    /// Each signature's typed instances, their classes, and their most frequent profiles.
    pub typed: Array<f64>,
    pub counts: Rows<Vote>,
    pub voters: Rows<u32>,
    /// Each signature's nearest other signatures that have typed instances.
    pub neighbours: Rows<Link>,
}

impl<'a> Evidence<'a> {
    pub fn new(job: &Job<'_>, dataset: &'a Dataset, emphasis: &Emphasis) -> Result<Self> {
        let (store, vocabulary, profiles) = (&job.store, dataset.vocabulary(), &dataset.profiles);
        let scope =
            if job.options.method == Method::Paper { Scope::Outgoing } else { Scope::Everything };
        let mut signatures = Signatures::new(job, dataset, scope, emphasis)?;
        let superclasses = superclasses(store, dataset)?;
        let classes =
            Rows::build(store, profiles.len(), 4096, Vec::new, |closed, profile, out| {
                for class in vocabulary.classes(profiles.rows().row(profile)) {
                    closed.push(class);
                    closed.extend(superclasses.view().row(class as usize));
                }
                closed.sort_unstable();
                closed.dedup();
                out.append(closed);
            })?;
        let members = Rows::group(store, signatures.len(), profiles.len(), |profile| {
            let typed = !classes.view().row(profile).is_empty();
            typed.then(|| (signatures.of_profile[profile] as usize, profile as u32))
        })?;
        let count = |profile: u32| profiles.counts[profile as usize] as f64;
        let typed = Array::collect(
            store,
            members.view().iter().map(|row| row.iter().map(|&at| count(at)).sum()),
        )?;
        let counts = Rows::build(
            store,
            signatures.len(),
            4096,
            || Sums::new(vocabulary.terms.len()),
            |sums, at, out| {
                for &profile in members.view().row(at) {
                    classes
                        .view()
                        .row(profile as usize)
                        .iter()
                        .for_each(|&class| sums.add(class, count(profile)));
                }
                out.extend(
                    sums.drain_sorted().map(|(class, sum)| Vote { class, value: sum as f32 }),
                );
            },
        )?;
        let voters = Rows::build(
            store,
            signatures.len(),
            4096,
            || Best::new(MOST_VOTERS),
            |best, at, out| {
                members
                    .view()
                    .row(at)
                    .iter()
                    .for_each(|&profile| best.offer(count(profile) as f32, profile));
                out.extend(best.drain().map(|(_, profile)| profile));
            },
        )?;
        reweigh(&mut signatures, vocabulary, &typed);
        let neighbours = neighbours(job, &signatures, &typed)?;
        Ok(Self { dataset, signatures, superclasses, classes, typed, counts, voters, neighbours })
    }

    /// A signature's neighbours, each with the weight of one of its instances. All their instances
    /// together weigh 1.
    pub fn electorate(&self, signature: usize) -> impl Iterator<Item = (usize, f64)> {
        let links = self.neighbours.view().row(signature);
        let weight = |link: &Link| {
            f64::from(link.score).powi(SHARPNESS) * self.typed[link.to as usize].sqrt()
        };
        let total: f64 = links.iter().map(weight).sum();
        links.iter().map(move |link| {
            (link.to as usize, weight(link) / total / self.typed[link.to as usize])
        })
    }

    /// Appends the share of the neighbours' vote that each class gets, in ascending order.
    pub fn poll(&self, signature: usize, sums: &mut Sums<f64>, out: &mut Vec<Vote>) {
        for (neighbour, weight) in self.electorate(signature) {
            self.counts
                .view()
                .row(neighbour)
                .iter()
                .for_each(|own| sums.add(own.class, weight * f64::from(own.value)));
        }
        out.extend(sums.drain_sorted().map(|(class, share)| Vote { class, value: share as f32 }));
    }

    /// The cosine of a signature's nearest neighbour.
    pub fn nearest(&self, signature: usize) -> f64 {
        self.neighbours.view().row(signature).first().map_or(0.0, |link| link.score.into())
    }
}

/// A feature that no typed instance has is rare, and yet tells nothing but that its holder is
/// somewhat new, so it gets the least weight. A shared namespace alone makes nothing alike.
fn reweigh(signatures: &mut Signatures, vocabulary: &Vocabulary, typed: &[f64]) {
    let mut known = vec![false; signatures.features.len()];
    for (features, _) in signatures.rows().iter().zip(typed).filter(|&(_, &count)| count > 0.0) {
        features.iter().for_each(|&feature| known[feature as usize] = true);
    }
    for ((weight, feature), known) in
        signatures.weights.iter_mut().zip(&signatures.features.list).zip(known)
    {
        if vocabulary.term(feature.term).is_empty() {
            *weight *= NAMESPACE_WEIGHT;
        } else if !known {
            *weight = weight.min(std::f64::consts::LN_2);
        }
    }
}

fn neighbours(job: &Job<'_>, signatures: &Signatures, typed: &[f64]) -> Result<Rows<Link>> {
    let (store, features) = (&job.store, signatures.features.len());
    let vectors = signatures.vectors(store)?;
    let known =
        Array::collect(store, (0..signatures.len() as u32).filter(|&at| typed[at as usize] > 0.0))?;
    let get = |at: usize| (vectors.view().row(at), signatures.counts[at] as f64);
    let index = Index::new(store, features, known.len(), |at| get(known[at] as usize))?;
    job.progress.stage("complete", Some(signatures.len() as u64));
    let start = || {
        (
            Index::searcher(),
            Best::new(CANDIDATES),
            Best::new(NEIGHBOURS),
            Spread::new(features),
            Vec::new(),
        )
    };
    Rows::build(
        store,
        signatures.len(),
        512,
        start,
        |(search, likely, best, spread, candidates), at, out| {
            let ((vector, size), place) =
                (get(at), known.partition_point(|&other| (other as usize) < at));
            index.search(search, vector, likely);
            candidates.extend(likely.drain().map(|(_, place)| known[place as usize]));
            candidates
                .extend(&known[place.saturating_sub(NEARBY)..known.len().min(place + NEARBY + 1)]);
            candidates.sort_unstable();
            candidates.dedup();
            let dot = spread.of(vector);
            for other in candidates.drain(..).filter(|&other| other as usize != at) {
                let (theirs, their_size) = get(other as usize);
                best.offer((dot(theirs) / (size * their_size)) as f32, other);
            }
            out.extend(
                best.drain()
                    .filter(|&(score, _)| score > 1e-4)
                    .map(|(score, to)| Link { to, score }),
            );
            job.progress.advance(1);
        },
    )
}
