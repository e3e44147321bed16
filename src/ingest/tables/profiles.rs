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
use crate::runtime::limits::MIB;
use crate::runtime::progress::Progress;
use crate::store::{
    Array, Counted, RowsRef, Section, Segment, SegmentWriter, Store, StoredRows,
    distinct_rows_of_parts,
};

/// The name of the segment. Its metadata is the number of instances.
pub(crate) const PROFILES: &str = "profiles";

// The sections of the segment. Rows take two sections, and format 1 lacks `OF_NODES`.
const ROWS: usize = 0;
const COUNTS: usize = 2;
const OF_NODES: usize = 3;

const PROFILE_LIMIT: usize = 1 << 31;
/// The heap of each thread while the profiles of the nodes are found again. Any budget has this.
const FORMAT_1_BUDGET: usize = 8 * MIB;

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
            1 => {
                let (_, of_nodes) = distinct_profiles(store, shards, FORMAT_1_BUDGET, &())?;
                Box::new(of_nodes)
            }
            _ => Box::new(segment.section(OF_NODES)?),
        };
        Ok(Self { rows, counts, of_nodes, instances: segment.description()? })
    }

    /// Counts the distinct rows of the instance table, and writes the segment.
    pub(in crate::ingest) fn write(job: &Job<'_>, catalog: &Catalog) -> Result<()> {
        let store = &job.store;
        let budget = job.limits.per_thread();
        job.stage("ingest", Some(catalog.shards as u64));
        let (Counted { keys: rows, counts }, of_nodes) =
            distinct_profiles(store, catalog.shards, budget, job.progress)?;
        if counts.len() >= PROFILE_LIMIT {
            let message = "the input has over 2³¹ distinct property sets; split it";
            return Err(Error::Limit(message.into()));
        }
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

/// The distinct rows of the instance table, and for each instance the number of its row.
fn distinct_profiles(
    store: &Store,
    shards: usize,
    budget: usize,
    progress: &dyn Progress,
) -> Result<(Counted, Array<u32>)> {
    let shard_sizes = ShardOffsets::of_instances(store, shards)?.sizes();
    distinct_rows_of_parts(store, budget, &shard_sizes, &|shard, rows| {
        progress.advance(1);
        Shard::open(store, shard)?.visit_entries(|entries| rows.add(entries, 1))
    })
}
