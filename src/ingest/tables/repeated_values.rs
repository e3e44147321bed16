//! Tells how many distinct values each instance has for each predicate of which it has several.
//!
//! An instance's profile says which predicates those are. The numbers are in a column of the
//! instance table, which has a varint for each repeated entry of each instance, in order.

use bytemuck::{Pod, Zeroable};

use super::dataset::Dataset;
use crate::error::Result;
use crate::ingest::model::vocabulary::ProfileEntry;
use crate::ingest::shards::shard::Shard;
use crate::ingest::shards::shard_offsets::ShardOffsets;
use crate::store::{Rows, Store, varint};

const PROFILES_PER_BATCH: usize = 1024;

/// A predicate has an entry in a profile for each kind of object, such as each datatype.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct RepeatedPredicate {
    predicate: u32,
    single_entries: u32,
    repeated_entries: u32,
}

pub(crate) struct RepeatedValues<'a> {
    store: &'a Store,
    dataset: &'a Dataset,
    offsets: ShardOffsets,
    by_profile: Rows<RepeatedPredicate>,
}

impl<'a> RepeatedValues<'a> {
    /// The job must have kept the links.
    pub fn open(store: &'a Store, dataset: &'a Dataset) -> Result<Self> {
        let vocabulary = dataset.vocabulary();
        let profiles = &dataset.profiles;
        let predicate_of = |entry: u32| vocabulary.item(entry).term;
        let by_profile =
            Rows::from_fn(store, profiles.len(), PROFILES_PER_BATCH, |profile, row| {
                let entries = profiles.rows().row(profile);
                let outgoing_end =
                    entries.partition_point(|&entry| vocabulary.item(entry).role.is_outgoing());
                for kinds in
                    entries[..outgoing_end].chunk_by(|&a, &b| predicate_of(a) == predicate_of(b))
                {
                    let repeated =
                        kinds.iter().filter(|&&entry| ProfileEntry(entry).is_repeated()).count();
                    if kinds.len() > 1 || repeated > 0 {
                        row.push(RepeatedPredicate {
                            predicate: predicate_of(kinds[0]),
                            single_entries: (kinds.len() - repeated) as u32,
                            repeated_entries: repeated as u32,
                        });
                    }
                }
            })?;
        let offsets = ShardOffsets::of_instances(store, dataset.catalog.shards)?;
        Ok(Self { store, dataset, offsets, by_profile })
    }

    /// Calls `visit(node, predicate, count)` for the instances of a shard.
    pub fn visit(
        &self,
        shard: usize,
        mut visit: impl FnMut(usize, u32, u64) -> Result<()>,
    ) -> Result<()> {
        let repeats = Shard::open(self.store, shard)?.repeats()?;
        let mut unread_repeats = &repeats[..];
        let profile_of_node = self.dataset.profiles.of_nodes();
        let by_profile = self.by_profile.view();
        for node in self.offsets.range(shard).map(|node| node as usize) {
            for repeated in by_profile.row(profile_of_node[node].index()) {
                let mut count = u64::from(repeated.single_entries);
                for _ in 0..repeated.repeated_entries {
                    count += varint::take(&mut unread_repeats);
                }
                visit(node, repeated.predicate, count)?;
            }
        }
        Ok(())
    }
}
