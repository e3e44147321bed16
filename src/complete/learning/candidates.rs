//! Finds the classes that a node may lack, and scores them with their regressions.
//!
//! A node's features go in. A [`Candidate`] comes out for each class on the node's
//! [short list](super::shortlist). It has the log-odds that the class's regression estimates, and
//! the [`TreeInputs`] from which [`super::calibration`] corrects that estimate.

use bytemuck::{Pod, Zeroable};

use super::counts::{ClassStats, Counts};
use super::folds::Lane;
use super::logistic::logistic;
use super::shortlist::{Query, Shortlist, Support};
use super::weights::{self, ClassWeights, Contribution, FeatureValue};
use crate::complete::evidence::{GROUPS, Group};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::store::RowsRef;

/// The scores that stand in for the rival (see [`MonotoneInputs`]) of a node's only candidate.
const NO_RIVAL: Contribution =
    Contribution { untyped_log_odds: -20.0, typed_log_odds: -20.0, missing_typical: 20.0 };

/// What has been learned from the *typed* instances, those with a stated class, apart from the
/// calibration.
#[derive(Clone, Copy)]
pub(in crate::complete) struct Classifier<'a> {
    pub counts: Counts<'a>,
    /// For each class, the row of [`weights`] of its regressions.
    pub weights: RowsRef<'a, u32>,
    pub shortlist_length: usize,
}

/// A class that a node may lack.
#[derive(Clone, Copy)]
pub(in crate::complete) struct Candidate {
    pub class: u32,
    /// The log-odds that the class is missing from the node, before calibration.
    pub estimate: f32,
    /// It is `None` if the class is so unlikely that the trees are not worth their time.
    pub tree_inputs: Option<TreeInputs>,
}

/// What the gradient-boosted trees know about a candidate. They read it as an array of floats, and
/// a stored tree refers to an input by its position, so the order of the fields must not change.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct TreeInputs {
    monotone: MonotoneInputs,
    context: ContextInputs,
}

/// The inputs with a monotone constraint: a higher value must not make the class less likely.
///
/// The validation rows that the trees learn from have two flaws. A true class that the dump omits
/// is labelled as wrong, and leaving an instance out lowers the counts of exactly its true classes.
/// Both make strong evidence look like a sign of a wrong class, which unconstrained trees would
/// learn.
///
/// The *rival* of a candidate is the other candidate with the highest log-odds.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct MonotoneInputs {
    // The first five fields are copied from the candidate's `Support`.
    best_share: [f32; GROUPS],
    mean_share: [f32; GROUPS],
    vote_score: f32,
    coverage: f32,
    squared_shares: f32,
    /// It is 0 for the first class of the short list, -1 for the second, and so on.
    negated_rank: f32,
    log_odds: f32,
    /// The candidate's log-odds minus its rival's.
    log_odds_margin: f32,
    /// The candidate's probability divided by the sum of those of all candidates.
    probability_share: f32,
    /// The log-odds by the regression that does not see the node's classes.
    untyped_log_odds: f32,
    /// Minus the number of the class's *typical* features that the node lacks. Those are the
    /// features that nearly all instances of the class have.
    negated_missing_typical: f32,
    /// How many more of the rival's typical features the node lacks than of the candidate's.
    missing_typical_margin: f32,
}

/// The inputs without a constraint, which describe the node and the class in general. Sizes are
/// rounded coarsely, or the trees would recognise single classes by them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ContextInputs {
    /// The sum of the probabilities of all candidates, in quarters.
    rounded_probability_sum: f32,
    log_class_size: f32,
    /// Compares how many classes the class's instances have with how many the node would have.
    log_class_count_ratio: f32,
    visible_class_count: f32,
    /// The [`coarse_log`] of the number of other typed instances that have the node's set of
    /// properties.
    log_signature_size: f32,
    /// How many of the node's property features other typed instances have.
    known_properties: f32,
    /// How many of the node's link targets and values other typed instances have.
    known_targets: f32,
}

/// The base-2 logarithm of `count + 1`, rounded down.
fn coarse_log(count: f32) -> f32 {
    ((count + 1.0) as u32).ilog2() as f32
}

/// Finds candidates. Each thread has one, and reuses its buffers from node to node.
pub(in crate::complete) struct CandidateFinder<'a> {
    classifier: Classifier<'a>,
    shortlist: Shortlist<'a>,
    feature_values: Vec<FeatureValue>,
    /// For each listed class, the result of its regressions.
    scores: Vec<Contribution>,
}

impl<'a> CandidateFinder<'a> {
    pub fn new(classifier: Classifier<'a>) -> Self {
        let shortlist = Shortlist::new(classifier.counts, classifier.shortlist_length);
        Self { classifier, shortlist, feature_values: Vec::new(), scores: Vec::new() }
    }

    /// The candidates of a node. `lane` must select a cross-validation model that was not trained
    /// on the node.
    pub fn find(&mut self, mut query: Query<'_>, lane: Lane) -> impl Iterator<Item = Candidate> {
        let Classifier { counts, weights, .. } = self.classifier;
        let is_typed = !query.visible_classes.is_empty();
        if is_typed {
            query.features = query.features.truncated(Group::Pattern, 0);
        }
        self.shortlist.fill(query);
        weights::feature_values(query.features, counts.features, &mut self.feature_values);
        self.scores.clear();
        self.scores.extend(self.shortlist.listed.iter().map(|support| {
            let class_weights = ClassWeights::new(weights.row(support.class as usize));
            class_weights.predict(&self.feature_values, lane)
        }));

        let node = NodeSummary::new(query, counts, &self.shortlist, &self.scores);
        // The regression tells whether a node has a class. For a typed node to lack the statement,
        // that statement must also have been lost.
        let log_prior = if is_typed { HYPERPARAMETERS.hidden_share.ln() as f32 } else { 0.0 };
        let ranked = self.shortlist.listed.iter().zip(&self.scores).enumerate();
        ranked.map(move |(rank, (support, &score))| {
            let estimate = score.log_odds(is_typed) + log_prior;
            let needs_trees =
                estimate >= HYPERPARAMETERS.min_log_odds_for_trees || rank == 0 && !is_typed;
            let tree_inputs = needs_trees.then(|| TreeInputs {
                monotone: node.monotone_inputs(support, rank, score),
                context: node.context_inputs(counts.classes[support.class as usize]),
            });
            Candidate { class: support.class, estimate, tree_inputs }
        })
    }
}

/// What the tree inputs of all of a node's candidates have in common.
struct NodeSummary {
    is_typed: bool,
    best_score: Contribution,
    second_best_score: Contribution,
    probability_sum: f32,
    visible_class_count: f32,
    /// How many other typed instances have the node's set of properties.
    signature_size: f32,
    known_features: [f32; GROUPS],
}

impl NodeSummary {
    #[inline]
    fn new(
        query: Query<'_>,
        counts: Counts<'_>,
        shortlist: &Shortlist<'_>,
        scores: &[Contribution],
    ) -> Self {
        let is_typed = !query.visible_classes.is_empty();
        let mut best_score = NO_RIVAL;
        let mut second_best_score = NO_RIVAL;
        let mut probability_sum = 0.0;
        for &score in scores {
            let log_odds = score.log_odds(is_typed);
            probability_sum += logistic(log_odds);
            if log_odds > best_score.log_odds(is_typed) {
                second_best_score = best_score;
                best_score = score;
            } else if log_odds > second_best_score.log_odds(is_typed) {
                second_best_score = score;
            }
        }
        let signatures = query.features.of(Group::Signature).iter();
        let holders = signatures.map(|&feature| counts.features[feature as usize].holders);
        let node_itself = f32::from(!query.stated_classes.is_empty());
        Self {
            is_typed,
            best_score,
            second_best_score,
            probability_sum,
            visible_class_count: query.visible_classes.len() as f32,
            signature_size: holders.reduce(f32::min).map_or(0.0, |fewest| fewest - node_itself),
            known_features: shortlist.known_features,
        }
    }

    #[inline]
    fn monotone_inputs(
        &self,
        support: &Support,
        rank: usize,
        score: Contribution,
    ) -> MonotoneInputs {
        let log_odds = score.log_odds(self.is_typed);
        let rival = if score == self.best_score { self.second_best_score } else { self.best_score };
        MonotoneInputs {
            best_share: support.best_share,
            mean_share: support.mean_share,
            vote_score: support.score,
            coverage: support.coverage,
            squared_shares: support.squared_shares,
            negated_rank: -(rank as f32),
            log_odds,
            log_odds_margin: log_odds - rival.log_odds(self.is_typed),
            probability_share: logistic(log_odds) / self.probability_sum.max(1e-9),
            untyped_log_odds: score.untyped_log_odds,
            negated_missing_typical: -score.missing_typical,
            missing_typical_margin: rival.missing_typical - score.missing_typical,
        }
    }

    #[inline]
    fn context_inputs(&self, class: ClassStats) -> ContextInputs {
        // The ratio is squared and scaled, so that its coarse logarithm has steps of a factor √2,
        // and tells ratios below 1 apart.
        const RATIO_SCALE: f32 = 64.0;
        let class_count_ratio = class.mean_class_count / (self.visible_class_count + 1.0);
        ContextInputs {
            rounded_probability_sum: (4.0 * self.probability_sum).round(),
            log_class_size: coarse_log(class.instances),
            log_class_count_ratio: coarse_log(RATIO_SCALE * class_count_ratio * class_count_ratio),
            visible_class_count: self.visible_class_count,
            log_signature_size: coarse_log(self.signature_size.max(0.0)),
            known_properties: self.known_features[Group::Property as usize],
            known_targets: self.known_features[Group::Target as usize],
        }
    }
}
