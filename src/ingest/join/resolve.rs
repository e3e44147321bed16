//! The first pass of the [join](super): gives each object an id, and stores its incoming edges.
//!
//! A thread takes one *shard*, a range of keys (hashes), and groups the statements that were sent
//! to it by object. It merges those objects with the sorted keys of the shard's instances, which
//! tells the instances (subjects) from the *object-only nodes*. For each statement, it then replies
//! to the subject's shard with the object's id.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};

use super::edge::Edge;
use super::kind::{JoinKind, JoinSegment};
use super::messages::{
    CHUNKS, LocalId, MOST_NODES_PER_SHARD, Reply, SentStatement, too_many_nodes,
};
use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::key::Key;
use crate::ingest::shards::shard::Shard;
use crate::ingest::shards::shard_offsets::ShardOffsets;
use crate::ingest::shards::sorter::{KeySorter, Keyed, part_bytes};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{BinWriter, Bins, Buffer, PartReader, RowsWriter, SegmentWriter, Store};

/// Writes `KIND-in-SHARD`, and `KIND-back-SHARD` if the job `needs_replies`, for each of `shards`.
pub(super) fn resolve(
    job: &Job<'_>,
    catalog: &Catalog,
    kind: JoinKind,
    mut shards: Vec<usize>,
    needs_replies: bool,
) -> Result<()> {
    let store = &job.store;
    let part_bytes = part_bytes(job);
    let instances = ShardOffsets::of_instances(store, catalog.shards)?;
    if (0..catalog.shards).any(|shard| instances.range(shard).count() > MOST_NODES_PER_SHARD) {
        return Err(too_many_nodes());
    }
    let sent_names = kind.segment_names(JoinSegment::Sent, catalog.shards);
    let sent = Bins::open(store, sent_names, CHUNKS, catalog.shards)?;
    // The largest shard goes first, so that the threads finish at about the same time.
    shards.sort_by_cached_key(|&shard| Reverse(sent.bytes(shard)));
    let new_buffers = || ThreadBuffers {
        statements: KeySorter::new(store, 3 * part_bytes),
        row: Buffer::new(store, part_bytes),
        rows: IncomingWriter::new(store, part_bytes),
    };
    parallel::fold(shards.len(), new_buffers, |buffers, index| {
        let shard = shards[index];
        let keys =
            (kind == JoinKind::Links).then(|| Shard::open(store, shard)?.keys()).transpose()?;
        let instance_keys = keys.as_deref().unwrap_or_default();
        let reply_name = kind.segment_name(JoinSegment::Back, shard);
        let reply_segment = needs_replies.then(|| SegmentWriter::create(store, &reply_name));
        let replies = reply_segment.transpose()?.map(|out| ReplyWriter {
            instances: &instances,
            scatter: BinWriter::new(store, catalog.shards, 2 * part_bytes),
            out,
        });
        let mut resolver =
            Resolver { kind, instances: &instances, instance_keys, buffers, replies };
        let parts = sent.bytes(shard).div_ceil(2 * part_bytes);
        sent.read_in_parts(shard, parts, 2 * part_bytes, &mut resolver)?;
        resolver.replies.map(ReplyWriter::finish).transpose()?;

        let mut out = SegmentWriter::create(store, &kind.segment_name(JoinSegment::In, shard))?;
        let object_only_count = buffers.rows.save(instance_keys.len(), &mut out)?;
        job.progress.advance(1);
        out.finish(&object_only_count)
    })?;
    Ok(())
}

/// An incoming edge with the key that it is grouped by.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct EdgeOfObject {
    /// The halves of the key. A `Key` would need padding.
    key: [u64; 2],
    edge: Edge,
}

impl Keyed for EdgeOfObject {
    #[inline(always)]
    fn key(&self) -> Key {
        bytemuck::cast(self.key)
    }
}

/// What a thread reuses from shard to shard.
struct ThreadBuffers {
    /// The statements of the current *part*, a range of keys that fits the memory.
    statements: KeySorter<EdgeOfObject>,
    /// The incoming edges of one object.
    row: Buffer<Edge>,
    rows: IncomingWriter,
}

/// Reads the statements that were sent to one shard.
struct Resolver<'a> {
    kind: JoinKind,
    instances: &'a ShardOffsets,
    /// The keys of the shard's instances. It is empty for values, as no value is an instance.
    instance_keys: &'a [Key],
    buffers: &'a mut ThreadBuffers,
    replies: Option<ReplyWriter<'a>>,
}

impl PartReader for Resolver<'_> {
    #[inline]
    fn locate(&self, mut records: &[u8]) -> (usize, u32) {
        let object = SentStatement::take_object(self.kind, &mut records);
        (SentStatement::stored_bytes(self.kind), object.fraction_of_bin(self.instances.shards()))
    }

    fn add(&mut self, sending_shard: usize, records: &[u8]) -> Result<()> {
        let first_subject = self.instances.range(sending_shard).start;
        for record in records.chunks_exact(SentStatement::stored_bytes(self.kind)) {
            let SentStatement { object: Key(object), predicate, subject } =
                SentStatement::decode(self.kind, record);
            // A value is a separate node for each predicate, so the predicate is put in unused bits
            // of the value's key.
            let grouping_key = match self.kind {
                JoinKind::Links => object,
                JoinKind::Values => object | u128::from(predicate) << 32,
            };
            let edge = Edge::new(predicate, first_subject + u64::from(subject));
            self.buffers
                .statements
                .push(EdgeOfObject { key: bytemuck::cast(grouping_key), edge })?;
        }
        Ok(())
    }

    fn end_part(&mut self, _: u64) -> Result<()> {
        let ThreadBuffers { statements, row, rows } = &mut *self.buffers;
        for of_object in statements.take_sorted()?.chunk_by(|left, right| left.key == right.key) {
            let key = match self.kind {
                JoinKind::Links => of_object[0].key(),
                // A value that only one instance has connects nothing, and so gets no id.
                JoinKind::Values if of_object.len() == 1 => continue,
                JoinKind::Values => Key::of_hash(of_object[0].key().hash()),
            };
            row.clear();
            for statement in of_object {
                row.push(statement.edge)?;
            }
            let edges = row.all()?;
            edges.sort_unstable();
            let object = rows.push(key, edges, self.instance_keys)?;
            if let Some(replies) = &mut self.replies {
                replies.reply(object, edges)?;
            }
        }
        Ok(())
    }
}

/// The content of `KIND-in-SHARD`: a row of incoming edges for each node of a shard.
struct IncomingWriter {
    instance_rows: RowsWriter<Edge>,
    object_only_rows: RowsWriter<Edge>,
    object_only_keys: Buffer<Key>,
}

impl IncomingWriter {
    fn new(store: &Store, part_bytes: usize) -> Self {
        Self {
            instance_rows: RowsWriter::new(store, part_bytes),
            object_only_rows: RowsWriter::new(store, part_bytes),
            object_only_keys: Buffer::new(store, part_bytes / 2),
        }
    }

    /// Stores the row of an object, and returns its id. Objects must come in the order of their
    /// keys. The instances that are passed on the way get empty rows.
    #[inline(always)]
    fn push(&mut self, key: Key, row: &[Edge], instance_keys: &[Key]) -> Result<LocalId> {
        while instance_keys.get(self.instance_rows.len()).is_some_and(|&instance| instance < key) {
            self.instance_rows.end_row()?;
        }
        let is_instance = instance_keys.get(self.instance_rows.len()) == Some(&key);
        let rows = if is_instance {
            &mut self.instance_rows
        } else {
            self.object_only_keys.push(key)?;
            &mut self.object_only_rows
        };
        let id = LocalId::new(rows.len(), is_instance).ok_or_else(too_many_nodes)?;
        rows.push(row)?;
        Ok(id)
    }

    /// Writes the sections, with an empty row for each instance that has none yet. Returns the
    /// number of object-only nodes.
    fn save(&mut self, instance_count: usize, out: &mut SegmentWriter) -> Result<u64> {
        while self.instance_rows.len() < instance_count {
            self.instance_rows.end_row()?;
        }
        let object_only_count = self.object_only_keys.len() as u64;
        self.instance_rows.save(out)?;
        self.object_only_rows.save(out)?;
        self.object_only_keys.save(out)?;
        Ok(object_only_count)
    }
}

/// Writes `KIND-back-SHARD`.
struct ReplyWriter<'a> {
    instances: &'a ShardOffsets,
    scatter: BinWriter,
    out: SegmentWriter,
}

impl ReplyWriter<'_> {
    /// Tells the subject of each of an object's incoming edges the object's id.
    #[inline(always)]
    fn reply(&mut self, object: LocalId, incoming: &[Edge]) -> Result<()> {
        for edge in incoming {
            let (shard, subject) = self.instances.locate(edge.end());
            let reply = Reply { subject: subject as u32, predicate: edge.predicate(), object };
            let chunk = self.scatter.buffer_for(shard, size_of::<Reply>(), &mut self.out)?;
            chunk.extend_from_slice(bytemuck::bytes_of(&reply));
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        self.scatter.finish(&mut self.out)?;
        self.out.finish(&())
    }
}
