//! Candidate generation: a node's features go in, and a short list of the classes that it may lack
//! comes out. Only those classes are scored later, so a dump with many classes costs no more.
//!
//! Each feature [votes](super::counts) for the classes of its *holders*, the typed instances
//! (subjects with a stated class) that have it. The vote is a *share*: if 15 of 20 holders are
//! ships, the feature gives Ship a share of 15 / (20 + 1). The extra holder keeps a rare feature
//! from seeming certain. The shares are summed for each [`Group`] (kind) of features, and the
//! classes with the best scores are listed.
//!
//! A typed instance is itself among the holders, so it is subtracted first (leave-one-out).

use std::cmp::Reverse;

use super::counts::Counts;
use crate::complete::evidence::{Features, GROUPS, Group};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::matrix::{SparseSums, TopK};

/// A node to find classes for.
#[derive(Clone, Copy)]
pub(in crate::complete) struct Query<'a> {
    pub features: Features<'a>,
    /// The classes that the dump states for the node, in ascending order. They are only used to
    /// subtract the node from the counts.
    pub stated_classes: &'a [u32],
    /// The stated classes that the prediction may know of. They are never listed. Validation hides
    /// the other stated classes, to see whether they are found again.
    pub visible_classes: &'a [u32],
}

/// The votes of a node's features for one class.
#[derive(Clone, Copy, Default)]
pub(in crate::complete) struct Support {
    pub class: u32,
    /// For each group of features, the highest share.
    pub best_share: [f32; GROUPS],
    /// For each group of features, the mean share. While votes are added, it holds the sum.
    pub mean_share: [f32; GROUPS],
    /// The *vote score*: the highest share of all, plus the sum of the mean shares.
    pub score: f32,
    /// For each of the node's properties, the share of the class's instances that have it; this is
    /// the mean of those shares. While votes are added, it holds the sum of those instances.
    pub coverage: f32,
    /// The sum of the squares of all shares.
    pub squared_shares: f32,
}

/// Makes short lists. Each thread has one, and reuses its buffers from node to node.
pub(in crate::complete) struct Shortlist<'a> {
    counts: Counts<'a>,
    /// For each class, its index in `supports` plus 1, or 0 if it is not there.
    support_indices: SparseSums<u32>,
    /// The node's stated classes, and then every other class that has had a vote.
    supports: Vec<Support>,
    top_classes: TopK,
    lists_unrelated_classes: bool,
    /// The result: the classes that the node may lack, from the highest score down.
    pub listed: Vec<Support>,
    /// For each group, how many of the node's features some other typed instance has.
    pub known_features: [f32; GROUPS],
}

/// The larger of two numbers. Unlike `f32::max`, which must handle NaN, it is one instruction.
#[inline(always)]
fn fast_max(current: f32, new: f32) -> f32 {
    if new > current { new } else { current }
}

impl<'a> Shortlist<'a> {
    pub fn new(counts: Counts<'a>, length: usize) -> Self {
        Self {
            counts,
            support_indices: SparseSums::new(counts.classes.len()),
            supports: Vec::new(),
            top_classes: TopK::new(length),
            lists_unrelated_classes: false,
            listed: Vec::new(),
            known_features: [0.0; GROUPS],
        }
    }

    /// Also lists the classes that hardly ever occur with the node's classes, as is done for an
    /// untyped node. The regressions need those as negative training rows.
    pub fn with_unrelated_classes(self) -> Self {
        Self { lists_unrelated_classes: true, ..self }
    }

    /// Sets `listed` and `known_features` for a node.
    pub fn fill(&mut self, query: Query<'_>) {
        self.support_indices.clear();
        self.supports.clear();
        // The stated classes get the first indices, so an index tells whether a class is stated.
        for &class in query.stated_classes {
            self.find_or_add_support(class);
        }
        for (group, features) in query.features.groups.into_iter().enumerate() {
            self.known_features[group] = 0.0;
            for &feature in features {
                self.add_votes(feature, group, query.stated_classes.len());
            }
        }
        self.choose_classes(query);
    }

    /// Returns the index of `class` in `supports`.
    #[inline(always)]
    fn find_or_add_support(&mut self, class: u32) -> usize {
        if let Some(index) = self.support_indices.get(class).checked_sub(1) {
            return index as usize;
        }
        self.supports.push(Support { class, ..Support::default() });
        self.support_indices.add(class, self.supports.len() as u32);
        self.supports.len() - 1
    }

    #[inline]
    fn add_votes(&mut self, feature: u32, group: usize, stated_class_count: usize) {
        let is_typed = stated_class_count > 0;
        let other_holders = self.counts.features[feature as usize].holders - f32::from(is_typed);
        if other_holders <= 0.0 {
            return;
        }
        self.known_features[group] += 1.0;
        let share_per_holder = 1.0 / (other_holders + 1.0);
        let is_property = f32::from(group == Group::Property as usize);
        for vote in self.counts.votes.row(feature as usize) {
            let index = self.find_or_add_support(vote.class);
            let is_stated = index < stated_class_count;
            let holders = vote.holders - f32::from(is_stated);
            let share = holders * share_per_holder;
            let support = &mut self.supports[index];
            support.best_share[group] = fast_max(support.best_share[group], share);
            support.mean_share[group] += share;
            support.squared_shares += share * share;
            support.coverage += is_property * holders;
        }
    }

    /// Turns the sums of the votes into scores, and lists the best classes.
    fn choose_classes(&mut self, query: Query<'_>) {
        self.listed.clear();
        let inverse_counts = self.known_features.map(|count| 1.0 / count.max(1.0));
        let drops_unrelated_classes =
            self.known_features[Group::Class as usize] > 0.0 && !self.lists_unrelated_classes;
        let min_co_occurrence =
            if drops_unrelated_classes { HYPERPARAMETERS.min_co_occurrence } else { 0.0 };
        for (index, support) in self.supports.iter_mut().enumerate() {
            let is_stated = index < query.stated_classes.len();
            if is_stated && query.visible_classes.binary_search(&support.class).is_ok() {
                continue;
            }
            let best_share = support.best_share.into_iter().fold(0.0, fast_max);
            // No mean is above the best share. This bound rules out most classes cheaply.
            if (1 + GROUPS) as f32 * best_share < HYPERPARAMETERS.min_vote_score {
                continue;
            }
            support.mean_share =
                std::array::from_fn(|group| support.mean_share[group] * inverse_counts[group]);
            support.score = best_share + support.mean_share.iter().sum::<f32>();
            let is_unrelated = support.best_share[Group::Class as usize] < min_co_occurrence
                && best_share < HYPERPARAMETERS.min_share_without_co_occurrence;
            if is_unrelated || support.score < HYPERPARAMETERS.min_vote_score {
                continue;
            }
            // The class's other instances are counted, plus 1 as in a share.
            let instances = self.counts.classes[support.class as usize].instances;
            support.coverage *=
                inverse_counts[Group::Property as usize] / (instances + f32::from(!is_stated));
            if support.is_always_listed() {
                self.listed.push(*support);
            } else {
                // Shares alone would favour whatever class the few holders of a rare feature have.
                // The coverage adds how usual the node's properties are for the class.
                self.top_classes.offer(support.score + support.coverage, support.class);
            }
        }
        let support_of = |class: u32| self.supports[self.support_indices.get(class) as usize - 1];
        self.listed.extend(self.top_classes.drain_unsorted().map(support_of));
        // Floats that are not negative sort as their bits do.
        self.listed
            .sort_unstable_by_key(|support| (Reverse(support.score.to_bits()), support.class));
    }
}

impl Support {
    /// Whether the class is so common among similar instances that it is listed beyond the limit.
    #[inline]
    fn is_always_listed(&self) -> bool {
        [Group::Class, Group::Property, Group::Signature]
            .iter()
            .any(|&group| self.mean_share[group as usize] >= HYPERPARAMETERS.always_listed_share)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::complete::learning::counts::{ClassStats, FeatureStats, Vote};
    use crate::store::{Rows, Store};

    #[test]
    fn the_best_classes_that_a_node_lacks_are_listed_without_its_part_in_the_counts() {
        // Features 0 to 2 are the classes, and 3 is a property that all 20 instances have.
        let sizes = [2.0, 15.0, 3.0, 20.0];
        let features = sizes.map(|holders| FeatureStats { holders, ..FeatureStats::default() });
        let classes = sizes.map(|instances| ClassStats { instances, ..ClassStats::default() });
        let votes = Rows::from_fn(&Store::for_test(), 4, 1, |feature, out| {
            if feature == 3 {
                out.extend((0..3).map(|class| Vote { class, holders: sizes[class as usize] }));
            }
        })
        .unwrap();
        let counts = Counts { features: &features, classes: &classes[..3], votes: votes.view() };
        let mut shortlist = Shortlist::new(counts, 1);
        let mut shares = |stated_classes, visible_classes| {
            let features = Features { groups: [visible_classes, &[3], &[], &[], &[], &[], &[]] };
            shortlist.fill(Query { features, stated_classes, visible_classes });
            let class_and_share = |support: &Support| {
                (support.class, (support.best_share[Group::Property as usize] * 420.0).round())
            };
            shortlist.listed.iter().map(class_and_share).collect::<Vec<_>>()
        };
        // The shares are in 420ths. An untyped node gets 15/21 and 3/21.
        assert_eq!(shares(&[], &[]), [(1, 300.0), (2, 60.0)]);
        // A node of class 2 gets 15/20. Class 0 never occurs with class 2.
        assert_eq!(shares(&[2], &[2]), [(1, 315.0)]);
        // A node whose class 1 is hidden gets 14/20 and 3/20.
        assert_eq!(shares(&[1], &[]), [(1, 294.0), (2, 63.0)]);
    }
}
