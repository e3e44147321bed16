//! Finds and stores the *profiles*: the distinct sets of [items](crate::ingest::model::vocabulary)
//! that instances (subjects) have, such as {has a `name`, is an `author`, is a `Person`}.
//!
//! In goes the instance table. Out come its distinct rows, how many instances have each, and the
//! profile of each instance. Instances with one profile are interchangeable for discovery, so that
//! works on the profiles, which are far fewer.

use std::ops::Deref;

use crate::error::{Error, Result};
use crate::ids::ProfileId;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::shards::shard::Shard;
use crate::ingest::shards::shard_offsets::ShardOffsets;
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{
    Array, Counted, RowLookup, RowsRef, Section, Segment, SegmentWriter, Store, StoredRows, Tally,
};

/// The name of the segment. Its metadata is the number of instances.
pub(crate) const PROFILES: &str = "profiles";

// The sections of the segment. Rows take two sections, and format 1 lacks `OF_NODES`.
const ROWS: usize = 0;
const COUNTS: usize = 2;
const OF_NODES: usize = 3;

const PROFILE_LIMIT: usize = 1 << 31;

/// A mapped section or, for format 1, an array that is computed on loading.
type ProfileNumbers = Box<dyn Deref<Target = [u32]> + Send + Sync>;

pub(crate) struct Profiles {
    rows: StoredRows<u32>,
    /// The number of instances of each profile.
    pub counts: Section<u64>,
    of_nodes: ProfileNumbers,
    /// The number of all instances.
    pub instances: u64,
}

impl Profiles {
    pub fn load(store: &Store, shards: usize) -> Result<Self> {
        Self::from_segment(store, &Segment::open(store, PROFILES)?, shards)
    }

    pub(super) fn from_segment(store: &Store, segment: &Segment, shards: usize) -> Result<Self> {
        let rows = StoredRows::load(segment, ROWS)?;
        let counts = segment.section(COUNTS)?;
        let of_nodes: ProfileNumbers = match segment.version() {
            1 => Box::new(profile_of_each_node(store, shards, rows.view())?),
            _ => Box::new(segment.section(OF_NODES)?),
        };
        Ok(Self { rows, counts, of_nodes, instances: segment.description()? })
    }

    /// Counts the distinct rows of the instance table, and writes the segment.
    pub(in crate::ingest) fn write(job: &Job<'_>, catalog: &Catalog) -> Result<()> {
        let store = &job.store;
        let budget = job.limits.per_thread();
        job.stage("ingest", Some(catalog.shards as u64));
        let new_tally = || Tally::new(store, budget);
        let tallies = parallel::fold(catalog.shards, new_tally, |tally, shard| {
            job.progress.advance(1);
            Shard::open(store, shard)?.visit_entries(|entries| tally.add(entries, 1))
        })?;
        let Counted { keys: rows, counts } = Tally::merge(store, tallies, budget)?;
        if counts.len() >= PROFILE_LIMIT {
            let message = "the input has over 2³¹ distinct property sets; split it";
            return Err(Error::Limit(message.into()));
        }
        let of_nodes = profile_of_each_node(store, catalog.shards, rows.view())?;
        let mut writer = SegmentWriter::create(store, PROFILES)?;
        rows.view().save(&mut writer)?;
        writer.section(&counts)?;
        writer.section(&of_nodes)?;
        writer.finish(&(of_nodes.len() as u64))
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    /// A row for each profile, with its [entries](crate::ingest::ProfileEntry) in ascending order.
    /// The rows are sorted too.
    pub fn rows(&self) -> RowsRef<'_, u32> {
        self.rows.view()
    }

    /// The profile of each instance, by *node*, which is its number in the instance table.
    #[inline]
    pub fn of_nodes(&self) -> &[ProfileId] {
        bytemuck::cast_slice(&self.of_nodes)
    }

    pub fn ids(&self) -> impl Iterator<Item = ProfileId> + use<> {
        (0..self.len()).map(ProfileId::at)
    }

    #[inline]
    pub fn entries(&self, profile: ProfileId) -> &[u32] {
        self.rows().row(profile.index())
    }

    /// How many instances have a profile.
    #[inline]
    pub fn count(&self, profile: ProfileId) -> u64 {
        self.counts[profile.index()]
    }
}

/// Looks each row of the instance table up among the profiles.
fn profile_of_each_node(
    store: &Store,
    shards: usize,
    profiles: RowsRef<'_, u32>,
) -> Result<Array<u32>> {
    let offsets = ShardOffsets::of_instances(store, shards)?;
    let lookup = RowLookup::new(store, profiles)?;
    let mut of_nodes = Array::for_overwrite(store, offsets.total() as usize)?;
    parallel::each(offsets.split(&mut of_nodes), Default::default, |(), shard, of_shard| {
        let mut slots = of_shard.iter_mut();
        Shard::open(store, shard)?.visit_entries(|entries| {
            if let Some(slot) = slots.next() {
                *slot = lookup.find(entries).unwrap_or_default();
            }
            Ok(())
        })
    })?;
    Ok(of_nodes)
}
