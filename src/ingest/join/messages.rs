//! The two records that *shards* (ranges of keys, the hashes of nodes) exchange during the
//! [join](super).
//!
//! A subject's shard sends a [`SentStatement`] to the shard of the object, which answers with a
//! [`Reply`]. Each shard writes one segment (file), with a bin for each receiving shard. The
//! receiver thus knows who wrote a record, and a node is given just by its index within its shard.

use bytemuck::{Pod, Zeroable};

use super::kind::{JoinKind, JoinSegment};
use crate::error::{Error, Result};
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::key::Key;
use crate::ingest::shards::sorter::part_bytes;
use crate::job::Job;
use crate::store::{BinWriter, SegmentWriter};

/// The section of a segment of messages that says where its bins are.
pub(super) const CHUNKS: usize = 0;

/// A shard has at most this many instances (subjects), and as many object-only nodes. The ids of
/// all shards then fit in an [`Edge`](super::Edge).
pub(super) const MOST_NODES_PER_SHARD: usize = 1 << 27;

pub(super) fn too_many_nodes() -> Error {
    Error::Limit("the input has over 2³⁶ distinct subjects or objects; split it".into())
}

/// A record of `KIND-sent-SHARD`. Only the significant bytes of the key are stored.
pub(super) struct SentStatement {
    pub object: Key,
    pub predicate: u32,
    /// The subject's index in the sending shard.
    pub subject: u32,
}

impl SentStatement {
    #[inline]
    pub fn stored_bytes(kind: JoinKind) -> usize {
        let key_bytes = match kind {
            JoinKind::Links => Key::NODE_BYTES,
            JoinKind::Values => Key::VALUE_BYTES,
        };
        key_bytes + 2 * size_of::<u32>()
    }

    #[inline]
    fn put(self, kind: JoinKind, out: &mut Vec<u8>) {
        match kind {
            JoinKind::Links => self.object.put::<{ Key::NODE_BYTES }>(out),
            JoinKind::Values => self.object.put::<{ Key::VALUE_BYTES }>(out),
        }
        out.extend_from_slice(bytemuck::bytes_of(&[self.predicate, self.subject]));
    }

    /// Reads just the key of the object off the front of `input`.
    #[inline(always)]
    pub fn take_object(kind: JoinKind, input: &mut &[u8]) -> Key {
        match kind {
            JoinKind::Links => Key::take::<{ Key::NODE_BYTES }>(input),
            JoinKind::Values => Key::take::<{ Key::VALUE_BYTES }>(input),
        }
    }

    /// Decodes a slice that is exactly one record.
    #[inline(always)]
    pub fn decode(kind: JoinKind, mut record: &[u8]) -> Self {
        let object = Self::take_object(kind, &mut record);
        let [predicate, subject]: [u32; 2] = bytemuck::pod_read_unaligned(record);
        Self { object, predicate, subject }
    }
}

/// Writes `KIND-sent-SHARD`.
pub(crate) struct Sender {
    kind: JoinKind,
    shards: usize,
    scatter: BinWriter,
    out: SegmentWriter,
}

impl Sender {
    pub fn new(job: &Job<'_>, catalog: &Catalog, kind: JoinKind, shard: usize) -> Result<Self> {
        let scatter = BinWriter::new(&job.store, catalog.shards, 2 * part_bytes(job));
        let out = SegmentWriter::create(&job.store, &kind.segment_name(JoinSegment::Sent, shard))?;
        Ok(Self { kind, shards: catalog.shards, scatter, out })
    }

    /// Sends a statement to its object's shard. `subject` is an index in the sender's shard.
    #[inline]
    pub fn send(&mut self, object: Key, predicate: u32, subject: usize) -> Result<()> {
        let bytes = SentStatement::stored_bytes(self.kind);
        let chunk = self.scatter.buffer_for(object.bin(self.shards), bytes, &mut self.out)?;
        SentStatement { object, predicate, subject: subject as u32 }.put(self.kind, chunk);
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.scatter.finish(&mut self.out)?;
        self.out.finish(&())
    }
}

/// An object's id within its shard: twice its index, plus 1 if it is an instance. Instances and
/// object-only nodes are indexed separately.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct LocalId(u32);

impl LocalId {
    /// Returns `None` if the shard has too many nodes.
    #[inline]
    pub fn new(index: usize, is_instance: bool) -> Option<Self> {
        (index < MOST_NODES_PER_SHARD).then_some(Self((index as u32) << 1 | u32::from(is_instance)))
    }

    #[inline]
    pub fn index(self) -> u64 {
        u64::from(self.0 >> 1)
    }

    #[inline]
    pub fn is_instance(self) -> bool {
        self.0 & 1 == 1
    }
}

/// A record of `KIND-back-SHARD`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Reply {
    /// The subject's index in the receiving shard.
    pub subject: u32,
    pub predicate: u32,
    /// The object's id in the replying shard.
    pub object: LocalId,
}
