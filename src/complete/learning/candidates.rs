//! The classes that a node may lack, each with the regression's estimate and with the inputs by which
//! the trees correct that.

use bytemuck::{Pod, Zeroable};

use super::counts::Counts;
use super::folds::Lane;
use super::regression::logistic;
use super::shortlist::{Query, Shortlist};
use super::weights::{self, ClassWeights, Input, Term};
use crate::complete::evidence::{GROUPS, Group};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::store::RowsRef;

/// What has been learned from the typed instances, before calibration.
#[derive(Clone, Copy)]
pub(in crate::complete) struct Classifier<'a> {
    pub counts: Counts<'a>,
    /// A row of [`weights`] for each class.
    pub weights: RowsRef<'a, u32>,
    pub shortlist_length: usize,
}

/// Inputs of which more may only speak for the class: the trees have a monotone constraint on them.
/// A class that an instance really lacks counts as wrong in validation, and leaving an instance out
/// lowers the counts of just its classes. Free trees would learn both.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct MonotoneInputs {
    /// These five are those of [`super::shortlist::Support`].
    best_share: [f32; GROUPS],
    mean_share: [f32; GROUPS],
    vote_score: f32,
    coverage: f32,
    squared_shares: f32,
    /// 0 for the first class of the short list, -1 for the second.
    negated_rank: f32,
    log_odds: f32,
    /// Over those of the best other candidate.
    log_odds_margin: f32,
    /// Its chance over the sum of all candidates' chances.
    share_of_chances: f32,
    /// By the regression that does not know the node's classes.
    untyped_log_odds: f32,
    /// Minus the typical features of the class that the node lacks.
    negated_lacking: f32,
    /// How many more of those the best other candidate has.
    lacking_margin: f32,
}

/// Inputs that describe the situation. Sizes are rough, or the trees would know classes by them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ContextInputs {
    rough_sum_of_chances: f32,
    rough_class_size: f32,
    /// How many classes the class's instances have, against the node's with this one.
    rough_class_count_ratio: f32,
    shown_classes: f32,
    /// The other typed instances with the node's signature.
    rough_signature_size: f32,
    known_properties: f32,
    known_ends: f32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct TreeInputs {
    monotone: MonotoneInputs,
    context: ContextInputs,
}

#[derive(Clone, Copy)]
pub(in crate::complete) struct Candidate {
    pub class: u32,
    /// The log-odds that the node lacks the class, before the trees correct them.
    pub estimate: f32,
    /// None for a class that is too unlikely to be worth the trees.
    pub inputs: Option<TreeInputs>,
}

fn rough(count: f32) -> f32 {
    ((count + 1.0) as u32).ilog2() as f32
}

/// What a thread needs to find candidates.
pub(in crate::complete) struct CandidateFinder<'a> {
    classifier: Classifier<'a>,
    shortlist: Shortlist<'a>,
    inputs: Vec<Input>,
    sums: Vec<Term>,
}

impl<'a> CandidateFinder<'a> {
    pub fn new(classifier: Classifier<'a>) -> Self {
        let shortlist = Shortlist::new(classifier.counts, classifier.shortlist_length);
        Self { classifier, shortlist, inputs: Vec::new(), sums: Vec::new() }
    }

    /// `lane` must not have seen the node.
    pub fn find(&mut self, mut query: Query<'_>, lane: Lane) -> impl Iterator<Item = Candidate> {
        let Classifier { counts, weights, .. } = self.classifier;
        let is_typed = !query.shown_classes.is_empty();
        if is_typed {
            query.features = query.features.truncated(Group::Pattern, 0);
        }
        self.shortlist.fill(query);
        weights::inputs(query.features, counts.features, &mut self.inputs);
        self.sums.clear();
        self.sums.extend(self.shortlist.listed.iter().map(|support| {
            ClassWeights::new(weights.row(support.class as usize)).sum(&self.inputs, lane)
        }));

        let nothing = Term { untyped_log_odds: -20.0, typed_log_odds: -20.0, lacking: 20.0 };
        let mut best = nothing;
        let mut second_best = nothing;
        let mut sum_of_chances = 0.0;
        for &sum in &self.sums {
            sum_of_chances += logistic(sum.log_odds(is_typed));
            if sum.log_odds(is_typed) > best.log_odds(is_typed) {
                second_best = std::mem::replace(&mut best, sum);
            } else if sum.log_odds(is_typed) > second_best.log_odds(is_typed) {
                second_best = sum;
            }
        }
        let signatures = query.features.of(Group::Signature).iter();
        let signature_sizes = signatures.map(|&feature| counts.features[feature as usize].holders);
        let itself = f32::from(!query.counted_classes.is_empty());
        let signature_size = signature_sizes.reduce(f32::min).map_or(0.0, |size| size - itself);
        let shown_classes = query.shown_classes.len() as f32;
        let known_features = self.shortlist.known_features;
        // A class that similar instances have is only missing as often as a statement is lost.
        let log_prior = if is_typed { HYPERPARAMETERS.hidden_share.ln() as f32 } else { 0.0 };

        let ranked = self.shortlist.listed.iter().zip(&self.sums).enumerate();
        ranked.map(move |(rank, (support, &sum))| {
            let log_odds = sum.log_odds(is_typed);
            let estimate = log_odds + log_prior;
            let is_worth_trees =
                estimate >= HYPERPARAMETERS.least_corrected_log_odds || rank == 0 && !is_typed;
            let inputs = is_worth_trees.then(|| {
                let rival = if sum == best { second_best } else { best };
                let class = counts.classes[support.class as usize];
                let class_count_ratio = class.classes_of_instances / (shown_classes + 1.0);
                let monotone = MonotoneInputs {
                    best_share: support.best_share,
                    mean_share: support.mean_share,
                    vote_score: support.score,
                    coverage: support.coverage,
                    squared_shares: support.squared_shares,
                    negated_rank: -(rank as f32),
                    log_odds,
                    log_odds_margin: log_odds - rival.log_odds(is_typed),
                    share_of_chances: logistic(log_odds) / sum_of_chances.max(1e-9),
                    untyped_log_odds: sum.untyped_log_odds,
                    negated_lacking: -sum.lacking,
                    lacking_margin: rival.lacking - sum.lacking,
                };
                let context = ContextInputs {
                    rough_sum_of_chances: (4.0 * sum_of_chances).round(),
                    rough_class_size: rough(class.instances),
                    rough_class_count_ratio: rough(64.0 * class_count_ratio * class_count_ratio),
                    shown_classes,
                    rough_signature_size: rough(signature_size.max(0.0)),
                    known_properties: known_features[Group::Property as usize],
                    known_ends: known_features[Group::End as usize],
                };
                TreeInputs { monotone, context }
            });
            Candidate { class: support.class, estimate, inputs }
        })
    }
}
