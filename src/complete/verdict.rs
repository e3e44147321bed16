//! Decides, for each profile, which classes it lacks and which of its classes are doubtful.

use bytemuck::{Pod, Zeroable};

use super::evidence::{Evidence, Vote, value_of};
use super::regression::Regression;
use crate::error::Result;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::matrix::Sums;
use crate::matrix::emphasis::Emphasis;
use crate::store::{Rows, Store};

/// The neighbours count as this many instances of a signature's own.
const PRIOR_WEIGHT: f64 = 2.0;
/// A stated class is doubtful if fewer than this share of like instances have it...
const DOUBTFUL_SHARE: f64 = 0.05;
/// ...unless this share of the instances of another of its classes have it.
const COMPANION_SHARE: f64 = 0.1;
/// An instance with no typed one nearer than this may be of a kind that has no class. The evidence
/// for a class fades from here on, and there is none against one.
const LEAST_LIKENESS: f64 = 0.5;

/// A stated class that the evidence contradicts.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Suspect {
    pub class: u32,
    /// The share of like instances that do not have it.
    pub confidence: f32,
    /// The most particular class that those have and this one lacks, or `u32::MAX`.
    pub expected: u32,
}

/// Both have a row for each profile.
pub(crate) struct Completion {
    pub missing: Rows<Vote>,
    pub suspects: Rows<Suspect>,
    pub signatures: usize,
}

impl Completion {
    pub fn new(job: &Job<'_>, dataset: &Dataset, emphasis: &Emphasis) -> Result<Self> {
        let (store, count, terms) =
            (&job.store, dataset.profiles.len(), dataset.vocabulary().terms.len());
        let evidence = Evidence::new(job, dataset, emphasis)?;
        let regression = Regression::fit(store, &evidence)?;
        let start = || (Sums::new(terms), Vec::new());
        let missing = Rows::build(store, count, 1024, start, |(sums, votes), profile, out| {
            votes.clear();
            if evidence.classes.view().row(profile).is_empty() {
                evidence.for_untyped(profile, &regression, sums, votes);
            } else {
                evidence.for_typed(profile, sums, votes);
            }
            let stated = dataset.vocabulary().classes(dataset.profiles.rows().row(profile));
            let wanted = |vote: &Vote| {
                f64::from(vote.value) >= job.options.min_confidence
                    && vote.value > 0.0
                    && stated.clone().all(|own| own != vote.class)
            };
            votes.retain(wanted);
            evidence.lift_superclasses(votes);
            out.extend(votes.drain(..).filter(wanted));
        })?;
        let company = Company::new(store, &evidence)?;
        let suspects = Rows::build(store, count, 1024, start, |(sums, votes), profile, out| {
            votes.clear();
            evidence.suspects(profile, &company, sums, votes, out);
        })?;
        Ok(Self { missing, suspects, signatures: evidence.signatures.len() })
    }
}

/// How often classes are stated together.
struct Company {
    /// For each class, its instances' classes. It is among them, with its size.
    rows: Rows<Vote>,
    typed: f64,
}

impl Company {
    fn new(store: &Store, evidence: &Evidence<'_>) -> Result<Self> {
        let (classes, terms) = (evidence.classes.view(), evidence.dataset.vocabulary().terms.len());
        let members = Rows::group(store, terms, classes.len(), |at| {
            classes.row(at).iter().map(move |&class| (class as usize, at as u32))
        })?;
        let rows = Rows::build(
            store,
            terms,
            256,
            || Sums::new(terms),
            |sums, class, out| {
                for profile in members.view().row(class).iter().map(|&profile| profile as usize) {
                    classes.row(profile).iter().for_each(|&other| {
                        sums.add(other, evidence.dataset.profiles.counts[profile])
                    });
                }
                out.extend(
                    sums.drain_sorted().map(|(class, count)| Vote { class, value: count as f32 }),
                );
            },
        )?;
        Ok(Self { rows, typed: evidence.typed.iter().sum() })
    }

    fn together(&self, a: u32, b: u32) -> f64 {
        value_of(self.rows.view().row(a as usize), b)
    }
}

impl Evidence<'_> {
    fn signature(&self, profile: usize) -> usize {
        self.signatures.of_profile[profile] as usize
    }

    fn for_untyped(
        &self,
        profile: usize,
        regression: &Regression,
        sums: &mut Sums<f64>,
        votes: &mut Vec<Vote>,
    ) {
        let signature = self.signature(profile);
        let (features, nearest) = (self.signatures.rows().row(signature), self.nearest(signature));
        // Instances with the very same features outweigh neighbours that are not much like them.
        let prior = PRIOR_WEIGHT * nearest.max(0.1).powi(2);
        let trust = prior * (nearest / LEAST_LIKENESS).min(1.0).powi(2);
        self.poll(signature, sums, votes);
        for vote in votes.drain(..) {
            sums.add(
                vote.class,
                trust
                    * f64::from(regression.probability(features, nearest as f32, vote)).max(1e-12),
            );
        }
        self.counts
            .view()
            .row(signature)
            .iter()
            .for_each(|own| sums.add(own.class, own.value.into()));
        let all = self.typed[signature] + prior;
        votes.extend(
            sums.drain_sorted().map(|(class, sum)| Vote { class, value: (sum / all) as f32 }),
        );
    }

    /// Only instances that have the profile's classes too can tell what else it should have.
    fn for_typed(&self, profile: usize, sums: &mut Sums<f64>, votes: &mut Vec<Vote>) {
        let (classes, signature) = (self.classes.view(), self.signature(profile));
        let own = classes.row(profile);
        let mut cast = |signature: usize, weight: f64, least: f64| {
            let mut cast = 0.0;
            for voter in self.voters.view().row(signature).iter().map(|&voter| voter as usize) {
                let shared = own
                    .iter()
                    .filter(|class| classes.row(voter).binary_search(class).is_ok())
                    .count();
                let agreement = shared as f64 / own.len() as f64;
                let count = self.dataset.profiles.counts[voter] - u64::from(voter == profile);
                if agreement >= least && count > 0 {
                    let weight = weight * count as f64 * agreement.powi(8);
                    classes.row(voter).iter().for_each(|&class| sums.add(class, weight));
                    cast += weight;
                }
            }
            cast
        };
        let prior = PRIOR_WEIGHT * self.nearest(signature).powi(2);
        let neighbours: f64 = self
            .electorate(signature)
            .map(|(other, weight)| cast(other, prior * weight, 0.75))
            .sum();
        // The instance itself is a vote for things being complete as they are.
        let all = cast(signature, 1.0, 1.0) + neighbours + 1.0;
        own.iter().for_each(|&class| sums.add(class, all));
        votes.extend(
            sums.drain_sorted()
                .map(|(class, sum)| Vote { class, value: (sum / all).min(1.0) as f32 }),
        );
    }

    /// Makes each superclass at least as likely as its subclasses.
    fn lift_superclasses(&self, votes: &mut Vec<Vote>) {
        for at in 0..votes.len() {
            let Vote { class, value } = votes[at];
            votes.extend(
                self.superclasses
                    .view()
                    .row(class as usize)
                    .iter()
                    .map(|&class| Vote { class, value }),
            );
        }
        votes.sort_unstable_by(|a, b| a.class.cmp(&b.class).then(b.value.total_cmp(&a.value)));
        votes.dedup_by_key(|vote| vote.class);
    }

    fn suspects(
        &self,
        profile: usize,
        company: &Company,
        sums: &mut Sums<f64>,
        votes: &mut Vec<Vote>,
        out: &mut Vec<Suspect>,
    ) {
        let (signature, own) = (self.signature(profile), self.classes.view().row(profile));
        let (others, nearest) = (self.typed[signature] - 1.0, self.nearest(signature));
        if own.is_empty() || others == 0.0 && nearest < LEAST_LIKENESS {
            return;
        }
        let (counts, prior) = (self.counts.view().row(signature), PRIOR_WEIGHT * nearest.powi(2));
        self.poll(signature, sums, votes);
        let share = |class: u32| {
            let same = value_of(counts, class) - f64::from(own.contains(&class));
            (same + prior * value_of(votes, class)) / (others + prior)
        };
        let size = |class: u32| company.together(class, class);
        let is_above =
            |above: u32, below: u32| self.superclasses.view().row(below as usize).contains(&above);
        let stated = self.dataset.vocabulary().classes(self.dataset.profiles.rows().row(profile));
        for class in stated.clone() {
            // A rare class that is no rarer here than anywhere is merely rare.
            let rare_here = share(class) < DOUBTFUL_SHARE.min(size(class) / company.typed);
            let vouches = |other: u32| {
                let together =
                    (company.together(other, class) - 1.0) / (size(other) - 1.0).max(1.0);
                other != class && (is_above(class, other) || together >= COMPANION_SHARE)
            };
            if rare_here && !stated.clone().any(vouches) {
                let lacking = counts
                    .iter()
                    .chain(votes.iter())
                    .map(|vote| vote.class)
                    .filter(|other| !own.contains(other));
                let expected = lacking
                    .filter(|&other| share(other) >= 0.5)
                    .min_by_key(|&other| (size(other) as u64, other));
                out.push(Suspect {
                    class,
                    confidence: (1.0 - share(class)) as f32,
                    expected: expected.unwrap_or(u32::MAX),
                });
            }
        }
    }
}
