//! The stored form of the *instance table*, which has a row for each instance (subject).
//!
//! The *segment* (file of the work directory) `group-SHARD` has the instances of one *shard*, a
//! range of keys (hashes), in the order of their keys. It is stored column by column, so a reader
//! maps only the columns that it needs. An instance's *node* is its number in all the shards end to
//! end.

use rkyv::{Archive, Deserialize, Serialize};

use crate::error::Result;
use crate::ingest::model::key::Key;
use crate::ingest::model::value::Value;
use crate::store::{
    Buffer, RowsWriter, Section, Segment, SegmentWriter, Store, StoredRows, varint,
};

/// The prefix of the segments' names.
pub(crate) const GROUP: &str = "group-";

// The sections of a segment, each named as its field of `ShardWriter` is. Rows take two sections.
const POSITIONS: usize = 0;
const ENTRIES: usize = 1;
const KEYS: usize = 3;
const LABELS: usize = 4;
const REPEATS: usize = 6;
const ATTRIBUTES: usize = 7;
const UNNAMED_CLASSES: usize = 9;
const DESCRIPTIONS: usize = 10;
const UNNAMED_CLASS_HOLDERS: usize = 12;

/// The bytes that are reserved for what a segment has beside its large columns.
const FRAME_BYTES: usize = 4096;

/// A segment of format 1 holds several tables, each with only the positions and the entries.
const SECTIONS_PER_FORMAT_1_TABLE: usize = 3;

/// The name of a shard's segment among those whose names start with `prefix`.
pub(crate) fn shard_name(prefix: &str, shard: usize) -> String {
    format!("{prefix}{shard:03}")
}

/// The metadata of a shard's segment.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Default)]
pub(crate) struct ShardCounts {
    pub instances: u64,
    /// The number of distinct statements. It is right only if the job keeps the links.
    pub triples: u64,
}

/// The columns of the shard that is being written.
pub(crate) struct ShardWriter {
    /// For each instance, its *position*: the number of its first
    /// [subject record](crate::ingest::runs::record) in the whole input.
    pub positions: Buffer<u64>,
    /// For each instance, its [profile entries](crate::ingest::ProfileEntry) in ascending order,
    /// each as a varint of its difference from the one before.
    pub entries: RowsWriter<u8>,
    pub keys: Buffer<Key>,
    /// For each instance, its label as a [ranked text](crate::ingest::model::label), or nothing.
    pub labels: RowsWriter<u8>,
    /// For each entry that has several distinct values, a varint of how many, in the order of the
    /// entries.
    pub repeats: Buffer<u8>,
    /// For each instance, its values of [attributes](crate::ingest::tables::attributes).
    pub attributes: RowsWriter<Value>,
    /// The hash of the object of each type statement whose object is not the IRI of a class.
    pub unnamed_classes: Buffer<u64>,
    /// For each instance, its description in the form of a label. Format 2 lacks this column.
    pub descriptions: RowsWriter<u8>,
    /// For each of `unnamed_classes`, the index of the instance that has it. Format 2 lacks this
    /// column.
    pub unnamed_class_holders: Buffer<u64>,
    pub triples: u64,
}

impl ShardWriter {
    /// A column moves from the heap to a file when it outgrows its share of `budget` bytes.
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

    /// Writes the shard's segment, and leaves the writer empty for the next one.
    pub fn save(&mut self, store: &Store, shard: usize) -> Result<()> {
        let counts = ShardCounts {
            instances: self.positions.len() as u64,
            triples: std::mem::take(&mut self.triples),
        };
        let mut out = SegmentWriter::create(store, &shard_name(GROUP, shard))?;
        let large_columns = [
            self.positions.bytes(),
            self.entries.bytes(),
            self.keys.bytes(),
            self.labels.bytes(),
            self.repeats.bytes(),
            self.attributes.bytes(),
            self.descriptions.bytes(),
        ];
        out.reserve((large_columns.iter().sum::<usize>() + FRAME_BYTES) as u64)?;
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

/// Sets `entries` to the prefix sums of the varints in `row`.
#[inline]
fn decode_entries(mut row: &[u8], entries: &mut Vec<u32>) {
    entries.clear();
    let mut entry = 0;
    while !row.is_empty() {
        entry += varint::take(&mut row) as u32;
        entries.push(entry);
    }
}

/// A stored shard. [`ShardWriter`] describes its columns.
pub(crate) struct Shard {
    segment: Segment,
}

impl Shard {
    pub fn open(store: &Store, shard: usize) -> Result<Self> {
        Ok(Self { segment: Segment::open(store, &shard_name(GROUP, shard))? })
    }

    /// The first section of each table. Only format 1 has more than one table in a shard.
    fn table_starts(&self) -> impl Iterator<Item = usize> {
        let end = if self.segment.version() == 1 { self.segment.sections() } else { 1 };
        (0..end).step_by(SECTIONS_PER_FORMAT_1_TABLE)
    }

    pub fn counts(&self) -> Result<ShardCounts> {
        if self.segment.version() > 1 {
            return self.segment.description();
        }
        let instances = self.positions()?.iter().map(|table| table.len() as u64).sum();
        Ok(ShardCounts { instances, triples: 0 })
    }

    /// The column of positions of each table in the shard.
    pub fn positions(&self) -> Result<Vec<Section<u64>>> {
        self.table_starts().map(|start| self.segment.section(start + POSITIONS)).collect()
    }

    /// Visits the profile entries of each instance.
    pub fn visit_entries(&self, mut visit: impl FnMut(&[u32]) -> Result<()>) -> Result<()> {
        let mut entries = Vec::new();
        for start in self.table_starts() {
            for row in StoredRows::load(&self.segment, start + ENTRIES)?.view().iter() {
                decode_entries(row, &mut entries);
                visit(&entries)?;
            }
        }
        Ok(())
    }

    pub fn keys(&self) -> Result<Section<Key>> {
        self.segment.section(KEYS)
    }

    pub fn unnamed_classes(&self) -> Result<Section<u64>> {
        self.segment.section(UNNAMED_CLASSES)
    }

    pub fn unnamed_class_holders(&self) -> Result<Option<Section<u64>>> {
        let has_column = self.segment.sections() > UNNAMED_CLASS_HOLDERS;
        has_column.then(|| self.segment.section(UNNAMED_CLASS_HOLDERS)).transpose()
    }

    pub fn repeats(&self) -> Result<Section<u8>> {
        self.segment.section(REPEATS)
    }

    pub fn attributes(&self) -> Result<StoredRows<Value>> {
        StoredRows::load(&self.segment, ATTRIBUTES)
    }

    pub fn descriptions(&self) -> Result<Option<StoredRows<u8>>> {
        let has_column = self.segment.version() >= 3;
        has_column.then(|| StoredRows::load(&self.segment, DESCRIPTIONS)).transpose()
    }

    pub fn labels(&self) -> Result<StoredRows<u8>> {
        StoredRows::load(&self.segment, LABELS)
    }
}
