//! Chooses a few typical instances of each type, whatever the order of the input.
//!
//! A profile is scored by its Dice coefficient with the type's mean profile, over properties and
//! stated classes. The examples are instances of the best profiles.

use std::cmp::Reverse;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};

use super::{Census, TypeSets};
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{Dataset, InstanceTable, NodeTable, ProfileEntry};
use crate::job::Job;
use crate::matrix::{SparseSums, TopK};
use crate::runtime::parallel::{self, lock};
use crate::select::Types;
use crate::store::{Array, Rows};

const EXAMPLES: usize = 5;
/// An instance without a label must be this much more typical to be chosen.
const LABEL_BONUS: f32 = 0.2;
/// Where a smaller share of a type has labels, those that do are odd ones, and get no bonus.
const LEAST_LABELLED_SHARE: f64 = 0.1;

/// The instances of a dump, and their types.
pub(super) struct Population<'a> {
    pub dataset: &'a Dataset,
    pub table: &'a InstanceTable<'a>,
    pub nodes: &'a NodeTable,
    pub types: &'a Types,
    pub sets: &'a TypeSets,
    /// A group for each type.
    pub census: &'a Census<'a>,
}

/// One of the most typical profiles of a type.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Candidate {
    number: u32,
    profile: u32,
    typicality: f32,
    label_bonus: f32,
}

/// The least is the best: the highest score, and then one with a name. Among equals the node
/// decides, or the id for those whose node differs from reading to reading.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    score_bits: Reverse<u32>,
    anonymous: bool,
    tie_breaker: u64,
    node: u64,
}

impl Rank {
    /// As much of the order as one number holds.
    fn prefix(self) -> u64 {
        u64::from(!self.score_bits.0) << 32
            | u64::from(self.anonymous) << 31
            | self.tie_breaker.min((1 << 31) - 1)
    }
}

/// The best instances of a type so far.
struct Shortlist {
    /// No instance with a greater prefix is among them, which spares most the lock.
    limit: AtomicU64,
    ranks: Mutex<Vec<Rank>>,
}

impl Shortlist {
    fn new() -> Self {
        Self { limit: AtomicU64::new(u64::MAX), ranks: Mutex::default() }
    }

    fn offer(&self, rank: Rank) {
        if rank.prefix() > self.limit.load(Relaxed) {
            return;
        }
        let mut ranks = lock(&self.ranks);
        let place = ranks.partition_point(|other| *other < rank);
        if place < EXAMPLES {
            ranks.truncate(EXAMPLES - 1);
            ranks.reserve_exact(1);
            ranks.insert(place, rank);
            if let Some(last) = ranks.get(EXAMPLES - 1) {
                self.limit.store(last.prefix(), Relaxed);
            }
        }
    }
}

/// A row of nodes for each type.
pub(super) fn choose(job: &Job<'_>, population: &Population<'_>) -> Result<Rows<u64>> {
    let Population { dataset, table, nodes, types, .. } = population;
    let store = &job.store;
    // Ids come in no order of nodes, and this much stays in the cache.
    let traits = Array::build(store, table.len(), |node| nodes.traits(node as u64).map(u8::from))?;
    let mut labelled = Array::filled(store, dataset.profiles.len(), 0)?;
    for (profile, &[has_label, _]) in dataset.profiles.of_nodes().iter().zip(traits.iter()) {
        labelled[profile.index()] += u64::from(has_label);
    }
    let by_type = typical_profiles(job, population, &labelled)?;
    let candidates = by_type.view().values();
    let by_profile = Rows::group(store, dataset.profiles.len(), candidates.len(), |place| {
        [(candidates[place].profile as usize, candidates[place])]
    })?;

    let shortlists: Vec<Shortlist> = types.list.iter().map(|_| Shortlist::new()).collect();
    parallel::pieces(table.len(), |ids| {
        for id in ids {
            for candidate in by_profile.view().row(table.profile(id).index()) {
                let node = table.node(id);
                let [has_label, anonymous] = traits[node as usize].map(|flag| flag == 1);
                let score = candidate.typicality + f32::from(has_label) * candidate.label_bonus;
                shortlists[candidate.number as usize].offer(Rank {
                    score_bits: Reverse(score.to_bits()),
                    anonymous,
                    tie_breaker: if anonymous { id as u64 } else { node },
                    node,
                });
            }
        }
        Ok(())
    })?;
    Rows::from_fn(store, shortlists.len(), 1024, |number, out| {
        out.extend(lock(&shortlists[number].ranks).iter().map(|rank| rank.node));
    })
}

/// For each type, the profiles that have its best instances. `labelled` has each profile's instances
/// with a label.
fn typical_profiles(
    job: &Job<'_>,
    population: &Population<'_>,
    labelled: &[u64],
) -> Result<Rows<Candidate>> {
    let Population { dataset, types, sets, census, .. } = population;
    let new_table = || SparseSums::<u64>::new(dataset.vocabulary().items.len());
    Rows::build_uneven(&job.store, types.list.len(), new_table, |holders, number, out| {
        let size = types.list[number].instances;
        let with_label: u64 =
            sets.profiles_of_type(number).map(|profile| labelled[profile as usize]).sum();
        let has_labels = with_label as f64 >= LEAST_LABELLED_SHARE * size as f64;
        let label_bonus = if has_labels { LABEL_BONUS } else { 0.0 };

        holders.clear();
        let mut holdings = 0;
        for (item, instances) in census.items(number) {
            holders.add(item, instances);
            holdings += instances;
        }
        let typicality = |profile: u32| {
            let entries = dataset.profiles.entries(ProfileId(profile));
            let holders_of = |&entry: &u32| holders.get(ProfileEntry(entry).item() as u32);
            let shared: u64 = entries.iter().map(holders_of).sum();
            2.0 * shared as f32 / (entries.len() as u64 * size + holdings).max(1) as f32
        };
        let mut best = TopK::new(EXAMPLES);
        for profile in sets.profiles_of_type(number) {
            let bonus = f32::from(labelled[profile as usize] > 0) * label_bonus;
            best.offer(typicality(profile) + bonus, profile);
        }
        out.extend(best.drain_unsorted().map(|profile| Candidate {
            number: number as u32,
            profile,
            typicality: typicality(profile),
            label_bonus,
        }));
        Ok(())
    })
}
