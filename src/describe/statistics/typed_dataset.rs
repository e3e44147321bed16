//! A dataset together with its types and their basic counts. All further describing starts here.

use super::item_counts::ItemCounts;
use super::type_sets::TypeSets;
use crate::error::Result;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::select::Types;

/// A dataset whose instances have been given types. A type is known by its *number*, which is its
/// position in `types.list`.
pub(crate) struct TypedDataset<'a> {
    pub dataset: &'a Dataset,
    pub types: &'a Types,
    pub type_sets: TypeSets,
    /// The counts of properties and classes, with one group for each type.
    pub type_counts: ItemCounts<'a>,
    /// The same counts over all instances, as the one group `WHOLE_DATASET`.
    pub dataset_counts: ItemCounts<'a>,
    /// The same counts over the instances that have no type, also as the group `WHOLE_DATASET`.
    pub untyped_counts: ItemCounts<'a>,
}

impl<'a> TypedDataset<'a> {
    /// `dataset` must be the one that [`Types::dataset`] gives, as the types refer to its profiles.
    pub fn new(job: &Job<'_>, dataset: &'a Dataset, types: &'a Types) -> Result<Self> {
        let store = &job.store;
        let type_sets = TypeSets::new(job, dataset, types)?;
        let set_counts = ItemCounts::of_profile_groups(store, dataset, type_sets.profiles.view())?;
        let type_counts = set_counts.merged(store, type_sets.by_type.view())?;
        let dataset_counts = set_counts.merged_into_one(store, |_| true)?;
        let untyped_counts =
            set_counts.merged_into_one(store, |set| type_sets.types(set).is_empty())?;
        Ok(Self { dataset, types, type_sets, type_counts, dataset_counts, untyped_counts })
    }

    /// The types of a node, in ascending order. A node that is no instance has none.
    #[inline]
    pub fn types_of_node(&self, node: usize) -> &[u32] {
        self.type_sets.of_nodes.get(node).map_or(&[], |&set| self.type_sets.types(set))
    }

    pub fn type_count(&self) -> usize {
        self.types.list.len()
    }
}
