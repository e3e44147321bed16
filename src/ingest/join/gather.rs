//! The second pass of the [join](super): stores the outgoing edges of each instance.
//!
//! A thread takes one *shard*, a range of the instances, and reads the [`Reply`]s that the first
//! pass sent to it. It turns each object's id within its shard into its id in the whole graph, and
//! sorts the edges by subject.

use std::cmp::Reverse;

use super::edge::Edge;
use super::graph::object_only_offsets;
use super::kind::{JoinKind, JoinSegment};
use super::messages::{CHUNKS, Reply};
use super::row_sorter::RowSorter;
use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::shards::shard_offsets::ShardOffsets;
use crate::ingest::shards::sorter::part_bytes;
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Bins, PartReader, RowsWriter, SegmentWriter};

/// Writes the file `KIND-out-SHARD`, such as `links-out-007`, for each of `shards`, on all threads.
pub(super) fn gather(
    job: &Job<'_>,
    catalog: &Catalog,
    kind: JoinKind,
    mut shards: Vec<usize>,
) -> Result<()> {
    let store = &job.store;
    let part_bytes = part_bytes(job);
    let instances = ShardOffsets::of_instances(store, catalog.shards)?;
    let object_only = object_only_offsets(store, catalog, kind)?;
    let reply_names = kind.segment_names(JoinSegment::Back, catalog.shards);
    let replies = Bins::open(store, reply_names, CHUNKS, catalog.shards)?;
    // The largest shard goes first, so that the threads finish at about the same time.
    shards.sort_by_cached_key(|&shard| Reverse(replies.bytes(shard)));
    let new_gatherer = || Gatherer {
        instances: &instances,
        object_only: &object_only,
        subject_count: 0,
        fraction_per_subject: 0,
        edges: RowSorter::new(job),
        rows: RowsWriter::new(store, 4 * part_bytes),
    };
    parallel::fold(shards.len(), new_gatherer, |gatherer, index| {
        let shard = shards[index];
        gatherer.subject_count = instances.range(shard).count();
        gatherer.fraction_per_subject = (1 << 32) / gatherer.subject_count.max(1) as u64;
        // A subject takes memory even if it gets no reply.
        let bytes = replies.bytes(shard).max(size_of::<Reply>() * gatherer.subject_count);
        replies.read_in_parts(shard, bytes.div_ceil(4 * part_bytes), 2 * part_bytes, gatherer)?;
        let mut out = SegmentWriter::create(store, &kind.segment_name(JoinSegment::Out, shard))?;
        gatherer.rows.save(&mut out)?;
        job.progress.advance(1);
        out.finish(&())
    })?;
    Ok(())
}

/// Reads the replies to one shard in *parts*, ranges of its subjects that fit the memory.
struct Gatherer<'a> {
    instances: &'a ShardOffsets,
    object_only: &'a ShardOffsets,
    /// The number of instances in the shard.
    subject_count: usize,
    /// [`PartReader`] assigns records to parts by a *fraction*, a number below 2³². A subject's
    /// fraction is its index times this.
    fraction_per_subject: u64,
    /// The edges of each subject of the current part.
    edges: RowSorter,
    /// The rows of the subjects of all earlier parts.
    rows: RowsWriter<Edge>,
}

impl PartReader for Gatherer<'_> {
    #[inline]
    fn locate(&self, records: &[u8]) -> (usize, u32) {
        let subject = records.first_chunk().map_or(0, |&subject| u32::from_le_bytes(subject));
        (size_of::<Reply>(), (u64::from(subject) * self.fraction_per_subject) as u32)
    }

    fn add(&mut self, replying_shard: usize, records: &[u8]) -> Result<()> {
        let first_instance = self.instances.range(replying_shard).start;
        let first_object_only =
            self.instances.total() + self.object_only.range(replying_shard).start;
        let first_subject_of_part = self.rows.len() as u32;
        for record in records.chunks_exact(size_of::<Reply>()) {
            let Reply { subject, predicate, object } = bytemuck::pod_read_unaligned(record);
            let first_id = if object.is_instance() { first_instance } else { first_object_only };
            let edge = Edge::new(predicate, first_id + object.index());
            self.edges.push(subject - first_subject_of_part, edge)?;
        }
        Ok(())
    }

    fn end_part(&mut self, end_fraction: u64) -> Result<()> {
        let end_subject =
            self.subject_count.min(end_fraction.div_ceil(self.fraction_per_subject) as usize);
        self.edges.drain(end_subject - self.rows.len(), |row| self.rows.push(row))
    }
}
