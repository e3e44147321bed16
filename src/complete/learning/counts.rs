//! For each feature, how many typed instances have it, and its *votes*: how many of those have each
//! of their commonest classes.

use bytemuck::{Pod, Zeroable};

use crate::complete::evidence::{Cases, Group};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::job::Job;
use crate::matrix::{SparseSums, Total, totals};
use crate::store::{Array, Rows, RowsRef, Store, distinct_rows};

/// Even classes that are always listed are cut off here.
const MOST_VOTES: usize = 2048;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct Vote {
    pub class: u32,
    pub holders: f32,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct FeatureStats {
    /// The typed instances that have it.
    pub holders: f32,
    /// How often another instance of a holder's class has it too: 1 for a feature that classes have
    /// as a rule, and nearly 0 for one that instances have by chance.
    pub constancy: f32,
    /// Its input to the regressions, if it is alone in its group.
    pub input: f32,
    /// The logarithm of all typed instances over its holders.
    pub rarity: f32,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct ClassStats {
    pub instances: f32,
    pub cases: f32,
    /// How many classes its instances have on average.
    pub classes_of_instances: f32,
}

/// The counts, wherever they are kept.
#[derive(Clone, Copy)]
pub(in crate::complete) struct Counts<'a> {
    pub features: &'a [FeatureStats],
    pub classes: &'a [ClassStats],
    pub votes: RowsRef<'a, Vote>,
}

pub(in crate::complete) struct CountTables {
    pub features: Array<FeatureStats>,
    pub classes: Array<ClassStats>,
    pub votes: Rows<Vote>,
}

/// Instances are summed as integers, which lose nothing however many there are.
impl CountTables {
    pub fn new(job: &Job<'_>, cases: &Cases, shortlist_length: usize) -> Result<Self> {
        let store = &job.store;
        let usual_votes = (HYPERPARAMETERS.votes_per_candidate * shortlist_length as f32) as usize;
        let classes = class_stats(store, cases)?;
        let layout = cases.layout;
        let typed = Rows::group(store, 1, cases.len(), |case| {
            (!cases.classes(FeatureRowId::at(case)).is_empty())
                .then_some((0, FeatureRowId::at(case)))
        })?;
        let typed = typed.view().values();
        let typed_instances = typed.iter().map(|&case| cases.count(case)).sum::<u64>() as f32;
        let by_class_set = ClassSets::new(job, cases, typed)?;
        let holders_by_set = by_class_set.holders_of_features(store, cases)?;
        let holders_by_set = holders_by_set.view();

        // A row starts with the holders and the constancy, in the place of a vote.
        let start = || SparseSums::<u64>::new(layout.classes());
        let rows = Rows::build(store, layout.len(), 256, start, |sums, feature, out| {
            let mut holders = 0;
            for total in holders_by_set.row(feature) {
                holders += total.sum;
                let set = by_class_set.classes(cases, total.key as usize).iter();
                let others = set.filter(|&&class| class as usize != feature);
                others.for_each(|&class| sums.add(class, total.sum));
            }
            let head = out.len();
            out.push(Vote::zeroed());
            out.extend(sums.drain().map(|(class, count)| Vote { class, holders: count as f32 }));
            let holders = holders as f32;
            out[head] = bytemuck::cast([holders, constancy(&out[head + 1..], &classes)]);
            let kept = move_commonest_first(&mut out[head + 1..], holders, usual_votes);
            out.truncate(head + 1 + kept);
        })?;
        let rows = rows.view();
        let features = Array::build(store, layout.len(), |feature| {
            let [holders, constancy]: [f32; 2] = bytemuck::cast(rows.row(feature)[0]);
            let rarity = (typed_instances / holders.max(1.0)).max(1.0).ln();
            let is_in = |group| layout.is_in(feature as u32, group);
            let input = if is_in(Group::Property) {
                let for_few_holders = HYPERPARAMETERS.few_holders_rarity / holders.max(3.0);
                1.0 + (HYPERPARAMETERS.property_rarity + for_few_holders) * rarity
            } else if is_in(Group::Class) {
                HYPERPARAMETERS.class_input
            } else if is_in(Group::Word) {
                HYPERPARAMETERS.word_input * (1.0 + HYPERPARAMETERS.other_rarity * rarity)
            } else {
                1.0 + HYPERPARAMETERS.other_rarity * rarity
            };
            FeatureStats { holders, constancy, input: input * cases.scale(feature), rarity }
        })?;
        let votes = Rows::from_fn(store, layout.len(), 4096, |feature, out| {
            out.extend_from_slice(&rows.row(feature)[1..]);
        })?;
        Ok(Self { features, classes, votes })
    }

    pub fn view(&self) -> Counts<'_> {
        Counts { features: &self.features, classes: &self.classes, votes: self.votes.view() }
    }
}

/// The typed cases, grouped by their whole set of classes. Features are counted for each set first,
/// so the work for each of its classes is not repeated for each case.
struct ClassSets {
    members: Rows<u32>,
}

impl ClassSets {
    fn new(job: &Job<'_>, cases: &Cases, typed: &[FeatureRowId]) -> Result<Self> {
        let store = &job.store;
        let (sets, set_of_case) =
            distinct_rows(store, job.limits.per_thread(), typed.len(), |place, set| {
                cases.classes(typed[place]).clone_into(set);
                1
            })?;
        let members = Rows::group(store, sets.counts.len(), typed.len(), |place| {
            [(set_of_case[place] as usize, typed[place].0)]
        })?;
        Ok(Self { members })
    }

    fn classes<'a>(&self, cases: &'a Cases, set: usize) -> &'a [u32] {
        cases.classes(FeatureRowId(self.members.view().row(set)[0]))
    }

    /// For each feature, its holders in each set.
    fn holders_of_features(&self, store: &Store, cases: &Cases) -> Result<Rows<Total<u64>>> {
        let members = self.members.view();
        let by_set = totals(store, members, cases.layout.len(), |case, sums| {
            let case = FeatureRowId::at(case);
            cases.features(case).all().for_each(|feature| sums.add(feature, cases.count(case)));
        })?;
        Rows::group(store, cases.layout.len(), members.len(), |set| {
            let totals = by_set.view().row(set).iter();
            totals.map(move |total| (total.key as usize, Total { key: set as u32, sum: total.sum }))
        })
    }
}

fn class_stats(store: &Store, cases: &Cases) -> Result<Array<ClassStats>> {
    let mut sums = Array::filled(store, cases.layout.classes(), [0u64; 3])?;
    let sums = &mut sums[..];
    for (case, count) in cases.all() {
        let classes = cases.classes(case);
        for &class in classes {
            let [instances, class_cases, statements] = &mut sums[class as usize];
            *instances += count;
            *class_cases += 1;
            *statements += count * classes.len() as u64;
        }
    }
    Array::build(store, sums.len(), |class| {
        let [instances, cases, statements] = sums[class].map(|sum| sum as f32);
        ClassStats { instances, cases, classes_of_instances: statements / instances.max(1.0) }
    })
}

/// Each class counts once, or the largest would decide.
fn constancy(votes: &[Vote], classes: &[ClassStats]) -> f32 {
    let mut sum_of_shares = 0.0;
    let mut shares = 1.0;
    for vote in votes {
        let other_instances = classes[vote.class as usize].instances - 1.0;
        if other_instances > 0.0 {
            sum_of_shares += (vote.holders - 1.0) / other_instances;
            shares += 1.0;
        }
    }
    sum_of_shares / shares
}

/// Returns how many votes to keep.
fn move_commonest_first(votes: &mut [Vote], holders: f32, usual_votes: usize) -> usize {
    let with_share =
        |share: f32| votes.iter().filter(|vote| vote.holders >= share * holders).count();
    let kept = with_share(HYPERPARAMETERS.least_vote_share)
        .min(usual_votes)
        .max(with_share(HYPERPARAMETERS.always_listed_share).min(MOST_VOTES));
    if votes.len() > kept {
        votes.select_nth_unstable_by_key(kept, |vote| (!vote.holders.to_bits(), vote.class));
    }
    kept
}
