//! Numbers the distinct *type sets*. An instance's type set is all the types that it has, such as
//! {Agent, Person, Athlete}.
//!
//! Counting an instance once for each of its types would cost the depth of the hierarchy for every
//! instance. So instances are counted by type set, and each set's total is then added to its types.

use crate::error::Result;
use crate::ids::{ProfileId, SignatureId};
use crate::ingest::Dataset;
use crate::job::Job;
use crate::select::Types;
use crate::store::{Array, Rows, distinct_rows};

/// The distinct type sets of a dataset, and who has each.
pub(crate) struct TypeSets {
    /// For each set, the numbers of its types.
    sets: Rows<u32>,
    /// The set of each node, which is an instance's number in the instance table.
    pub of_nodes: Array<u32>,
    /// For each type, the sets that contain it.
    pub by_type: Rows<u32>,
    /// For each set, its profiles. A profile stands for all instances that have the same properties
    /// and classes, and these always have the same types.
    pub profiles: Rows<u32>,
}

impl TypeSets {
    pub fn new(job: &Job<'_>, dataset: &Dataset, types: &Types) -> Result<Self> {
        let store = &job.store;
        // Types are stored by signature, which is a distinct set of features that profiles share.
        let (distinct, set_of_signature) = distinct_rows(
            store,
            job.limits.per_thread(),
            types.signature_count(),
            |signature, set| {
                let memberships = types.of_signature(SignatureId::at(signature));
                set.clear();
                set.extend(memberships.iter().map(|membership| membership.number));
                1
            },
        )?;
        let sets = distinct.keys;
        let set_of_profile = Array::build(store, dataset.profiles.len(), |profile| {
            set_of_signature[types.signature(ProfileId::at(profile)).index()]
        })?;
        let profile_of_node = dataset.profiles.of_nodes();
        let of_nodes = Array::build(store, profile_of_node.len(), |node| {
            set_of_profile[profile_of_node[node].index()]
        })?;
        let by_type = Rows::group(store, types.list.len(), sets.view().len(), |set| {
            sets.view().row(set).iter().map(move |&number| (number as usize, set as u32))
        })?;
        let profiles = Rows::group(store, sets.view().len(), set_of_profile.len(), |profile| {
            [(set_of_profile[profile] as usize, profile as u32)]
        })?;
        Ok(Self { sets, of_nodes, by_type, profiles })
    }

    pub fn len(&self) -> usize {
        self.sets.view().len()
    }

    /// The types in a set, in ascending order. A number beyond the last set stands for no types.
    pub fn types(&self, set: u32) -> &[u32] {
        if (set as usize) < self.len() { self.sets.view().row(set as usize) } else { &[] }
    }

    /// The profiles of a type's instances.
    pub fn profiles_of_type(&self, type_number: usize) -> impl Iterator<Item = u32> {
        let sets = self.by_type.view().row(type_number).iter();
        sets.flat_map(|&set| self.profiles.view().row(set as usize)).copied()
    }
}
