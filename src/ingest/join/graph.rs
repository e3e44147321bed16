//! The joined links or values, as mapped rows in both directions.

use bytemuck::{Pod, Zeroable};

use super::{JoinKind, Product};
use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::key::Key;
use crate::ingest::shards::shard::ShardOffsets;
use crate::runtime::parallel;
use crate::store::{RowsRef, Section, Segment, Store, StoredRows};

/// The sections of `KIND-in-SHARD`. Its description is the number of its outsiders.
const OF_INSTANCES: usize = 0;
const OF_OUTSIDERS: usize = 2;
const OUTSIDER_KEYS: usize = 4;

/// A predicate and the id of the other end. They sort in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Edge(pub(super) u64);

impl Edge {
    const END_BITS: u32 = 37;

    #[inline]
    pub fn new(predicate: u32, end: u64) -> Self {
        Self(u64::from(predicate) << Self::END_BITS | end)
    }

    #[inline]
    pub fn predicate(self) -> u32 {
        (self.0 >> Self::END_BITS) as u32
    }

    #[inline]
    pub fn end(self) -> u64 {
        self.0 & ((1 << Self::END_BITS) - 1)
    }
}

pub(super) fn outsiders(store: &Store, catalog: &Catalog, kind: JoinKind) -> Result<ShardOffsets> {
    ShardOffsets::of(catalog.shards, |shard| {
        Segment::open(store, &kind.name(Product::In, shard))?.description()
    })
}

/// Rows are sorted, and have no repeats. Each direction is checked when it is opened, so a reader
/// of one does not pay for the other.
pub(crate) struct Graph<'a> {
    store: &'a Store,
    kind: JoinKind,
    pub instances: ShardOffsets,
    pub outsiders: ShardOffsets,
}

/// The rows by object of one shard.
pub(crate) struct Incoming {
    of_instances: StoredRows<Edge>,
    of_outsiders: StoredRows<Edge>,
    pub outsider_keys: Section<Key>,
}

impl Incoming {
    /// A row for each instance if the ends are links, and none if they are values.
    pub fn of_instances(&self) -> RowsRef<'_, Edge> {
        self.of_instances.view()
    }

    pub fn of_outsiders(&self) -> RowsRef<'_, Edge> {
        self.of_outsiders.view()
    }
}

impl<'a> Graph<'a> {
    pub(in crate::ingest) fn open(
        store: &'a Store,
        catalog: &Catalog,
        kind: JoinKind,
    ) -> Result<Self> {
        let instances = ShardOffsets::of_table(store, catalog.shards)?;
        Ok(Self { store, kind, instances, outsiders: outsiders(store, catalog, kind)? })
    }

    /// For each shard, a row for each of its instances.
    pub fn outgoing(&self) -> Result<Vec<StoredRows<Edge>>> {
        parallel::map(self.instances.shards(), |shard| {
            StoredRows::load(&Segment::open(self.store, &self.kind.name(Product::Out, shard))?, 0)
        })
    }

    /// The key of the outsider at this place among them all.
    pub fn outsider_key(&self, outsider: u64) -> Result<Key> {
        let (shard, at) = self.outsiders.locate(outsider);
        Ok(Segment::open(self.store, &self.kind.name(Product::In, shard))?
            .section(OUTSIDER_KEYS)?[at])
    }

    pub fn incoming(&self) -> Result<Vec<Incoming>> {
        parallel::map(self.instances.shards(), |shard| {
            let segment = Segment::open(self.store, &self.kind.name(Product::In, shard))?;
            Ok(Incoming {
                of_instances: StoredRows::load(&segment, OF_INSTANCES)?,
                of_outsiders: StoredRows::load(&segment, OF_OUTSIDERS)?,
                outsider_keys: segment.section(OUTSIDER_KEYS)?,
            })
        })
    }
}
