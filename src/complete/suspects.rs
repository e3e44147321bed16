//! Stated classes that the evidence contradicts.
//!
//! A statement is judged by the same features, with its own instance left out of the counts. A
//! forest learns to tell the dump's statements from ones whose class is swapped at random. How many
//! of the dump's look like the plainest of those tells how many are wrong, and so how long the list
//! of suspects can be. Each half of the cases is judged by a forest from the other, which would
//! otherwise learn to excuse the very statements that are wrong.

use bytemuck::{Pod, Zeroable};

use super::candidates::Shortlist;
use super::examples::{Examples, HoldOut};
use super::features::{GROUPS, Group, GroupedFeatures, chance, hash_of, mix};
use super::forest::{Forest, Lesson, Restraint, SIGNALS};
use super::model::Model;
use crate::error::Result;
use crate::ids::CaseId;
use crate::matrix::{Total, totals};
use crate::runtime::parallel;
use crate::store::{Rows, Store};

/// About this many statements are learned from.
const SAMPLE: f64 = 60_000.0;
/// The list ends where fewer than this share of it would be wrong statements.
const LEAST_PRECISION: f32 = 0.92;
/// All statements that look worse than this share of the swapped ones are taken to be wrong.
const PLAIN: f32 = 0.45;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Suspect {
    /// Its place among the classes.
    pub class: u32,
    /// The share of the statements that look as bad or worse that are wrong.
    pub confidence: f32,
    /// The most particular class that the instance seems to have instead, or `u32::MAX`.
    pub expected: u32,
}

pub(crate) struct Critic<'a> {
    model: &'a Model,
    /// For each class, how many of its instances have each feature.
    together: Rows<Total<f64>>,
    forests: [Forest; 2],
    /// Scores of suspects, from the lowest up, each with the share of those from there up that
    /// seem wrong.
    confidences: Vec<(f32, f32)>,
    typed: f32,
}

impl<'a> Critic<'a> {
    pub fn new(store: &Store, model: &'a Model) -> Result<Self> {
        let (cases, classes) = (&model.cases, model.cases.layout.classes());
        let examples = Examples::new(store, cases, HoldOut { share: 0.0, round: 0 })?;
        let all = examples.all();
        let members = Rows::group(store, classes, all.len(), |at| {
            examples.classes(at).iter().map(move |&class| (class as usize, at as u32))
        })?;
        let together = totals(store, members.view(), cases.layout.len(), |at, sums| {
            examples.features(at).for_each(|feature| sums.add(feature, f64::from(all[at].weight)));
        })?;
        let mut critic = Self {
            model,
            together,
            forests: Default::default(),
            confidences: Vec::new(),
            typed: all.iter().map(|own| f64::from(own.weight)).sum::<f64>() as f32,
        };

        let statements: f64 = (0..all.len())
            .map(|at| f64::from(all[at].weight) * examples.classes(at).len() as f64)
            .sum();
        let sample = |half: usize| {
            Rows::from_fn(store, all.len(), 256, |at, out| {
                let (evidence, own) = (examples.evidence(at), hash_of(cases.row(all[at].case)));
                for &class in evidence.classes().iter().filter(|_| own as usize % 2 == half) {
                    let draws =
                        (0..all[at].weight as u64).map(|copy| mix(mix(own, copy), class.into()));
                    for draw in draws.filter(|&draw| chance(draw) < SAMPLE / statements) {
                        let mut others =
                            (1..8).map(|turn| (mix(draw, turn) % classes as u64) as u32);
                        if let Some(other) =
                            others.find(|other| evidence.classes().binary_search(other).is_err())
                        {
                            out.extend(
                                [class, other].map(|own| critic.lesson(evidence, class, own)),
                            );
                        }
                    }
                }
            })
        };
        let halves = [sample(0)?, sample(1)?];
        let [even, odd] = halves.each_ref().map(|half| half.view().values());
        // Shares and coverages can only speak for a class.
        let trends =
            Restraint::by(std::array::from_fn(|signal| -f64::from(signal < 3 * GROUPS + 2)));
        critic.forests = [Forest::grow(store, odd, &trends)?, Forest::grow(store, even, &trends)?];
        let scores = parallel::map(2, |label| {
            let all = even.iter().map(|own| (0, own)).chain(odd.iter().map(|own| (1, own)));
            let mut scores: Vec<f32> =
                all.skip(label).step_by(2).map(|(half, own)| critic.score(half, own)).collect();
            scores.sort_unstable_by(|a, b| b.total_cmp(a));
            Ok(scores)
        })?;
        critic.confidences = confidences(&scores[0], &scores[1]);
        Ok(critic)
    }

    pub(super) fn model(&self) -> &'a Model {
        self.model
    }

    /// The share of the typed instances that have a class.
    pub(super) fn share_of(&self, class: u32) -> f32 {
        self.model.learned().votes.holders[class as usize].instances / self.typed
    }

    fn score(&self, half: usize, lesson: &Lesson) -> f32 {
        lesson.estimate + self.forests[half].correction(&lesson.signals)
    }

    /// Visits each feature of an instance that states `stated`, with its group, the other typed
    /// instances that have it, and those of them that have `class`.
    pub(super) fn each_count(
        &self,
        evidence: GroupedFeatures<'_>,
        stated: u32,
        class: u32,
        mut visit: impl FnMut(usize, u32, f32, f32),
    ) {
        let (mut row, holders) =
            (self.together.view().row(class as usize), self.model.learned().votes.holders);
        for (group, features) in evidence.0.into_iter().enumerate() {
            for &feature in features.iter().filter(|&&feature| feature != stated) {
                row = &row[row.partition_point(|own| own.key < feature)..];
                let both =
                    row.first().filter(|own| own.key == feature).map_or(0.0, |own| own.sum as f32);
                let others = holders[feature as usize].instances - 1.0;
                if others > 0.0 {
                    visit(group, feature, others, both - f32::from(class == stated));
                }
            }
        }
    }

    /// What speaks for an instance stating `class` where it states `stated`.
    fn lesson(&self, evidence: GroupedFeatures<'_>, stated: u32, class: u32) -> Lesson {
        let members = self.model.learned().votes.holders[class as usize];
        let (size, even) = (
            members.instances - f32::from(class == stated),
            1.0 / self.together.view().len() as f32,
        );
        // By group: the best and the summed share, the summed coverage, and the features.
        let (mut sums, mut alike) = ([[0.0f32; 4]; GROUPS], (0.0, 0.0));
        self.each_count(evidence, stated, class, |group, _, others, both| {
            let ([best, shares, coverage, count], share) = (sums[group], both / (others + 1.0));
            sums[group] =
                [best.max(share), shares + share, coverage + both / size.max(1.0), count + 1.0];
            if group == Group::Signature as usize {
                alike = (others, both);
            }
        });
        let groups = sums.map(|[best, shares, coverage, count]| match count {
            0.0 => [-1.0; 3],
            _ => [best, shares / count, coverage / count],
        });
        let usual =
            groups[Group::Property as usize][1].max(groups[Group::Class as usize][0]).max(0.0);
        let likelihood = (alike.1 + usual + even) / (alike.0 + 2.0);
        let likelihood = likelihood.max(groups[Group::Class as usize][0]);
        let own = evidence.classes().len() as f32;
        let best = groups.iter().map(|own| own[0]).fold(0.0, f32::max);
        let others = [
            likelihood,
            best,
            members.instances,
            own,
            members.statements / members.instances - own,
            alike.0,
            sums[Group::Property as usize][3],
            sums[Group::Neighbour as usize][3],
            sums[Group::End as usize][3],
        ];
        let mut all = groups.into_iter().flatten().chain(others);
        let signals: [f32; SIGNALS] = std::array::from_fn(|_| all.next().unwrap_or_default());
        Lesson {
            signals,
            estimate: (even / likelihood).ln().clamp(-8.0, 5.0),
            label: f32::from(class != stated),
            weight: 1.0,
        }
    }

    pub fn start(&self) -> Scratch<'a> {
        Scratch(Shortlist::new(self.model.learned(), self.model.breadth()))
    }

    /// Appends a case's suspects.
    pub fn judge(&self, scratch: &mut Scratch<'a>, case: CaseId, out: &mut Vec<Suspect>) {
        let (evidence, half) =
            (self.model.cases.evidence(case), hash_of(self.model.cases.row(case)) as usize % 2);
        for &class in evidence.classes() {
            let score = self.score(half, &self.lesson(evidence, class, class));
            let reached =
                &self.confidences[..self.confidences.partition_point(|own| own.0 <= score)];
            if let Some(&(_, confidence)) = reached
                .last()
                .filter(|_| !self.model.superclasses.implies(evidence.classes(), class))
            {
                out.push(Suspect { class, confidence, expected: self.expected(scratch, evidence) });
            }
        }
    }

    fn expected(&self, scratch: &mut Scratch<'a>, evidence: GroupedFeatures<'_>) -> u32 {
        let size = |class: u32| self.model.learned().votes.holders[class as usize].instances as u64;
        let likely =
            scratch.0.candidates(evidence.with_classes(&[])).filter(|own| own.estimate > 0.0);
        let lacking =
            likely.map(|own| own.class).filter(|class| !evidence.classes().contains(class));
        lacking.min_by_key(|&class| (size(class), class)).unwrap_or(u32::MAX)
    }

    /// A row for each case.
    pub fn judge_all(&self, store: &Store) -> Result<Rows<Suspect>> {
        Rows::build(
            store,
            self.model.cases.len(),
            256,
            || self.start(),
            |scratch, case, out| self.judge(scratch, CaseId::at(case), out),
        )
    }
}

/// From the descending scores of as many stated statements as swapped ones.
fn confidences(stated: &[f32], swapped: &[f32]) -> Vec<(f32, f32)> {
    let from = |scores: &[f32], least: f32| scores.partition_point(|&own| own >= least) as f32;
    let Some(&plain) = swapped.get(((1.0 - PLAIN) * swapped.len() as f32) as usize) else {
        return Vec::new();
    };
    let wrong = from(stated, plain) / from(swapped, plain);
    // What is likelier to be stated than swapped is never a suspect.
    let doubtful = stated.iter().rev().filter(|&&score| score > 0.0);
    let mut best = 0.0f32;
    let rising = doubtful.map(|&score| {
        let least = score.min(plain);
        best = best.max(wrong * from(swapped, least) / from(stated, least));
        (score, best.min(0.999))
    });
    rising.filter(|own| own.1 >= LEAST_PRECISION).collect()
}

/// What a thread needs to judge cases.
pub(crate) struct Scratch<'a>(Shortlist<'a>);
