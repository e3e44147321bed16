//! Splits the [profiles](super::profiles) further, for stages that must tell more instances apart.
//!
//! A profile is a set of properties and stated classes, and says nothing of values. Splitting *by
//! value* gives the instances with `genre: jazz` and those with `genre: rock` separate profiles
//! that have the same entries. Splitting *by class* adds classes that only some of a profile's
//! instances turn out to have. Either way the result is another [`Dataset`] of the same dump, which
//! later stages use as they would use the first.

use std::sync::Arc;

use super::attributes::Attributes;
use super::dataset::Dataset;
use super::profiles::Profiles;
use crate::error::Result;
use crate::ingest::model::value::Value;
use crate::ingest::model::vocabulary::ProfileEntry;
use crate::ingest::shards::shard_offsets::ShardOffsets;
use crate::job::Job;
use crate::store::{
    Array, Counted, Rows, RowsRef, Segment, SegmentWriter, Store, StoredRows,
    distinct_rows_of_parts,
};

// The names of the segments start with that of the profiles, so they are deleted along with those.
const BY_VALUE: &str = "profiles-by-value";
const BY_CLASS: &str = "profiles-by-class";

// A segment has the sections of any profiles, and then these.
const VALUES: usize = 4;
const HELD_VALUES: usize = 5;

/// A thread takes this many split profiles at a time.
const PROFILES_PER_BATCH: usize = 1024;

pub(crate) struct SplitProfiles {
    /// The same dump, with the split profiles as its profiles.
    pub dataset: Dataset,
    /// The values by which the profiles were split, in ascending order.
    pub values: Vec<Value>,
    held_values: StoredRows<u32>,
}

impl SplitProfiles {
    /// Opens what [`Self::write`] has stored, if anything.
    pub fn find(store: &Store, unsplit: &Dataset) -> Result<Option<Self>> {
        Self::find_named(store, unsplit, BY_VALUE)
    }

    /// Opens what [`Self::write_with_classes`] has stored, if anything.
    pub fn find_with_classes(store: &Store, unsplit: &Dataset) -> Result<Option<Self>> {
        Self::find_named(store, unsplit, BY_CLASS)
    }

    fn find_named(store: &Store, unsplit: &Dataset, name: &str) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, name)? else { return Ok(None) };
        let profiles = Profiles::from_segment(store, &segment, unsplit.catalog.shards)?;
        Ok(Some(Self {
            dataset: Dataset { catalog: Arc::clone(&unsplit.catalog), profiles },
            values: segment.section(VALUES)?.to_vec(),
            held_values: StoredRows::load(&segment, HELD_VALUES)?,
        }))
    }

    /// Splits the profiles by which of `values` their instances hold.
    pub fn write(
        job: &Job<'_>,
        unsplit: &Dataset,
        attributes: &Attributes,
        values: &[Value],
    ) -> Result<()> {
        let indices: foldhash::HashMap<Value, u32> = values.iter().copied().zip(0..).collect();
        // Most values belong to other predicates, and this spares looking those up.
        let mut is_used_term = vec![false; unsplit.vocabulary().terms.len()];
        for value in values {
            is_used_term[value.term as usize] = true;
        }
        let refinement = Refinement::new(job, unsplit, |node, tags| {
            for value in attributes.of_node(node) {
                if is_used_term[value.term as usize]
                    && let Some(&index) = indices.get(value)
                {
                    tags.push(index);
                }
            }
        })?;
        let entries = refinement.rows(|entries, _, row| row.extend(entries))?;
        let held_values = refinement.rows(|_, tags, row| row.extend(tags))?;
        refinement.save(BY_VALUE, &entries, values, &held_values)
    }

    /// Adds stated classes to the profiles. `add_classes` appends the numbers of the classes that
    /// the instance with a given node gains.
    pub(in crate::ingest) fn write_with_classes(
        job: &Job<'_>,
        unsplit: &Dataset,
        add_classes: impl Fn(u64, &mut Vec<u32>) + Sync,
    ) -> Result<()> {
        let first_class_item = unsplit.vocabulary().first_class_item();
        let refinement =
            Refinement::new(job, unsplit, |node, tags| add_classes(node as u64, tags))?;
        let entries = refinement.rows(|old_entries, classes, row| {
            let mut entries = old_entries.to_vec();
            for class in classes {
                let ProfileEntry(entry) = ProfileEntry::new(first_class_item + class, false);
                entries.push(entry);
            }
            entries.sort_unstable();
            entries.dedup();
            row.extend(entries);
        })?;
        let no_values = refinement.rows(|_, _, _| {})?;
        refinement.save(BY_CLASS, &entries, &[], &no_values)
    }

    /// For each split profile, the indices in [`Self::values`] of the values that its instances
    /// hold, in ascending order.
    pub fn held_values(&self) -> RowsRef<'_, u32> {
        self.held_values.view()
    }
}

/// The distinct combinations of a profile and a set of *tags*, which are the numbers of the values
/// or classes that an instance has. Each combination is a split profile.
struct Refinement<'a> {
    store: &'a Store,
    profiles: &'a Profiles,
    /// The instances of each combination. A key is the profile, and then the sorted tags.
    combinations: Counted,
    /// The combination of each instance.
    of_nodes: Array<u32>,
}

impl<'a> Refinement<'a> {
    fn new(
        job: &'a Job<'_>,
        unsplit: &'a Dataset,
        add_tags: impl Fn(usize, &mut Vec<u32>) + Sync,
    ) -> Result<Self> {
        let profiles = &unsplit.profiles;
        let offsets = ShardOffsets::of_instances(&job.store, unsplit.catalog.shards)?;
        let budget = job.limits.per_thread();
        let (combinations, of_nodes) =
            distinct_rows_of_parts(&job.store, budget, &offsets.sizes(), &|shard, rows| {
                let profile_of_node = profiles.of_nodes();
                let mut key = Vec::new();
                for node in offsets.range(shard).map(|node| node as usize) {
                    key.clear();
                    key.push(profile_of_node[node].0);
                    add_tags(node, &mut key);
                    key[1..].sort_unstable();
                    rows.add(&key, 1)?;
                }
                Ok(())
            })?;
        Ok(Self { store: &job.store, profiles, combinations, of_nodes })
    }

    /// A row for each combination, which `fill` makes from the profile's entries and the tags.
    fn rows(&self, fill: impl Fn(&[u32], &[u32], &mut Vec<u32>) + Sync) -> Result<Rows<u32>> {
        let count = self.combinations.counts.len();
        Rows::from_fn(self.store, count, PROFILES_PER_BATCH, |combination, row| {
            if let [profile, tags @ ..] = self.combinations.keys.view().row(combination) {
                fill(self.profiles.rows().row(*profile as usize), tags, row);
            }
        })
    }

    fn save(
        &self,
        name: &str,
        entries: &Rows<u32>,
        values: &[Value],
        held_values: &Rows<u32>,
    ) -> Result<()> {
        let mut writer = SegmentWriter::create(self.store, name)?;
        entries.view().save(&mut writer)?;
        writer.section(&self.combinations.counts)?;
        writer.section(&self.of_nodes)?;
        writer.section(values)?;
        held_values.view().save(&mut writer)?;
        writer.finish(&self.profiles.instances)
    }
}
