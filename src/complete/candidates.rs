//! The classes that an instance may lack, each with the signals that its confidence rests on.

use super::examples::HIDDEN_SHARE;
use super::features::{GROUPS, Group, GroupedFeatures};
use super::forest::{Forest, Lesson, Restraint, Signals};
use super::regression::{self, Contribution, Weight, logistic, logit};
use super::votes::{Poll, Votes};
use crate::error::Result;
use crate::store::{RowsRef, Store};

/// What is known of a node. Each has its own calibration.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Untyped,
    Typed,
    /// It is never a subject.
    Object,
}

impl Standing {
    /// A class that a typed instance really lacks counts as wrong in the check. Left free, the trees
    /// would learn to know those gaps by how plain they are, so there more support may only speak for
    /// a class. In a small dump, what is held out is plainly lacking from the counts, and they would
    /// learn that too. They then get the rising signals alone, and so need less caution.
    fn restraint(self, hidden_statements: usize) -> Restraint {
        let rising = std::array::from_fn(|signal| f64::from(signal < RISING_SIGNALS));
        match self {
            _ if hidden_statements < FEW_HIDDEN => {
                Restraint { trends: rising, signals: RISING_SIGNALS, least_gain: 0.5 }
            }
            Self::Typed => Restraint::by(rising),
            _ => Restraint::by([0.0; _]),
        }
    }
}

/// The first signals say how much speaks for a class.
const RISING_SIGNALS: usize = 2 * GROUPS + 10;
/// The signal that says how far a property has overruled the regressions.
const RAISED: usize = RISING_SIGNALS + 7;
const FEW_RAISED: usize = 10;
const FEW_HIDDEN: usize = 500;
/// A property overrules the regressions only if its holders make a class this sure.
const SURE_PROPERTY: f32 = 0.6;

/// What has been learned from the typed instances.
#[derive(Clone, Copy)]
pub(super) struct Learned<'a> {
    pub votes: Votes<'a>,
    pub weights: RowsRef<'a, Weight>,
    pub scales: &'a [f32],
}

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub class: u32,
    /// The log-odds before the trees correct them.
    pub estimate: f32,
    pub signals: Signals,
    /// Whether the estimate was raised by a property that no instance has without the class.
    pub is_vouched_for: bool,
}

impl Candidate {
    #[inline]
    pub fn confidence(&self, corrector: &Corrector) -> f32 {
        let correction = corrector.forest.correction(&self.signals);
        let is_unheard_of = self.is_vouched_for && !corrector.knows_raised;
        logistic(self.estimate + if is_unheard_of { correction.max(0.0) } else { correction })
    }
}

/// What the check has taught about the estimates for one standing.
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Corrector {
    forest: Forest,
    /// Whether it met enough classes that a property had raised to speak against one.
    knows_raised: bool,
}

impl Corrector {
    pub fn learn(store: &Store, standing: Standing, lessons: &[Lesson]) -> Result<Self> {
        let restraint = standing.restraint(lessons.iter().filter(|own| own.label > 0.0).count());
        let knows_raised =
            lessons.iter().filter(|own| own.signals[RAISED] > 0.0).nth(FEW_RAISED).is_some();
        Ok(Self { forest: Forest::grow(store, lessons, &restraint)?, knows_raised })
    }
}

/// What a thread needs to find candidates.
pub(super) struct Shortlist<'a> {
    learned: Learned<'a>,
    poll: Poll,
    terms: Vec<Contribution>,
}

impl<'a> Shortlist<'a> {
    pub fn new(learned: Learned<'a>, breadth: usize) -> Self {
        Self { learned, poll: Poll::new(learned.weights.len(), breadth), terms: Vec::new() }
    }

    pub fn candidates(
        &mut self,
        mut evidence: GroupedFeatures<'_>,
    ) -> impl Iterator<Item = Candidate> {
        let (Learned { votes, weights, scales }, own) =
            (self.learned, evidence.classes().len() as f32);
        if own > 0.0 {
            evidence = evidence.with_pattern(0);
        }
        self.poll.take(votes, evidence);
        self.terms.clear();
        self.terms.extend(self.poll.listed.iter().map(|listed| {
            let (mut sum, row) = (Contribution::default(), weights.row(listed.class as usize));
            regression::each_term(row, evidence, scales, listed.class, |_, term| sum.add(term));
            sum
        }));
        let (typed, known) = (own > 0.0, self.poll.known);
        // The log-odds and what is lacking, of the two likeliest classes.
        let all = self.terms.iter().map(|term| (term.odds(typed), term.lacking));
        let best = all.clone().fold([(-20.0, 20.0); 2], |[first, second], own| match own.0 {
            odds if odds > first.0 => [own, first],
            odds if odds > second.0 => [first, own],
            _ => [first, second],
        });
        let expected: f32 = all.map(|(odds, _)| logistic(odds)).sum();
        // The penalty keeps a class of few instances from outweighing a common one, however plainly
        // a property belongs to it. The holders of that property then have the say.
        let doubted = self.poll.listed.iter().zip(&self.terms).filter(|(support, term)| {
            !typed && support.surest.0 >= SURE_PROPERTY && term.odds(typed) < -1.0
        });
        let overruling =
            doubted.map(|(support, _)| support.surest).reduce(|a, b| if b.0 > a.0 { b } else { a });
        let overruling = overruling.map(|(_, feature)| feature);
        let alike =
            evidence.of(Group::Signature).iter().map(|&own| votes.holders[own as usize].instances);
        let alike = alike.reduce(f32::min).unwrap_or(0.0);
        (0u16..).zip(self.poll.listed.iter().zip(&self.terms)).map(
            move |(rank, (support, term))| {
                let (members, odds) = (votes.holders[support.class as usize], term.odds(typed));
                let (rival, [strong, weak]) =
                    (best[usize::from(odds == best[0].0)], term.both(typed));
                let bounds = overruling.map(|feature| votes.bounds(feature, support.class));
                let bounded =
                    bounds.map_or(odds, |[least, most]| odds.max(logit(least)).min(logit(most)));
                // Exact sizes would name the classes, and other ones once nothing is held out.
                let rough = |count: f32| (count + 1.0).log2().floor();
                let classes_of_members =
                    members.statements / members.instances.max(1.0) / (own + 1.0);
                let rising = [
                    support.squared_shares,
                    support.score(),
                    support.strongest / members.instances.max(1.0),
                    -f32::from(rank),
                    odds - rival.0,
                    logistic(odds) / expected.max(1e-9),
                    -term.lacking,
                    rival.1 - term.lacking,
                    term.odds(false),
                    odds,
                ];
                let free = [
                    weak - strong,
                    expected,
                    rough(members.instances),
                    (2.0 * classes_of_members.log2()).round(),
                    own,
                    rough(alike),
                    known[Group::Property as usize],
                    bounded - odds,
                    known[Group::End as usize],
                ];
                let mut all = support
                    .best_share
                    .into_iter()
                    .chain(support.mean_share)
                    .chain(rising)
                    .chain(free);
                // A class that like instances have is only missing as often as a statement is lost.
                let estimate = bounded + if typed { HIDDEN_SHARE.ln() as f32 } else { 0.0 };
                Candidate {
                    class: support.class,
                    estimate,
                    is_vouched_for: bounded > odds && bounds.is_some_and(|[_, most]| most >= 1.0),
                    signals: std::array::from_fn(|_| all.next().unwrap_or_default()),
                }
            },
        )
    }
}
