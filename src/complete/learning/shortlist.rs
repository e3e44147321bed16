//! Candidate generation: a node's features vote, and the classes with the most support go on. So
//! nothing later costs more for there being many classes.
//!
//! A typed instance is left out of the counts that it is judged by (leave-one-out).

use super::counts::Counts;
use crate::complete::evidence::{Features, GROUPS, Group};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::matrix::{SparseSums, TopK};

/// A node to find classes for.
#[derive(Clone, Copy)]
pub(in crate::complete) struct Query<'a> {
    pub features: Features<'a>,
    /// The classes with which it is in the counts, in ascending order.
    pub counted_classes: &'a [u32],
    /// Those that it is known to have, and that are no candidates. Validation hides the others.
    pub shown_classes: &'a [u32],
}

/// What the features of a node say for one class. A feature's *share* is that of its other holders
/// who have the class.
#[derive(Clone, Copy, Default)]
pub(in crate::complete) struct Support {
    pub class: u32,
    /// By group.
    pub best_share: [f32; GROUPS],
    pub mean_share: [f32; GROUPS],
    /// The best share plus the sum of the mean ones.
    pub score: f32,
    /// The mean share of the class's instances that have one of the node's properties.
    pub coverage: f32,
    /// The sum of the squares of all shares.
    pub squared_shares: f32,
}

/// What a thread needs to make short lists.
pub(in crate::complete) struct Shortlist<'a> {
    counts: Counts<'a>,
    /// For each class, one more than its place in `voted`.
    places: SparseSums<u32>,
    voted: Vec<Support>,
    best: TopK,
    lists_unrelated_classes: bool,
    /// The classes that the node lacks and may have, the best supported first.
    pub listed: Vec<Support>,
    /// For each group, the node's features that other typed instances have.
    pub known_features: [f32; GROUPS],
}

impl<'a> Shortlist<'a> {
    pub fn new(counts: Counts<'a>, length: usize) -> Self {
        Self {
            counts,
            places: SparseSums::new(counts.classes.len()),
            voted: Vec::new(),
            best: TopK::new(length),
            lists_unrelated_classes: false,
            listed: Vec::new(),
            known_features: [0.0; GROUPS],
        }
    }

    /// Makes it list the classes that never go with a node's own as well, as it would for an untyped
    /// node. The regressions need those to learn from.
    pub fn with_unrelated_classes(self) -> Self {
        Self { lists_unrelated_classes: true, ..self }
    }

    pub fn fill(&mut self, query: Query<'_>) {
        self.places.clear();
        self.voted.clear();
        // The node's counted classes take the first places, so a place tells whether to subtract it.
        query.counted_classes.iter().for_each(|&class| _ = self.place_of(class));
        for (group, features) in query.features.0.into_iter().enumerate() {
            self.known_features[group] = 0.0;
            for &feature in features {
                self.add_votes(feature, group, query.counted_classes.len());
            }
        }
        self.choose(query);
    }

    #[inline(always)]
    fn place_of(&mut self, class: u32) -> usize {
        if let Some(place) = self.places.get(class).checked_sub(1) {
            return place as usize;
        }
        self.voted.push(Support { class, ..Support::default() });
        self.places.add(class, self.voted.len() as u32);
        self.voted.len() - 1
    }

    #[inline]
    fn add_votes(&mut self, feature: u32, group: usize, counted_classes: usize) {
        let itself = f32::from(counted_classes > 0);
        let other_holders = self.counts.features[feature as usize].holders - itself;
        if other_holders <= 0.0 {
            return;
        }
        self.known_features[group] += 1.0;
        // One holder more, so that few holders give no certainty.
        let scale = 1.0 / (other_holders + 1.0);
        let is_property = f32::from(group == Group::Property as usize);
        for vote in self.counts.votes.row(feature as usize) {
            let place = self.place_of(vote.class);
            let holders = vote.holders - f32::from(place < counted_classes);
            let share = holders * scale;
            let support = &mut self.voted[place];
            // Unlike `max`, this is one instruction.
            let best = support.best_share[group];
            support.best_share[group] = if share > best { share } else { best };
            support.mean_share[group] += share;
            support.squared_shares += share * share;
            support.coverage += is_property * holders;
        }
    }

    fn choose(&mut self, query: Query<'_>) {
        self.listed.clear();
        let scales = self.known_features.map(|count| 1.0 / count.max(1.0));
        let knows_classes =
            self.known_features[Group::Class as usize] > 0.0 && !self.lists_unrelated_classes;
        let least_co_occurrence =
            if knows_classes { HYPERPARAMETERS.least_co_occurrence } else { 0.0 };
        for (place, support) in self.voted.iter_mut().enumerate() {
            let is_counted = place < query.counted_classes.len();
            if is_counted && query.shown_classes.binary_search(&support.class).is_ok() {
                continue;
            }
            let higher = |best: f32, share: f32| if share > best { share } else { best };
            let best_share = support.best_share.into_iter().fold(0.0, higher);
            // No mean is above its best, so most classes are out before the means are taken.
            if (1 + GROUPS) as f32 * best_share < HYPERPARAMETERS.least_vote_score {
                continue;
            }
            support.mean_share =
                std::array::from_fn(|group| support.mean_share[group] * scales[group]);
            support.score = best_share + support.mean_share.iter().sum::<f32>();
            let is_unrelated = support.best_share[Group::Class as usize] < least_co_occurrence
                && best_share < HYPERPARAMETERS.least_share_without_co_occurrence;
            if is_unrelated || support.score < HYPERPARAMETERS.least_vote_score {
                continue;
            }
            let instances = self.counts.classes[support.class as usize].instances;
            support.coverage *=
                scales[Group::Property as usize] / (instances + f32::from(!is_counted));
            let is_usual = [Group::Class, Group::Property, Group::Signature].iter().any(|&group| {
                support.mean_share[group as usize] >= HYPERPARAMETERS.always_listed_share
            });
            if is_usual {
                self.listed.push(*support);
            } else {
                // Shares favour whatever class the few holders of a stray feature have. So it also
                // counts how many of the node's properties a class has as a rule.
                self.best.offer(support.score + support.coverage, support.class);
            }
        }
        let support_of = |class: u32| self.voted[self.places.get(class) as usize - 1];
        self.listed.extend(self.best.drain_unsorted().map(support_of));
        self.listed.sort_unstable_by_key(|support| (!support.score.to_bits(), support.class));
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
            let all = (0..3).map(|class| Vote { class, holders: sizes[class as usize] });
            out.extend(all.filter(|_| feature == 3));
        })
        .unwrap();
        let counts = Counts { features: &features, classes: &classes[..3], votes: votes.view() };
        let mut shortlist = Shortlist::new(counts, 1);
        let mut shares = |counted_classes, shown_classes| {
            let features = Features([shown_classes, &[3], &[], &[], &[], &[], &[]]);
            shortlist.fill(Query { features, counted_classes, shown_classes });
            let share =
                |support: &Support| (support.class, (support.best_share[1] * 420.0).round());
            shortlist.listed.iter().map(share).collect::<Vec<_>>()
        };
        // In 420ths: 15/21 and 3/21; then 15/20; then 14/20 and 3/20. Class 0 never goes with 2.
        assert_eq!(shares(&[], &[]), [(1, 300.0), (2, 60.0)]);
        assert_eq!(shares(&[2], &[2]), [(1, 315.0)]);
        assert_eq!(shares(&[1], &[]), [(1, 294.0), (2, 63.0)]);
    }
}
