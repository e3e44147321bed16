//! Chooses a few typical instances (subjects) of each discovered type, whatever the order of the
//! input.
//!
//! A *profile* is a distinct set of properties and stated classes (its *items*), which many
//! instances may share. First, each profile of a type is scored by its Dice coefficient with the
//! type's mean profile, and the best few become candidates. Then one parallel pass over all
//! instances picks the best instances of those profiles, preferring ones that have a label.

use std::cmp::Reverse;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};

use crate::describe::statistics::TypedDataset;
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{InstanceTable, NodeTable, ProfileEntry};
use crate::job::Job;
use crate::matrix::{SparseSums, TopK};
use crate::runtime::parallel::{self, lock};
use crate::store::{Array, Rows};

const EXAMPLES_PER_TYPE: usize = 5;
/// An instance without a label must be this much more typical to be chosen.
const LABEL_BONUS: f32 = 0.2;
/// If a smaller share of a type has labels, the labelled instances are unusual and get no bonus.
const MIN_LABELLED_SHARE: f64 = 0.1;
const TYPES_PER_BATCH: usize = 1024;

/// One of the most typical profiles of a type.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Candidate {
    type_number: u32,
    profile: u32,
    typicality: f32,
    label_bonus: f32,
}

/// The rank of an instance as an example. The smallest is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// Scores are never negative, so their bits have the same order as they do.
    score_bits: Reverse<u32>,
    /// Whether the instance is a blank node that has no name in the input, as in `[]`.
    is_anonymous: bool,
    /// This is `node`, whose order is that of the hashes of the instances' names. An anonymous
    /// instance gets a different hash each time that the input is read, so its position in the
    /// input is used.
    tie_breaker: u64,
    /// The instance's number in the instance table.
    node: u64,
}

impl Rank {
    /// The leading 64 bits of the rank. A better rank never has a greater prefix.
    fn prefix(self) -> u64 {
        const TIE_BREAKER_BITS: u32 = 31;
        let Reverse(score_bits) = self.score_bits;
        u64::from(u32::MAX - score_bits) << (TIE_BREAKER_BITS + 1)
            | u64::from(self.is_anonymous) << TIE_BREAKER_BITS
            | self.tie_breaker.min((1 << TIE_BREAKER_BITS) - 1)
    }
}

/// The best instances of a type so far, shared by all threads.
struct Shortlist {
    /// The prefix of the worst rank, once the list is full. It rejects most offers without the
    /// lock.
    worst_prefix: AtomicU64,
    ranks: Mutex<Vec<Rank>>,
}

impl Shortlist {
    fn new() -> Self {
        Self { worst_prefix: AtomicU64::new(u64::MAX), ranks: Mutex::default() }
    }

    fn offer(&self, rank: Rank) {
        if rank.prefix() > self.worst_prefix.load(Relaxed) {
            return;
        }
        let mut ranks = lock(&self.ranks);
        let position = ranks.partition_point(|listed| *listed < rank);
        if position < EXAMPLES_PER_TYPE {
            ranks.truncate(EXAMPLES_PER_TYPE - 1);
            ranks.reserve_exact(1);
            ranks.insert(position, rank);
            if let Some(worst) = ranks.get(EXAMPLES_PER_TYPE - 1) {
                self.worst_prefix.store(worst.prefix(), Relaxed);
            }
        }
    }
}

/// For each type, the nodes of its examples, the best first.
pub(super) fn choose(
    job: &Job<'_>,
    typed: &TypedDataset<'_>,
    table: &InstanceTable<'_>,
    nodes: &NodeTable,
) -> Result<Rows<u64>> {
    let store = &job.store;
    let profiles = &typed.dataset.profiles;
    // The pass below meets the nodes in random order, so it reads this compact copy of their flags.
    let flags = Array::build(store, table.len(), |node| {
        nodes.has_label_and_is_anonymous(node as u64).map(u8::from)
    })?;
    let mut labelled_by_profile = Array::filled(store, profiles.len(), 0)?;
    for (profile, &[has_label, _]) in profiles.of_nodes().iter().zip(flags.iter()) {
        labelled_by_profile[profile.index()] += u64::from(has_label);
    }
    let candidates_by_type = typical_profiles(job, typed, &labelled_by_profile)?;
    let candidates = candidates_by_type.view().values();
    let candidates_by_profile = Rows::group(store, profiles.len(), candidates.len(), |index| {
        [(candidates[index].profile as usize, candidates[index])]
    })?;

    let shortlists: Vec<Shortlist> = (0..typed.type_count()).map(|_| Shortlist::new()).collect();
    parallel::pieces(table.len(), |ids| {
        for id in ids {
            for candidate in candidates_by_profile.view().row(table.profile(id).index()) {
                let node = table.node(id);
                let [has_label, is_anonymous] = flags[node as usize].map(|flag| flag == 1);
                let score = candidate.typicality + f32::from(has_label) * candidate.label_bonus;
                shortlists[candidate.type_number as usize].offer(Rank {
                    score_bits: Reverse(score.to_bits()),
                    is_anonymous,
                    tie_breaker: if is_anonymous { id as u64 } else { node },
                    node,
                });
            }
        }
        Ok(())
    })?;
    Rows::from_fn(store, shortlists.len(), TYPES_PER_BATCH, |type_number, out| {
        out.extend(lock(&shortlists[type_number].ranks).iter().map(|rank| rank.node));
    })
}

/// For each type, the profiles that have its best instances. `labelled_by_profile` tells how many
/// instances of each profile have a label.
fn typical_profiles(
    job: &Job<'_>,
    typed: &TypedDataset<'_>,
    labelled_by_profile: &[u64],
) -> Result<Rows<Candidate>> {
    let TypedDataset { dataset, types, type_sets, type_counts, .. } = typed;
    let new_sums = || SparseSums::<u64>::new(dataset.vocabulary().items.len());
    Rows::build_uneven(&job.store, types.list.len(), new_sums, |item_holders, type_number, out| {
        let type_size = types.list[type_number].instances;
        let profiles = || type_sets.profiles_of_type(type_number);
        let labelled: u64 = profiles().map(|profile| labelled_by_profile[profile as usize]).sum();
        let labels_are_usual = labelled as f64 >= MIN_LABELLED_SHARE * type_size as f64;
        let label_bonus = if labels_are_usual { LABEL_BONUS } else { 0.0 };

        item_holders.clear();
        let mut all_holders = 0;
        for (item, instances) in type_counts.items(type_number) {
            item_holders.add(item, instances);
            all_holders += instances;
        }
        // This is the Dice coefficient, with numerator and denominator multiplied by the type's
        // size.
        let typicality = |profile: u32| {
            let entries = dataset.profiles.entries(ProfileId(profile));
            let holders_of = |&entry: &u32| item_holders.get(ProfileEntry(entry).item() as u32);
            let shared: u64 = entries.iter().map(holders_of).sum();
            2.0 * shared as f32 / (entries.len() as u64 * type_size + all_holders).max(1) as f32
        };
        let mut best = TopK::new(EXAMPLES_PER_TYPE);
        for profile in profiles() {
            let bonus = f32::from(labelled_by_profile[profile as usize] > 0) * label_bonus;
            best.offer(typicality(profile) + bonus, profile);
        }
        out.extend(best.drain_unsorted().map(|profile| Candidate {
            type_number: type_number as u32,
            profile,
            typicality: typicality(profile),
            label_bonus,
        }));
        Ok(())
    })
}
