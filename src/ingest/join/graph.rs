//! Opens the result of the [join](super): adjacency lists of links or of values, in both
//! directions, mapped from the work directory.
//!
//! The nodes are the instances (subjects) and, numbered after them, the *object-only nodes*
//! (objects that are never a subject). Both are stored in *shards*, one for each range of keys
//! (their hashes).

use super::edge::Edge;
use super::kind::{JoinKind, JoinSegment};
use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::key::Key;
use crate::ingest::shards::shard_offsets::ShardOffsets;
use crate::runtime::parallel;
use crate::store::{RowsRef, Section, Segment, Store, StoredRows};

// The sections of `KIND-in-SHARD`, whose metadata is its number of object-only nodes. Rows take two
// sections.
const INSTANCE_ROWS: usize = 0;
const OBJECT_ONLY_ROWS: usize = 2;
const OBJECT_ONLY_KEYS: usize = 4;
/// The first section of `KIND-out-SHARD`.
const OUTGOING_ROWS: usize = 0;

/// Where the object-only nodes of each shard start among all object-only nodes.
pub(super) fn object_only_offsets(
    store: &Store,
    catalog: &Catalog,
    kind: JoinKind,
) -> Result<ShardOffsets> {
    ShardOffsets::of(catalog.shards, |shard| {
        Segment::open(store, &kind.segment_name(JoinSegment::In, shard))?.description()
    })
}

/// The graph of one kind. Its rows are sorted, and have no repeats. The checksums of a direction
/// are verified when that is opened, so a reader of one direction does not pay for the other.
pub(crate) struct Graph<'a> {
    store: &'a Store,
    kind: JoinKind,
    pub instances: ShardOffsets,
    /// The offsets of the object-only nodes. The id of such a node is its number here plus the
    /// number of instances.
    pub object_only: ShardOffsets,
}

impl<'a> Graph<'a> {
    pub(in crate::ingest) fn open(
        store: &'a Store,
        catalog: &Catalog,
        kind: JoinKind,
    ) -> Result<Self> {
        let instances = ShardOffsets::of_instances(store, catalog.shards)?;
        Ok(Self { store, kind, instances, object_only: object_only_offsets(store, catalog, kind)? })
    }

    fn open_segment(&self, segment: JoinSegment, shard: usize) -> Result<Segment> {
        Segment::open(self.store, &self.kind.segment_name(segment, shard))
    }

    /// For each shard, a row of outgoing edges for each of its instances.
    pub fn outgoing(&self) -> Result<Vec<StoredRows<Edge>>> {
        parallel::map(self.instances.shards(), |shard| {
            StoredRows::load(&self.open_segment(JoinSegment::Out, shard)?, OUTGOING_ROWS)
        })
    }

    /// For each shard, the incoming edges of its nodes.
    pub fn incoming(&self) -> Result<Vec<Incoming>> {
        parallel::map(self.instances.shards(), |shard| {
            let segment = self.open_segment(JoinSegment::In, shard)?;
            Ok(Incoming {
                instance_rows: StoredRows::load(&segment, INSTANCE_ROWS)?,
                object_only_rows: StoredRows::load(&segment, OBJECT_ONLY_ROWS)?,
                object_only_keys: segment.section(OBJECT_ONLY_KEYS)?,
            })
        })
    }

    /// The key of the object-only node that has this number among those nodes.
    pub fn object_only_key(&self, number: u64) -> Result<Key> {
        let (shard, index) = self.object_only.locate(number);
        Ok(self.open_segment(JoinSegment::In, shard)?.section(OBJECT_ONLY_KEYS)?[index])
    }
}

/// The incoming edges of the nodes of one shard.
pub(crate) struct Incoming {
    instance_rows: StoredRows<Edge>,
    object_only_rows: StoredRows<Edge>,
    /// The keys of the shard's object-only nodes, in ascending order.
    pub object_only_keys: Section<Key>,
}

impl Incoming {
    /// A row for each instance in the graph of links, and no row in the graph of values.
    pub fn of_instances(&self) -> RowsRef<'_, Edge> {
        self.instance_rows.view()
    }

    /// A row for each object-only node.
    pub fn of_object_only(&self) -> RowsRef<'_, Edge> {
        self.object_only_rows.view()
    }
}
