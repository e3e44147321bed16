//! Explains a prediction by the features that contribute most to it.
//!
//! The log-odds of a logistic regression are a sum of weight × value over the features of a node.
//! The largest positive and negative terms of that sum are the *clues* for and against the class.
//! [`super::wording`] puts them into words.

use super::evidence::Group;
use super::learning::weights::{self, ClassWeights};
use super::model::Model;
use crate::ids::FeatureRowId;

/// At most this many clues are given for a class, and as many against it.
const MAX_CLUES_PER_SIGN: usize = 5;
/// A smaller weight would be shown as 0.00.
const MIN_SHOWN_WEIGHT: f32 = 0.005;

/// A feature, and what it adds to the log-odds of a class.
#[derive(Clone, Copy)]
pub(crate) struct Clue {
    pub(super) feature: u32,
    pub(super) weight: f32,
}

impl Model {
    /// The clues about `class` for the nodes whose set of features is `row`. Those for the class
    /// come first, and then those against it, each from the strongest down.
    ///
    /// If the nodes state the class, the clues are found as if they stated none, as is done for
    /// [suspects](super::suspects).
    pub fn clues(&self, row: FeatureRowId, class: u32) -> Vec<Clue> {
        let classifier = self.classifier();
        let stated_classes = self.feature_rows.classes(row);
        let is_typed = !stated_classes.is_empty() && !stated_classes.contains(&class);
        let unused_group = if is_typed { Group::Pattern } else { Group::Class };
        let features = self.feature_rows.features(row).truncated(unused_group, 0);
        let mut values = Vec::new();
        weights::feature_values(features, classifier.counts.features, &mut values);

        let class_weights = ClassWeights::new(classifier.weights.row(class as usize));
        let lane = self.lane(row);
        let mut clues = Vec::new();
        for input in values {
            let weight = class_weights.contribution(input, lane).log_odds(is_typed);
            if weight.abs() >= MIN_SHOWN_WEIGHT {
                clues.push(Clue { feature: input.feature, weight });
            }
        }
        clues.sort_by(|left, right| right.weight.total_cmp(&left.weight));
        let clues_against = clues.split_off(clues.partition_point(|clue| clue.weight > 0.0));
        clues.truncate(MAX_CLUES_PER_SIGN);
        clues.extend(clues_against.into_iter().rev().take(MAX_CLUES_PER_SIGN));
        clues
    }
}
