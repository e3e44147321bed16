//! The instance table: `group-UNIT` has the instances of one range of keys, in the order of keys.
//!
//! An instance's *node* is its place in all the units end to end.

use std::ops::Range;

use rkyv::{Archive, Deserialize, Serialize};

use super::attributes::Value;
use super::key::Key;
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{
    Buffer, RowsWriter, Section, Segment, SegmentWriter, Store, StoredRows, varint,
};

pub(super) const GROUP: &str = "group-";

/// Where each instance first appears.
const POSITIONS: usize = 0;
/// Rows of entries, each as a varint of its distance from the one before.
const ENTRIES: usize = 1;
const KEYS: usize = 3;
/// Rows of a rank and a text, which are empty for instances without a label.
const LABELS: usize = 4;
/// A varint for each repeated entry, row by row: its distinct values.
const REPEATS: usize = 6;
/// Rows of the values of attributes.
const ATTRIBUTES: usize = 7;
/// The hash of each object of the type predicate that is no class.
const ODD_CLASSES: usize = 9;
/// Rows like those of the labels. Format 2 lacks them.
const DESCRIPTIONS: usize = 10;
/// For each of the odd classes, the place of the instance that has it. Format 2 lacks it.
const ODD_CLASS_HOLDERS: usize = 12;

pub(super) fn unit_name(kind: &str, unit: usize) -> String {
    format!("{kind}{unit:03}")
}

/// Describes a unit.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Default)]
pub(super) struct UnitCounts {
    pub instances: u64,
    /// Without repeats, if the job keeps the links.
    pub triples: u64,
}

pub(super) struct TableWriter {
    pub positions: Buffer<u64>,
    pub entries: RowsWriter<u8>,
    pub keys: Buffer<Key>,
    pub labels: RowsWriter<u8>,
    pub repeats: Buffer<u8>,
    pub attributes: RowsWriter<Value>,
    pub odd_classes: Buffer<u64>,
    pub descriptions: RowsWriter<u8>,
    pub odd_class_holders: Buffer<u64>,
    pub triples: u64,
}

impl TableWriter {
    pub fn new(store: &Store, budget: usize) -> Self {
        Self {
            positions: Buffer::new(store, budget / 8),
            entries: RowsWriter::new(store, budget / 4),
            keys: Buffer::new(store, budget / 8),
            labels: RowsWriter::new(store, budget / 4),
            repeats: Buffer::new(store, budget / 16),
            attributes: RowsWriter::new(store, budget / 4),
            odd_classes: Buffer::new(store, budget / 16),
            descriptions: RowsWriter::new(store, budget / 4),
            odd_class_holders: Buffer::new(store, budget / 16),
            triples: 0,
        }
    }

    /// Publishes a unit, and starts over.
    pub fn save(&mut self, store: &Store, unit: usize) -> Result<()> {
        let counts = UnitCounts {
            instances: self.keys.len() as u64,
            triples: std::mem::take(&mut self.triples),
        };
        let mut out = SegmentWriter::create(store, &unit_name(GROUP, unit))?;
        self.positions.save(&mut out)?;
        self.entries.save(&mut out)?;
        self.keys.save(&mut out)?;
        self.labels.save(&mut out)?;
        self.repeats.save(&mut out)?;
        self.attributes.save(&mut out)?;
        self.odd_classes.save(&mut out)?;
        self.descriptions.save(&mut out)?;
        self.odd_class_holders.save(&mut out)?;
        out.finish(&counts)
    }
}

/// Decodes a row of entries.
#[inline]
pub(super) fn decode(mut row: &[u8], entries: &mut Vec<u32>) {
    entries.clear();
    let mut entry = 0;
    while !row.is_empty() {
        entry += varint::take(&mut row) as u32;
        entries.push(entry);
    }
}

/// A stored unit.
pub(crate) struct Unit(Segment);

impl Unit {
    pub fn open(store: &Store, unit: usize) -> Result<Self> {
        Segment::open(store, &unit_name(GROUP, unit)).map(Self)
    }

    /// Where its tables start. A unit of format 1 has several, of three sections and no more.
    fn tables(&self) -> impl Iterator<Item = usize> {
        (0..if self.0.version() == 1 { self.0.sections() } else { 1 }).step_by(3)
    }

    pub(super) fn counts(&self) -> Result<UnitCounts> {
        if self.0.version() > 1 {
            return self.0.description();
        }
        Ok(UnitCounts {
            instances: self.positions()?.iter().map(|own| own.len() as u64).sum(),
            triples: 0,
        })
    }

    pub(super) fn positions(&self) -> Result<Vec<Section<u64>>> {
        self.tables().map(|first| self.0.section(first + POSITIONS)).collect()
    }

    /// Visits each instance's entries.
    pub(super) fn each_row(&self, mut visit: impl FnMut(&[u32]) -> Result<()>) -> Result<()> {
        let mut entries = Vec::new();
        for first in self.tables() {
            for row in StoredRows::load(&self.0, first + ENTRIES)?.view().iter() {
                decode(row, &mut entries);
                visit(&entries)?;
            }
        }
        Ok(())
    }

    pub fn keys(&self) -> Result<Section<Key>> {
        self.0.section(KEYS)
    }

    pub fn odd_classes(&self) -> Result<Section<u64>> {
        self.0.section(ODD_CLASSES)
    }

    pub fn odd_class_holders(&self) -> Result<Option<Section<u64>>> {
        (self.0.sections() > ODD_CLASS_HOLDERS)
            .then(|| self.0.section(ODD_CLASS_HOLDERS))
            .transpose()
    }

    pub fn repeats(&self) -> Result<Section<u8>> {
        self.0.section(REPEATS)
    }

    pub fn attributes(&self) -> Result<StoredRows<Value>> {
        StoredRows::load(&self.0, ATTRIBUTES)
    }

    pub fn descriptions(&self) -> Result<Option<StoredRows<u8>>> {
        (self.0.version() >= 3).then(|| StoredRows::load(&self.0, DESCRIPTIONS)).transpose()
    }

    pub fn labels(&self) -> Result<StoredRows<u8>> {
        StoredRows::load(&self.0, LABELS)
    }
}

/// Things that are numbered unit by unit: where each unit's start, and then their end.
#[derive(Clone)]
pub(crate) struct Starts(Vec<u64>);

impl Starts {
    pub fn of(units: usize, count: impl Fn(usize) -> Result<u64> + Sync) -> Result<Self> {
        let mut starts = vec![0];
        parallel::map(units, count)?
            .iter()
            .for_each(|count| starts.push(starts[starts.len() - 1] + count));
        Ok(Self(starts))
    }

    /// Those of the instances.
    pub(super) fn of_table(store: &Store, units: usize) -> Result<Self> {
        Self::of(units, |unit| Ok(Unit::open(store, unit)?.counts()?.instances))
    }

    pub fn units(&self) -> usize {
        self.0.len() - 1
    }

    pub fn total(&self) -> u64 {
        self.0[self.units()]
    }

    #[inline]
    pub fn range(&self, unit: usize) -> Range<u64> {
        self.0[unit]..self.0[unit + 1]
    }

    /// The unit of a number, and its place there.
    #[inline]
    pub fn locate(&self, number: u64) -> (usize, usize) {
        let unit = self.0.partition_point(|&start| start <= number) - 1;
        (unit, (number - self.0[unit]) as usize)
    }

    /// Cuts a slice with a value for each number into those of the units.
    pub fn split<'v, T>(&self, mut values: &'v mut [T]) -> impl Iterator<Item = &'v mut [T]> {
        self.0
            .windows(2)
            .map(move |own| values.split_off_mut(..(own[1] - own[0]) as usize).unwrap_or_default())
    }
}
