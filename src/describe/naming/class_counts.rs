//! Counts the instances of each class, with those of its subclasses, in the dump and in each
//! discovered type.
//!
//! Instances are counted by their *class set*: all the classes that they are stated to have. Each
//! distinct set is then expanded once to its transitive closure under the subclass statements. So
//! an instance counts once for a superclass, however many paths lead there.

use std::ops::RangeInclusive;

use crate::describe::statistics::TypeSets;
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{AncestorSearch, ClassGraph, Dataset};
use crate::job::Job;
use crate::matrix::SparseSums;
use crate::store::{Array, Rows, distinct_rows};

/// The search for superclasses is cut off, or a chain of many thousands of classes would cost the
/// square of its length. This budget is divided by the number of class sets or of types, whichever
/// is greater, and the quotient is clamped to [`SUPERCLASSES_PER_SET`].
const SUPERCLASS_BUDGET: usize = 1 << 23;
const SUPERCLASSES_PER_SET: RangeInclusive<usize> = 256..=1 << 15;
const SETS_PER_BATCH: usize = 64;

/// Classes are known here by their numbers in `graph`.
pub(super) struct ClassCounts<'a> {
    dataset: &'a Dataset,
    type_sets: &'a TypeSets,
    /// The classes and their subclass statements.
    pub graph: ClassGraph,
    /// For each class, its instances, including those of its subclasses.
    pub instances: Array<u64>,
    /// For each class, the instances that are stated to have that very class.
    pub stated_instances: Array<u64>,
    /// The instances that have any class.
    pub classified: u64,
    max_superclasses: usize,
    /// The class set of each profile, which is a group of instances with equal properties and
    /// classes.
    class_set_of_profile: Array<u32>,
    /// For each class set, its classes and their superclasses.
    closures: Rows<u32>,
}

/// The working memory that a thread needs for [`ClassCounts::of_type`].
pub(super) struct TypeCounter {
    by_class_set: SparseSums<u64>,
    by_class: SparseSums<u64>,
}

impl<'a> ClassCounts<'a> {
    pub fn new(job: &Job<'_>, dataset: &'a Dataset, type_sets: &'a TypeSets) -> Result<Self> {
        let store = &job.store;
        let profiles = &dataset.profiles;
        let graph = ClassGraph::new(store, dataset)?;
        let (distinct, class_set_of_profile) =
            distinct_rows(store, job.limits.per_thread(), profiles.len(), |profile, set| {
                let profile = ProfileId::at(profile);
                set.clear();
                set.extend(dataset.vocabulary().class_numbers(profiles.entries(profile)));
                profiles.count(profile)
            })?;
        let class_sets = distinct.keys.view();
        let type_count = type_sets.by_type.view().len();
        let max_superclasses = (SUPERCLASS_BUDGET / class_sets.len().max(type_count).max(1))
            .clamp(*SUPERCLASSES_PER_SET.start(), *SUPERCLASSES_PER_SET.end());
        let new_search = || AncestorSearch::new(&graph, max_superclasses);
        let closures = Rows::build(
            store,
            class_sets.len(),
            SETS_PER_BATCH,
            new_search,
            |search, set, out| {
                out.extend_from_slice(search.closure(class_sets.row(set)));
            },
        )?;

        let mut instances = Array::filled(store, graph.len(), 0)?;
        let mut stated_instances = Array::filled(store, graph.len(), 0)?;
        let mut classified = 0;
        for (set, &count) in distinct.counts.iter().enumerate() {
            for &class in closures.view().row(set) {
                instances[class as usize] += count;
            }
            for &class in class_sets.row(set) {
                stated_instances[class as usize] += count;
            }
            if !class_sets.row(set).is_empty() {
                classified += count;
            }
        }
        Ok(Self {
            dataset,
            type_sets,
            graph,
            instances,
            stated_instances,
            classified,
            max_superclasses,
            class_set_of_profile,
            closures,
        })
    }

    /// A search for superclasses with the same cut-off as the counts have.
    pub fn new_search(&self) -> AncestorSearch<'_> {
        AncestorSearch::new(&self.graph, self.max_superclasses)
    }

    pub fn new_counter(&self) -> TypeCounter {
        TypeCounter {
            by_class_set: SparseSums::new(self.closures.view().len()),
            by_class: SparseSums::new(self.graph.len()),
        }
    }

    /// The classes that a type's instances have, each with how many of them do.
    pub fn of_type(
        &self,
        type_number: usize,
        counter: &mut TypeCounter,
    ) -> impl Iterator<Item = (u32, u64)> {
        for profile in self.type_sets.profiles_of_type(type_number) {
            let count = self.dataset.profiles.count(ProfileId(profile));
            counter.by_class_set.add(self.class_set_of_profile[profile as usize], count);
        }
        for (set, count) in counter.by_class_set.drain() {
            for &class in self.closures.view().row(set as usize) {
                counter.by_class.add(class, count);
            }
        }
        counter.by_class.drain()
    }
}
