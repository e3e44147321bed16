//! The joined links or values, as mapped rows in both directions.

use bytemuck::{Pod, Zeroable};

use super::super::catalog::Catalog;
use super::super::key::Key;
use super::super::table::Starts;
use super::{Kind, Product};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{RowsRef, Section, Segment, Store, StoredRows};

/// The sections of `KIND-in-UNIT`. Its description is the number of its outsiders.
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

pub(super) fn outsiders(store: &Store, catalog: &Catalog, kind: Kind) -> Result<Starts> {
    Starts::of(catalog.units, |unit| {
        Segment::open(store, &kind.name(Product::In, unit))?.description()
    })
}

/// Rows are sorted, and have no repeats. Each direction is checked when it is opened, so a reader
/// of one does not pay for the other.
pub(crate) struct Graph<'a> {
    store: &'a Store,
    kind: Kind,
    pub instances: Starts,
    pub outsiders: Starts,
}

/// The rows by object of one unit.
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
    pub(in crate::ingest) fn open(store: &'a Store, catalog: &Catalog, kind: Kind) -> Result<Self> {
        let instances = Starts::of_table(store, catalog.units)?;
        Ok(Self { store, kind, instances, outsiders: outsiders(store, catalog, kind)? })
    }

    /// For each unit, a row for each of its instances.
    pub fn outgoing(&self) -> Result<Vec<StoredRows<Edge>>> {
        parallel::map(self.instances.units(), |unit| {
            StoredRows::load(&Segment::open(self.store, &self.kind.name(Product::Out, unit))?, 0)
        })
    }

    /// The key of the outsider at this place among them all.
    pub fn outsider_key(&self, outsider: u64) -> Result<Key> {
        let (unit, at) = self.outsiders.locate(outsider);
        Ok(Segment::open(self.store, &self.kind.name(Product::In, unit))?.section(OUTSIDER_KEYS)?
            [at])
    }

    pub fn incoming(&self) -> Result<Vec<Incoming>> {
        parallel::map(self.instances.units(), |unit| {
            let segment = Segment::open(self.store, &self.kind.name(Product::In, unit))?;
            Ok(Incoming {
                of_instances: StoredRows::load(&segment, OF_INSTANCES)?,
                of_outsiders: StoredRows::load(&segment, OF_OUTSIDERS)?,
                outsider_keys: segment.section(OUTSIDER_KEYS)?,
            })
        })
    }
}
