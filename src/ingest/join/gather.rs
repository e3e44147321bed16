//! The second pass of the join: each subject's shard stores its outgoing row.

use bytemuck::{Pod, Zeroable, pod_read_unaligned};

use super::graph::outsiders;
use super::{Edge, JoinKind, Product};
use crate::error::{Error, Result};
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::shards::shard::ShardOffsets;
use crate::ingest::shards::sorter::{Sorter, part_bytes};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Bins, PartReader, RowsWriter, SegmentWriter};

/// A record of `KIND-back-SHARD`. Subject and end are places in their shards.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Reply {
    pub subject: u32,
    pub predicate: u32,
    /// Twice the place, plus 1 for an instance.
    pub end: u32,
}

impl Reply {
    /// For the instances of a shard, and for its outsiders. All shards' then fit in an [`Edge`].
    pub const MOST_ENDS: usize = 1 << 27;

    #[inline]
    pub fn end(place: usize, is_instance: bool) -> Option<u32> {
        (place < Self::MOST_ENDS).then_some((place as u32) << 1 | u32::from(is_instance))
    }

    pub fn too_many() -> Error {
        Error::Limit("the input has over 2³⁶ distinct subjects or objects; split it".into())
    }
}

pub(super) fn gather(
    job: &Job<'_>,
    catalog: &Catalog,
    kind: JoinKind,
    mut shards: Vec<usize>,
) -> Result<()> {
    let (store, part) = (&job.store, part_bytes(job));
    let (instances, outsiders) =
        (ShardOffsets::of_table(store, catalog.shards)?, outsiders(store, catalog, kind)?);
    let back = Bins::open(store, kind.names(Product::Back, catalog.shards), 0, catalog.shards)?;
    shards.sort_by_cached_key(|&shard| !back.bytes(shard));
    let start = || Gatherer {
        instances: &instances,
        outsiders: &outsiders,
        subjects: 0,
        scale: 0,
        edges: Sorter::new(job),
        rows: RowsWriter::new(store, 4 * part),
    };
    parallel::fold(shards.len(), start, |gatherer, index| {
        let shard = shards[index];
        gatherer.subjects = instances.range(shard).count();
        gatherer.scale = (1 << 32) / gatherer.subjects.max(1) as u64;
        let bytes = back.bytes(shard).max(size_of::<Reply>() * gatherer.subjects);
        back.read_in_parts(shard, bytes.div_ceil(4 * part), 2 * part, gatherer)?;
        let mut out = SegmentWriter::create(store, &kind.name(Product::Out, shard))?;
        gatherer.rows.save(&mut out)?;
        job.progress.advance(1);
        out.finish(&())
    })
    .map(drop)
}

struct Gatherer<'a> {
    instances: &'a ShardOffsets,
    outsiders: &'a ShardOffsets,
    /// The shard's instances, and the share of 2³² that each has.
    subjects: usize,
    scale: u64,
    edges: Sorter,
    rows: RowsWriter<Edge>,
}

impl PartReader for Gatherer<'_> {
    #[inline]
    fn locate(&self, records: &[u8]) -> (usize, u32) {
        let subject = records.first_chunk().map_or(0, |&subject| u32::from_le_bytes(subject));
        (size_of::<Reply>(), (u64::from(subject) * self.scale) as u32)
    }

    fn add(&mut self, shard: usize, records: &[u8]) -> Result<()> {
        let outside = self.instances.total() + self.outsiders.range(shard).start;
        let (firsts, done) = ([outside, self.instances.range(shard).start], self.rows.len() as u32);
        records.chunks_exact(size_of::<Reply>()).try_for_each(|record| {
            let Reply { subject, predicate, end } = pod_read_unaligned(record);
            let end = firsts[end as usize & 1] + u64::from(end >> 1);
            self.edges.push(subject - done, Edge::new(predicate, end).0)
        })
    }

    fn end_part(&mut self, end: u64) -> Result<()> {
        let count = self.subjects.min(end.div_ceil(self.scale) as usize) - self.rows.len();
        let subjects = (0..count as u32).map(|subject| ((), subject));
        self.edges.drain(subjects, |(), _, edges| self.rows.push(bytemuck::cast_slice(edges)))
    }
}
