//! The distinct sets of types. What is counted over all instances is counted by set first, and only
//! then for each of a set's types, so that the depth of the hierarchy costs little.

use crate::error::Result;
use crate::ids::{ProfileId, SignatureId};
use crate::ingest::Dataset;
use crate::job::Job;
use crate::select::Types;
use crate::store::{Array, Rows, distinct_rows};

pub(crate) struct TypeSets {
    sets: Rows<u32>,
    pub(super) of_nodes: Array<u32>,
    /// The sets that have each type.
    pub(super) by_type: Rows<u32>,
    /// The profiles of each set.
    pub(super) profiles: Rows<u32>,
}

impl TypeSets {
    pub fn new(job: &Job<'_>, dataset: &Dataset, types: &Types) -> Result<Self> {
        let store = &job.store;
        let (distinct, of_signature) =
            distinct_rows(store, job.limits.per_thread(), types.signatures(), |at, set| {
                set.clear();
                set.extend(
                    types.of_signature(SignatureId::at(at)).iter().map(|share| share.number),
                );
                1
            })?;
        let sets = distinct.keys;
        let of_profile = Array::build(store, dataset.profiles.len(), |profile| {
            of_signature[types.signature(ProfileId::at(profile)).index()]
        })?;
        let profile_of_node = dataset.profiles.of_nodes();
        let of_nodes = Array::build(store, profile_of_node.len(), |node| {
            of_profile[profile_of_node[node].index()]
        })?;
        let by_type = Rows::group(store, types.list.len(), sets.view().len(), |set| {
            sets.view().row(set).iter().map(move |&number| (number as usize, set as u32))
        })?;
        let profiles = Rows::group(store, sets.view().len(), of_profile.len(), |profile| {
            [(of_profile[profile] as usize, profile as u32)]
        })?;
        Ok(Self { sets, of_nodes, by_type, profiles })
    }

    pub(super) fn len(&self) -> usize {
        self.sets.view().len()
    }

    /// A set's types, in ascending order. A number beyond the sets has none.
    pub(super) fn types(&self, set: u32) -> &[u32] {
        if (set as usize) < self.len() { self.sets.view().row(set as usize) } else { &[] }
    }

    /// The profiles of a type's instances.
    pub(super) fn profiles_of_type(&self, number: usize) -> impl Iterator<Item = u32> {
        let sets = self.by_type.view().row(number).iter();
        sets.flat_map(|&set| self.profiles.view().row(set as usize)).copied()
    }
}
