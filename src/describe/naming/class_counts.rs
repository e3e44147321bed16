//! Counts the instances of each class, with those of its subclasses, in the dump and in each type.
//!
//! Instances are counted by their set of stated classes. Each distinct set is then expanded once to
//! its transitive closure, so an instance counts once for a superclass, by however many paths.

use super::TypeSets;
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{AncestorSearch, ClassGraph, Dataset};
use crate::job::Job;
use crate::matrix::SparseSums;
use crate::store::{Array, Rows, distinct_rows};

/// The sets of classes, or the types if they are more, share this many superclasses out, within the
/// limits below. That keeps a chain of many thousands of stated classes from costing the square of its length.
const SUPERCLASSES_IN_ALL: usize = 1 << 23;
const SUPERCLASSES_OF_SET: std::ops::RangeInclusive<usize> = 256..=1 << 15;

pub(super) struct ClassCounts<'a> {
    dataset: &'a Dataset,
    pub graph: ClassGraph,
    /// For each class of the graph: its instances, and those that are stated to have that very class.
    pub instances: Array<u64>,
    pub stated_instances: Array<u64>,
    /// The instances that have any class.
    pub classified: u64,
    most_superclasses: usize,
    set_of_profile: Array<u32>,
    closures: Rows<u32>,
    type_sets: &'a TypeSets,
}

/// What a thread needs to count a type.
pub(super) struct TypeCounter {
    by_set: SparseSums<u64>,
    by_class: SparseSums<u64>,
}

impl<'a> ClassCounts<'a> {
    pub fn new(job: &Job<'_>, dataset: &'a Dataset, type_sets: &'a TypeSets) -> Result<Self> {
        let store = &job.store;
        let profiles = &dataset.profiles;
        let graph = ClassGraph::new(store, dataset)?;
        let (sets, set_of_profile) =
            distinct_rows(store, job.limits.per_thread(), profiles.len(), |profile, set| {
                let profile = ProfileId::at(profile);
                set.clear();
                set.extend(dataset.vocabulary().class_numbers(profiles.entries(profile)));
                profiles.count(profile)
            })?;
        let stated = sets.keys.view();
        let most_superclasses = (SUPERCLASSES_IN_ALL
            / stated.len().max(type_sets.by_type.view().len()).max(1))
        .clamp(*SUPERCLASSES_OF_SET.start(), *SUPERCLASSES_OF_SET.end());
        let new_search = || AncestorSearch::new(&graph, most_superclasses);
        let closures = Rows::build(store, stated.len(), 64, new_search, |search, set, out| {
            out.extend_from_slice(search.closure(stated.row(set)));
        })?;

        let mut instances = Array::filled(store, graph.len(), 0)?;
        let mut stated_instances = Array::filled(store, graph.len(), 0)?;
        let mut classified = 0;
        for (set, &count) in sets.counts.iter().enumerate() {
            closures.view().row(set).iter().for_each(|&class| instances[class as usize] += count);
            stated.row(set).iter().for_each(|&class| stated_instances[class as usize] += count);
            classified += if stated.row(set).is_empty() { 0 } else { count };
        }
        Ok(Self {
            dataset,
            graph,
            instances,
            stated_instances,
            classified,
            most_superclasses,
            set_of_profile,
            closures,
            type_sets,
        })
    }

    /// A search that goes as far up as the counts do.
    pub fn search(&self) -> AncestorSearch<'_> {
        AncestorSearch::new(&self.graph, self.most_superclasses)
    }

    pub fn counter(&self) -> TypeCounter {
        TypeCounter {
            by_set: SparseSums::new(self.closures.view().len()),
            by_class: SparseSums::new(self.graph.len()),
        }
    }

    /// The classes that a type's instances have, each with how many of them do.
    pub fn of_type(
        &self,
        number: usize,
        counter: &mut TypeCounter,
    ) -> impl Iterator<Item = (u32, u64)> {
        for profile in self.type_sets.profiles_of_type(number) {
            let count = self.dataset.profiles.count(ProfileId(profile));
            counter.by_set.add(self.set_of_profile[profile as usize], count);
        }
        for (set, count) in counter.by_set.drain() {
            for &class in self.closures.view().row(set as usize) {
                counter.by_class.add(class, count);
            }
        }
        counter.by_class.drain()
    }
}
