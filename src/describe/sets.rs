//! The distinct sets of types. What is counted over all instances is counted by set first, and only
//! then for each of a set's types.

use crate::error::Result;
use crate::ids::SignatureId;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::select::Types;
use crate::store::{Array, Rows, distinct_rows};

pub(crate) struct TypeSets {
    sets: Rows<u32>,
    pub(super) of_nodes: Array<u32>,
}

impl TypeSets {
    pub fn new(job: &Job<'_>, dataset: &Dataset, types: &Types) -> Result<Self> {
        let (store, profiles) = (&job.store, dataset.profiles.of_nodes());
        let (sets, of_signature) =
            distinct_rows(store, job.limits.per_thread(), types.signatures(), |at, set| {
                set.clear();
                set.extend(types.of_signature(SignatureId::at(at)).iter().map(|own| own.number));
                1
            })?;
        let of_node = |node: usize| of_signature[types.signature(profiles[node]).index()];
        Ok(Self { sets: sets.keys, of_nodes: Array::build(store, profiles.len(), of_node)? })
    }

    pub(super) fn len(&self) -> usize {
        self.sets.view().len()
    }

    /// A set's types, in ascending order. A number beyond the sets has none.
    pub(super) fn types(&self, set: u32) -> &[u32] {
        if (set as usize) < self.len() { self.sets.view().row(set as usize) } else { &[] }
    }
}
