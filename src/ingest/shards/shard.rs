//! The instance table: `group-SHARD` has the instances of one range of keys, in the order of keys.
//!
//! An instance's *node* is its place in all the shards end to end.

use std::ops::Range;

use rkyv::{Archive, Deserialize, Serialize};

use crate::error::Result;
use crate::ingest::model::key::Key;
use crate::ingest::tables::attributes::Value;
use crate::runtime::parallel;
use crate::store::{
    Buffer, RowsWriter, Section, Segment, SegmentWriter, Store, StoredRows, varint,
};

pub(crate) const GROUP: &str = "group-";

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
const UNNAMED_CLASSES: usize = 9;
/// Rows like those of the labels. Format 2 lacks them.
const DESCRIPTIONS: usize = 10;
/// For each of the unnamed classes, the place of the instance that has it. Format 2 lacks it.
const UNNAMED_CLASS_HOLDERS: usize = 12;

pub(crate) fn shard_name(kind: &str, shard: usize) -> String {
    format!("{kind}{shard:03}")
}

/// Describes a shard.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Default)]
pub(crate) struct ShardCounts {
    pub instances: u64,
    /// Without repeats, if the job keeps the links.
    pub triples: u64,
}

pub(crate) struct TableWriter {
    pub positions: Buffer<u64>,
    pub entries: RowsWriter<u8>,
    pub keys: Buffer<Key>,
    pub labels: RowsWriter<u8>,
    pub repeats: Buffer<u8>,
    pub attributes: RowsWriter<Value>,
    pub unnamed_classes: Buffer<u64>,
    pub descriptions: RowsWriter<u8>,
    pub unnamed_class_holders: Buffer<u64>,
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
            unnamed_classes: Buffer::new(store, budget / 16),
            descriptions: RowsWriter::new(store, budget / 4),
            unnamed_class_holders: Buffer::new(store, budget / 16),
            triples: 0,
        }
    }

    /// Publishes a shard, and starts over.
    pub fn save(&mut self, store: &Store, shard: usize) -> Result<()> {
        let counts = ShardCounts {
            instances: self.keys.len() as u64,
            triples: std::mem::take(&mut self.triples),
        };
        let mut out = SegmentWriter::create(store, &shard_name(GROUP, shard))?;
        self.positions.save(&mut out)?;
        self.entries.save(&mut out)?;
        self.keys.save(&mut out)?;
        self.labels.save(&mut out)?;
        self.repeats.save(&mut out)?;
        self.attributes.save(&mut out)?;
        self.unnamed_classes.save(&mut out)?;
        self.descriptions.save(&mut out)?;
        self.unnamed_class_holders.save(&mut out)?;
        out.finish(&counts)
    }
}

/// Decodes a row of entries.
#[inline]
pub(crate) fn decode(mut row: &[u8], entries: &mut Vec<u32>) {
    entries.clear();
    let mut entry = 0;
    while !row.is_empty() {
        entry += varint::take(&mut row) as u32;
        entries.push(entry);
    }
}

/// A stored shard.
pub(crate) struct Shard(Segment);

impl Shard {
    pub fn open(store: &Store, shard: usize) -> Result<Self> {
        Segment::open(store, &shard_name(GROUP, shard)).map(Self)
    }

    /// Where its tables start. A shard of format 1 has several, of three sections and no more.
    fn tables(&self) -> impl Iterator<Item = usize> {
        (0..if self.0.version() == 1 { self.0.sections() } else { 1 }).step_by(3)
    }

    pub(in crate::ingest) fn counts(&self) -> Result<ShardCounts> {
        if self.0.version() > 1 {
            return self.0.description();
        }
        Ok(ShardCounts {
            instances: self.positions()?.iter().map(|own| own.len() as u64).sum(),
            triples: 0,
        })
    }

    pub(in crate::ingest) fn positions(&self) -> Result<Vec<Section<u64>>> {
        self.tables().map(|first| self.0.section(first + POSITIONS)).collect()
    }

    /// Visits each instance's entries.
    pub(in crate::ingest) fn each_row(
        &self,
        mut visit: impl FnMut(&[u32]) -> Result<()>,
    ) -> Result<()> {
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

    pub fn unnamed_classes(&self) -> Result<Section<u64>> {
        self.0.section(UNNAMED_CLASSES)
    }

    pub fn unnamed_class_holders(&self) -> Result<Option<Section<u64>>> {
        (self.0.sections() > UNNAMED_CLASS_HOLDERS)
            .then(|| self.0.section(UNNAMED_CLASS_HOLDERS))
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

/// Things that are numbered shard by shard: where each shard's start, and then their end.
#[derive(Clone)]
pub(crate) struct ShardOffsets(Vec<u64>);

impl ShardOffsets {
    pub fn of(shards: usize, count: impl Fn(usize) -> Result<u64> + Sync) -> Result<Self> {
        let mut starts = vec![0];
        parallel::map(shards, count)?
            .iter()
            .for_each(|count| starts.push(starts[starts.len() - 1] + count));
        Ok(Self(starts))
    }

    /// Those of the instances.
    pub(in crate::ingest) fn of_table(store: &Store, shards: usize) -> Result<Self> {
        Self::of(shards, |shard| Ok(Shard::open(store, shard)?.counts()?.instances))
    }

    pub fn shards(&self) -> usize {
        self.0.len() - 1
    }

    pub fn total(&self) -> u64 {
        self.0[self.shards()]
    }

    #[inline]
    pub fn range(&self, shard: usize) -> Range<u64> {
        self.0[shard]..self.0[shard + 1]
    }

    /// The shard of a number, and its place there.
    #[inline]
    pub fn locate(&self, number: u64) -> (usize, usize) {
        let shard = self.0.partition_point(|&start| start <= number) - 1;
        (shard, (number - self.0[shard]) as usize)
    }

    /// Cuts a slice with a value for each number into those of the shards.
    pub fn split<'v, T>(&self, mut values: &'v mut [T]) -> impl Iterator<Item = &'v mut [T]> {
        self.0
            .windows(2)
            .map(move |own| values.split_off_mut(..(own[1] - own[0]) as usize).unwrap_or_default())
    }
}
