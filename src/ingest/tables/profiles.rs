//! The distinct rows of the instance table, with how many instances have each.
//!
//! Whatever discovery works out about an instance depends on its profile alone.

use std::ops::Deref;

use crate::error::{Error, Result};
use crate::ids::ProfileId;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::shards::shard::{Shard, ShardOffsets};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{
    Array, Counted, RowLookup, RowsRef, Section, Segment, SegmentWriter, Store, StoredRows, Tally,
};

pub(crate) const PROFILES: &str = "profiles";

const ROWS: usize = 0;
const COUNTS: usize = 2;
/// Format 1 lacks it.
const OF_NODES: usize = 3;

pub(crate) struct Profiles {
    rows: StoredRows<u32>,
    pub counts: Section<u64>,
    of_nodes: Box<dyn Deref<Target = [u32]> + Send + Sync>,
    pub instances: u64,
}

impl Profiles {
    pub fn load(store: &Store, shards: usize) -> Result<Self> {
        Self::from_segment(store, &Segment::open(store, PROFILES)?, shards)
    }

    pub(in crate::ingest) fn from_segment(
        store: &Store,
        segment: &Segment,
        shards: usize,
    ) -> Result<Self> {
        let (rows, counts) = (StoredRows::load(segment, ROWS)?, segment.section(COUNTS)?);
        let of_nodes: Box<dyn Deref<Target = [u32]> + Send + Sync> = match segment.version() {
            1 => Box::new(look_up(store, shards, rows.view())?),
            _ => Box::new(segment.section(OF_NODES)?),
        };
        Ok(Self { rows, counts, of_nodes, instances: segment.description()? })
    }

    pub(in crate::ingest) fn write(job: &Job<'_>, catalog: &Catalog) -> Result<()> {
        let (store, budget) = (&job.store, job.limits.per_thread());
        job.stage("ingest", Some(catalog.shards as u64));
        let tallies = parallel::fold(
            catalog.shards,
            || Tally::new(store, budget),
            |tally, shard| {
                job.progress.advance(1);
                Shard::open(store, shard)?.each_row(|entries| tally.add(entries, 1))
            },
        )?;
        let Counted { keys: rows, counts } = Tally::merge(store, tallies, budget)?;
        if counts.len() >= 1 << 31 {
            return Err(Error::Limit(
                "the input has over 2³¹ distinct property sets; split it".into(),
            ));
        }
        let of_nodes = look_up(store, catalog.shards, rows.view())?;
        let mut writer = SegmentWriter::create(store, PROFILES)?;
        rows.view().save(&mut writer)?;
        writer.section(&counts)?;
        writer.section(&of_nodes)?;
        writer.finish(&(of_nodes.len() as u64))
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    /// Each profile's [`ProfileEntry`](crate::ingest::ProfileEntry)s, ascending. The rows are sorted too.
    pub fn rows(&self) -> RowsRef<'_, u32> {
        self.rows.view()
    }

    /// Each instance's profile, by node.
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

    /// Its instances.
    #[inline]
    pub fn count(&self, profile: ProfileId) -> u64 {
        self.counts[profile.index()]
    }
}

fn look_up(store: &Store, shards: usize, profiles: RowsRef<'_, u32>) -> Result<Array<u32>> {
    let (starts, lookup) =
        (ShardOffsets::of_table(store, shards)?, RowLookup::new(store, profiles)?);
    let mut of_nodes = Array::for_overwrite(store, starts.total() as usize)?;
    parallel::each(starts.split(&mut of_nodes), Default::default, |(), shard, own| {
        let mut own = own.iter_mut();
        Shard::open(store, shard)?.each_row(|entries| {
            own.next().into_iter().for_each(|own| *own = lookup.find(entries).unwrap_or_default());
            Ok(())
        })
    })?;
    Ok(of_nodes)
}
