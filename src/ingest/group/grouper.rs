//! Brings together the [records](crate::ingest::runs::record) that all threads wrote about each
//! subject, and hands each subject's sorted facts to the [`RowWriter`].
//!
//! Records were spread over 512 *partitions* by their key, the hash of their node. A thread takes a
//! *shard*, a range of partitions, and reads each partition in *parts* that fit its memory. Within
//! a part, a hash table numbers the nodes, and a counting sort groups the facts by node.

use std::cmp::Reverse;

use super::kept_values::KeptValues;
use super::packed_fact::{DESCRIPTION, LABEL, PackedFact, UNNAMED_CLASS, ValueBuffer};
use super::row_writer::RowWriter;
use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::key::{Key, PARTITIONS};
use crate::ingest::model::needs::Needs;
use crate::ingest::runs::record::{Fact, Record, UNNUMBERED};
use crate::ingest::runs::segments::{self, CHUNKS, SPILL};
use crate::ingest::shards::sorter::{KeyNumbering, RowSorter, part_bytes};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Bins, PartReader};

/// The position of a node that is no instance: it is only an object, or has only a description.
const NO_POSITION: u64 = u64::MAX;

/// Writes the instance table of each of `shards`, on all threads.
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
    // The largest shard goes first, so that no thread is left alone with it at the end.
    shards.sort_by_cached_key(|&shard| {
        Reverse(partitions_of(shard).map(|partition| records.bytes(partition)).sum::<usize>())
    });
    let kept_values: Vec<KeptValues<'_>> =
        catalog.vocabulary.items.iter().map(|item| KeptValues::of(item, catalog)).collect();
    let new_grouper = || Grouper {
        catalog,
        kept_values: &kept_values,
        nodes: KeyNumbering::default(),
        first_positions: Vec::new(),
        facts: RowSorter::new(job),
        values: ValueBuffer::new(&job.store, part_bytes),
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

/// One thread's state while it reads a part.
struct Grouper<'a> {
    catalog: &'a Catalog,
    /// The values that each item keeps.
    kept_values: &'a [KeptValues<'a>],
    /// Numbers the nodes of the part.
    nodes: KeyNumbering,
    /// For each node, the position in the whole input of its first subject record.
    first_positions: Vec<u64>,
    /// The [`PackedFact`]s of each node.
    facts: RowSorter,
    values: ValueBuffer,
    rows: RowWriter<'a>,
}

impl Grouper<'_> {
    /// Adds encoded facts to a node. `merged_items` has the merged number of each item of their
    /// run.
    #[inline(always)]
    fn add_facts(&mut self, node: u32, mut facts: &[u8], merged_items: &[u32]) -> Result<()> {
        while !facts.is_empty() {
            let packed = match Fact::take(&mut facts) {
                Fact::Item(item) => PackedFact::without_value(merged_items[item as usize]),
                Fact::Value(item, key) | Fact::Link(item, key) => {
                    self.values.add_key(merged_items[item as usize], key)?
                }
                Fact::Fingerprint(item, key) => {
                    let item = merged_items[item as usize];
                    if self.kept_values[item as usize].contains(key) {
                        self.values.add_key(item, key)?
                    } else {
                        PackedFact::without_value(item)
                    }
                }
                Fact::UnnamedClass(key) => self.values.add_key(UNNAMED_CLASS, key)?,
                Fact::Label(text) => self.values.add_text(LABEL, text)?,
                Fact::Description(text) => self.values.add_text(DESCRIPTION, text)?,
            };
            self.facts.push(node, packed.0)?;
        }
        Ok(())
    }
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
        while !records.is_empty() {
            let (Key(key), record) = Record::take(&mut records);
            let node = self.nodes.number(key);
            if node as usize == self.first_positions.len() {
                self.first_positions.push(NO_POSITION);
            }
            match record {
                Record::Object { item } => {
                    let incoming = PackedFact::without_value(merged_items[item as usize]);
                    self.facts.push(node, incoming.0)?;
                }
                Record::Subject { block, number, facts } => {
                    if number != UNNUMBERED {
                        let position = block_positions[block as usize] + number;
                        let first_position = &mut self.first_positions[node as usize];
                        *first_position = position.min(*first_position);
                    }
                    self.add_facts(node, facts, merged_items)?;
                }
            }
        }
        Ok(())
    }

    fn end_part(&mut self, _: u64) -> Result<()> {
        let values = self.values.view()?;
        let instances =
            self.nodes.sorted(|node| self.first_positions[node as usize] != NO_POSITION);
        self.facts.drain(instances, |key, node, facts| {
            let position = self.first_positions[node as usize];
            self.rows.write(Key(key), position, bytemuck::cast_slice(facts), values)
        })?;
        self.nodes.clear();
        self.first_positions.clear();
        self.values.clear();
        Ok(())
    }
}
