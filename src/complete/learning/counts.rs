//! Counts how often features and classes occur together among the *typed* instances, the subjects
//! that have a stated class.
//!
//! The *holders* of a feature are the typed instances that have it. Its *votes* say how many of
//! them have each of their commonest classes. If 100 instances have a birth date, that feature may
//! have the votes Person 95 and Horse 4. [`super::shortlist`] picks candidate classes by the votes,
//! and the regressions scale their inputs by the [`FeatureStats`].
//!
//! The input is the *feature rows*: the distinct sets of features, each with its count of nodes.
//! Instances are summed as integers, which stay exact however many there are.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};

use crate::complete::evidence::{FeatureRows, Group};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::job::Job;
use crate::matrix::{SparseSums, Total, totals};
use crate::store::{Array, Rows, RowsRef, Store, distinct_rows};

/// No feature has more votes than this, even for classes that most of its holders have.
const MAX_VOTES: usize = 2048;
/// A property with fewer holders is boosted as if it had this many.
const MIN_BOOSTED_HOLDERS: f32 = 3.0;
// A thread counts, or copies, the votes of this many features at a time.
const COUNT_BATCH: usize = 256;
const COPY_BATCH: usize = 4096;

/// How many holders of a feature have a class.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct Vote {
    pub class: u32,
    pub holders: f32,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct FeatureStats {
    /// How many typed instances have the feature.
    pub holders: f32,
    /// The share of the other instances of a holder's class that have the feature too. It is high
    /// for a feature that classes have as a rule, and nearly 0 for one that instances have by
    /// chance.
    pub constancy: f32,
    /// The feature's value in the regressions, before it is scaled by how many features of its
    /// [`Group`] the node has.
    pub base_value: f32,
    /// The inverse document frequency: ln(typed instances / holders).
    pub idf: f32,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct ClassStats {
    /// How many instances are stated to have the class.
    pub instances: f32,
    /// How many distinct feature rows those instances have.
    pub feature_rows: f32,
    /// How many classes those instances have on average.
    pub mean_class_count: f32,
}

/// A view of the counts, whether they are freshly made or mapped from a stored model.
#[derive(Clone, Copy)]
pub(in crate::complete) struct Counts<'a> {
    pub features: &'a [FeatureStats],
    pub classes: &'a [ClassStats],
    /// A row for each feature.
    pub votes: RowsRef<'a, Vote>,
}

/// Freshly made counts.
pub(in crate::complete) struct CountTables {
    pub features: Array<FeatureStats>,
    pub classes: Array<ClassStats>,
    pub votes: Rows<Vote>,
}

/// Two statistics that are found with a feature's votes. They have the size of a [`Vote`], and are
/// passed on as the first element of the feature's row.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct VotesHeader {
    holders: f32,
    constancy: f32,
}

impl CountTables {
    pub fn new(job: &Job<'_>, feature_rows: &FeatureRows, shortlist_length: usize) -> Result<Self> {
        let store = &job.store;
        let feature_count = feature_rows.layout.feature_count();
        let classes = class_stats(store, feature_rows)?;
        // Grouping into a single list is a parallel filter.
        let typed_rows = Rows::group(store, 1, feature_rows.len(), |row| {
            let row = FeatureRowId::at(row);
            (!feature_rows.classes(row).is_empty()).then_some((0, row))
        })?;
        let typed_rows = typed_rows.view().values();
        let typed_instances: u64 = typed_rows.iter().map(|&row| feature_rows.node_count(row)).sum();

        let class_sets = ClassSets::new(job, feature_rows, typed_rows)?;
        let vote_limit = (HYPERPARAMETERS.votes_per_candidate * shortlist_length as f32) as usize;
        let headed_votes = class_sets.count_votes(store, &classes, vote_limit)?;
        let headed_votes = headed_votes.view();

        let features = Array::build(store, feature_count, |feature| {
            let VotesHeader { holders, constancy } = bytemuck::cast(headed_votes.row(feature)[0]);
            let idf = (typed_instances as f32 / holders.max(1.0)).max(1.0).ln();
            let base_value = base_value(feature_rows, feature, holders, idf);
            FeatureStats { holders, constancy, base_value, idf }
        })?;
        let votes = Rows::from_fn(store, feature_count, COPY_BATCH, |feature, out| {
            out.extend_from_slice(&headed_votes.row(feature)[1..]);
        })?;
        Ok(Self { features, classes, votes })
    }

    pub fn view(&self) -> Counts<'_> {
        Counts { features: &self.features, classes: &self.classes, votes: self.votes.view() }
    }
}

/// Computes [`FeatureStats::base_value`]. Rare features get more, which weakens their L2 penalty.
fn base_value(feature_rows: &FeatureRows, feature: usize, holders: f32, idf: f32) -> f32 {
    let is_in = |group| feature_rows.layout.is_in(feature as u32, group);
    let value = if is_in(Group::Property) {
        let few_holders_boost =
            HYPERPARAMETERS.few_holders_idf_boost / holders.max(MIN_BOOSTED_HOLDERS);
        1.0 + (HYPERPARAMETERS.property_idf_boost + few_holders_boost) * idf
    } else if is_in(Group::Class) {
        HYPERPARAMETERS.class_value
    } else if is_in(Group::Word) {
        HYPERPARAMETERS.word_value * (1.0 + HYPERPARAMETERS.other_idf_boost * idf)
    } else {
        1.0 + HYPERPARAMETERS.other_idf_boost * idf
    };
    value * feature_rows.user_weight(feature)
}

/// The typed feature rows, grouped by their whole set of classes.
///
/// Features are first counted for each set. The loop over the classes of a set then runs once for
/// each feature, and not once for each feature of each row.
struct ClassSets<'a> {
    feature_rows: &'a FeatureRows,
    /// For each set, its feature rows.
    members: Rows<u32>,
}

impl<'a> ClassSets<'a> {
    fn new(
        job: &Job<'_>,
        feature_rows: &'a FeatureRows,
        typed_rows: &[FeatureRowId],
    ) -> Result<Self> {
        let store = &job.store;
        let (sets, set_of_row) =
            distinct_rows(store, job.limits.per_thread(), typed_rows.len(), |index, classes| {
                feature_rows.classes(typed_rows[index]).clone_into(classes);
                // Each row counts once.
                1
            })?;
        let members = Rows::group(store, sets.counts.len(), typed_rows.len(), |index| {
            [(set_of_row[index] as usize, typed_rows[index].index() as u32)]
        })?;
        Ok(Self { feature_rows, members })
    }

    fn classes(&self, set: usize) -> &'a [u32] {
        let first_member = self.members.view().row(set)[0];
        self.feature_rows.classes(FeatureRowId(first_member))
    }

    /// For each feature, how many holders it has in each set. The `key` of a total is the set.
    fn holders_by_feature(&self, store: &Store) -> Result<Rows<Total<u64>>> {
        let feature_rows = self.feature_rows;
        let feature_count = feature_rows.layout.feature_count();
        let members = self.members.view();
        let holders_by_set = totals(store, members, feature_count, |row, holders| {
            let row = FeatureRowId::at(row);
            let instances = feature_rows.node_count(row);
            for group in feature_rows.features(row).groups {
                for &feature in group {
                    holders.add(feature, instances);
                }
            }
        })?;
        // Grouping by feature transposes the table.
        Rows::group(store, feature_count, members.len(), |set| {
            let totals = holders_by_set.view().row(set).iter();
            totals.map(move |total| (total.key as usize, Total { key: set as u32, sum: total.sum }))
        })
    }

    /// For each feature, a [`VotesHeader`] and then its votes.
    fn count_votes(
        &self,
        store: &Store,
        classes: &[ClassStats],
        vote_limit: usize,
    ) -> Result<Rows<Vote>> {
        let layout = self.feature_rows.layout;
        let holders_by_feature = self.holders_by_feature(store)?;
        let holders_by_feature = holders_by_feature.view();
        let new_sums = || SparseSums::<u64>::new(layout.class_count());
        Rows::build(store, layout.feature_count(), COUNT_BATCH, new_sums, |sums, feature, out| {
            let mut holders = 0;
            for &Total { key: set, sum: holders_in_set } in holders_by_feature.row(feature) {
                holders += holders_in_set;
                for &class in self.classes(set as usize) {
                    // A class is also a feature, with the same number. It does not vote for itself.
                    if class as usize != feature {
                        sums.add(class, holders_in_set);
                    }
                }
            }
            let holders = holders as f32;
            let header_index = out.len();
            out.push(Vote::zeroed());
            out.extend(sums.drain().map(|(class, count)| Vote { class, holders: count as f32 }));
            let votes = &mut out[header_index + 1..];
            let header = VotesHeader { holders, constancy: constancy(votes, classes) };
            let kept_votes = move_commonest_first(votes, holders, vote_limit);
            out[header_index] = bytemuck::cast(header);
            out.truncate(header_index + 1 + kept_votes);
        })
    }
}

fn class_stats(store: &Store, feature_rows: &FeatureRows) -> Result<Array<ClassStats>> {
    let mut sums = Array::filled(store, feature_rows.layout.class_count(), [0u64; 3])?;
    let sums = &mut sums[..];
    for (row, node_count) in feature_rows.with_node_counts() {
        let classes = feature_rows.classes(row);
        for &class in classes {
            let [instances, rows, statements] = &mut sums[class as usize];
            *instances += node_count;
            *rows += 1;
            *statements += node_count * classes.len() as u64;
        }
    }
    Array::build(store, sums.len(), |class| {
        let [instances, rows, statements] = sums[class].map(|sum| sum as f32);
        let mean_class_count = statements / instances.max(1.0);
        ClassStats { instances, feature_rows: rows, mean_class_count }
    })
}

/// Computes [`FeatureStats::constancy`] as a mean over the classes of the feature's holders. Each
/// class counts once, or the largest would decide.
fn constancy(votes: &[Vote], classes: &[ClassStats]) -> f32 {
    // The mean starts with one share of 0, which keeps it low where there is little evidence.
    let mut sum_of_shares = 0.0;
    let mut share_count = 1.0;
    for vote in votes {
        let other_instances = classes[vote.class as usize].instances - 1.0;
        if other_instances > 0.0 {
            sum_of_shares += (vote.holders - 1.0) / other_instances;
            share_count += 1.0;
        }
    }
    sum_of_shares / share_count
}

/// Moves the votes that are worth keeping to the front, and returns their number. Only classes with
/// a large share of the `holders` may exceed `vote_limit`.
fn move_commonest_first(votes: &mut [Vote], holders: f32, vote_limit: usize) -> usize {
    let count_with_share =
        |share: f32| votes.iter().filter(|vote| vote.holders >= share * holders).count();
    let within_limit = count_with_share(HYPERPARAMETERS.min_vote_share).min(vote_limit);
    let always_kept = count_with_share(HYPERPARAMETERS.always_listed_share).min(MAX_VOTES);
    let kept = within_limit.max(always_kept);
    if votes.len() > kept {
        // Floats that are not negative sort as their bits do.
        votes
            .select_nth_unstable_by_key(kept, |vote| (Reverse(vote.holders.to_bits()), vote.class));
    }
    kept
}
