//! Brings together the [records](crate::ingest::runs::record) that all threads wrote about each
//! subject, and hands each subject's sorted [facts](super::node_facts) to the [`RowWriter`].
//!
//! Records were spread over 512 *partitions* by their key, the hash of their node. A thread takes a
//! *shard*, a range of partitions, and reads each partition in *parts* that fit its memory. Within
//! a part, the subject records and the object records are each sorted by key, and are then merged.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};

use super::kept_values::KeptValues;
use super::node_facts::{BestTexts, NodeFacts};
use super::row_writer::RowWriter;
use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::key::{Key, PARTITIONS};
use crate::ingest::model::needs::Needs;
use crate::ingest::runs::record::{Record, UNNUMBERED};
use crate::ingest::runs::segments::{self, CHUNKS, SPILL};
use crate::ingest::shards::sorter::{KeySorter, Keyed, part_bytes};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Bins, Buffer, PartReader};

/// A subject record's *position* is its number in the whole input. This stands in for that of a
/// record with only a description, which does not put its subject in the instance table.
const NO_POSITION: u64 = u64::MAX;

/// Writes the [instance table](crate::ingest::shards::shard) of each of `shards`, on all threads.
pub(crate) fn group_shards(
    job: &Job<'_>,
    catalog: &Catalog,
    keep: Needs,
    mut shards: Vec<usize>,
) -> Result<()> {
    if shards.is_empty() {
        return Ok(());
    }
    job.stage("ingest", Some(shards.len() as u64));
    let part_bytes = part_bytes(job);
    let spill_names = segments::names(SPILL, &catalog.runs);
    let records = Bins::open(&job.store, spill_names, CHUNKS, PARTITIONS)?;
    let partitions_of = |shard| parallel::piece(shard, PARTITIONS / catalog.shards, PARTITIONS);
    // The largest shard goes first, so that the threads finish at about the same time.
    shards.sort_by_cached_key(|&shard| {
        Reverse(partitions_of(shard).map(|partition| records.bytes(partition)).sum::<usize>())
    });
    let kept_values = KeptValues::new(&job.store, catalog)?;
    let new_grouper = || Grouper {
        catalog,
        records: Buffer::new(&job.store, part_bytes),
        subjects: KeySorter::new(&job.store, 2 * part_bytes),
        objects: KeySorter::new(&job.store, part_bytes),
        facts: NodeFacts::new(&job.store, part_bytes),
        rows: RowWriter::new(job, catalog, &kept_values, keep),
    };
    parallel::fold(shards.len(), new_grouper, |grouper, index| {
        let shard = shards[index];
        grouper.rows.begin_shard(job, shard)?;
        for partition in partitions_of(shard) {
            let parts = records.bytes(partition).div_ceil(part_bytes);
            records.read_in_parts(partition, parts, 2 * part_bytes, grouper)?;
        }
        grouper.rows.finish_shard(job, shard)
    })?;
    Ok(())
}

/// A subject record, whose facts are still encoded.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SubjectRecord {
    /// The subject's key, tagged with the number of the record's [run](crate::ingest::runs).
    tagged_key: TaggedKey,
    /// The record's position in the whole input, or [`NO_POSITION`].
    position: u64,
    /// Where the facts are in [`Grouper::records`]: the start, and in the low bits the length.
    facts: u64,
}

impl SubjectRecord {
    /// The facts of a record take a few KiB at most.
    const LENGTH_BITS: u32 = 20;

    #[inline(always)]
    fn locate_facts(start: usize, len: usize) -> u64 {
        (start as u64) << Self::LENGTH_BITS | len as u64
    }

    #[inline(always)]
    fn facts<'a>(&self, records: &'a [u8]) -> &'a [u8] {
        let len = self.facts & ((1 << Self::LENGTH_BITS) - 1);
        &records[(self.facts >> Self::LENGTH_BITS) as usize..][..len as usize]
    }
}

impl Keyed for SubjectRecord {
    #[inline(always)]
    fn key(&self) -> Key {
        self.tagged_key.key()
    }
}

/// A node's key, with a number in its low 32 bits, which keys leave unused.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct TaggedKey(u128);

impl TaggedKey {
    #[inline(always)]
    fn new(key: Key, tag: u32) -> Self {
        Self(key.0 | u128::from(tag))
    }

    #[inline(always)]
    fn tag(self) -> u32 {
        self.0 as u32
    }
}

impl Keyed for TaggedKey {
    #[inline(always)]
    fn key(&self) -> Key {
        Key(self.0 >> u32::BITS << u32::BITS)
    }
}

/// One thread's state while it reads a part.
struct Grouper<'a> {
    catalog: &'a Catalog,
    /// A copy of the records of the part.
    records: Buffer<u8>,
    subjects: KeySorter<SubjectRecord>,
    /// The key of each object record, tagged with the number of the item that says "is an object of
    /// this predicate".
    objects: KeySorter<TaggedKey>,
    facts: NodeFacts,
    rows: RowWriter<'a>,
}

impl PartReader for Grouper<'_> {
    #[inline]
    fn locate(&self, records: &[u8]) -> (usize, u32) {
        let mut later_records = records;
        let (key, _) = Record::take(&mut later_records);
        (records.len() - later_records.len(), key.fraction_of_bin(PARTITIONS))
    }

    fn add(&mut self, run: usize, mut records: &[u8]) -> Result<()> {
        let catalog = self.catalog;
        let merged_items = catalog.item_numbers.view().row(run);
        let block_positions =
            catalog.block_positions.as_ref().map_or(&[][..], |rows| rows.view().row(run));
        self.records.extend_from_slice(records)?;
        while !records.is_empty() {
            match Record::take(&mut records) {
                (key, Record::Object { item }) => {
                    self.objects.push(TaggedKey::new(key, merged_items[item as usize]))?
                }
                (key, Record::Subject { block, number, facts }) => {
                    let position = match number {
                        UNNUMBERED => NO_POSITION,
                        _ => block_positions[block as usize] + number,
                    };
                    // The facts are the end of their record.
                    let start = self.records.len() - records.len() - facts.len();
                    self.subjects.push(SubjectRecord {
                        tagged_key: TaggedKey::new(key, run as u32),
                        position,
                        facts: SubjectRecord::locate_facts(start, facts.len()),
                    })?;
                }
            }
        }
        Ok(())
    }

    fn end_part(&mut self, _: u64) -> Result<()> {
        let records = self.records.all()?;
        let merged_items = self.catalog.item_numbers.view();
        let mut objects = self.objects.take_sorted()?.iter().peekable();
        for of_subject in
            self.subjects.take_sorted()?.chunk_by(|left, right| left.key() == right.key())
        {
            let key = of_subject[0].key();
            let mut position = NO_POSITION;
            let mut texts = BestTexts::default();
            self.facts.clear();
            for record in of_subject {
                position = position.min(record.position);
                let run = record.tagged_key.tag() as usize;
                self.facts.add_encoded(record.facts(records), merged_items.row(run), &mut texts)?;
            }
            // The objects that are passed over here are never a subject.
            while let Some(object) = objects.next_if(|object| object.key() <= key) {
                if object.key() == key {
                    self.facts.add_item(object.tag())?;
                }
            }
            if position != NO_POSITION {
                self.rows.write(key, position, self.facts.sorted()?, texts)?;
            }
        }
        self.records.clear();
        Ok(())
    }
}
