//! Turns the sorted [facts](super::node_facts) of one instance (subject) into its row of the
//! [instance table](crate::ingest::shards::shard).
//!
//! The facts come grouped by *item*, a predicate or class with its role. Each item gives one
//! [`ProfileEntry`] of the row. Its distinct values are counted, stored with the instance as
//! *attributes* if the item [keeps them](super::kept_values), and sent to the
//! [join](crate::ingest::join) if the job needs that.

use super::kept_values::{CommonValueIndex, Kept, KeptValues};
use super::node_facts::{BestTexts, PackedFact, SortedFacts, UNNAMED_CLASS};
use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::join::{JoinKind, Sender};
use crate::ingest::model::key::Key;
use crate::ingest::model::needs::{LabelUse, Needs};
use crate::ingest::model::value::Value;
use crate::ingest::model::vocabulary::{ProfileEntry, Role};
use crate::ingest::shards::shard::ShardWriter;
use crate::ingest::shards::sorter::part_bytes;
use crate::job::Job;
use crate::store::{Buffer, varint};

pub(super) struct RowWriter<'a> {
    catalog: &'a Catalog,
    /// The values that each item keeps.
    kept_values: &'a KeptValues<'a>,
    keep: Needs,
    table: ShardWriter,
    /// The sender of each [`JoinKind`] that the job keeps.
    senders: [Option<Sender>; 2],
    deduplicator: Deduplicator,
    /// The attributes of the current row.
    attributes: Vec<Value>,
    /// The entries of the current row, as varints of their differences.
    encoded_entries: Vec<u8>,
}

impl<'a> RowWriter<'a> {
    pub fn new(
        job: &Job<'_>,
        catalog: &'a Catalog,
        kept_values: &'a KeptValues<'a>,
        keep: Needs,
    ) -> Self {
        let part_bytes = part_bytes(job);
        Self {
            catalog,
            kept_values,
            keep,
            table: ShardWriter::new(&job.store, 2 * part_bytes),
            senders: [None, None],
            deduplicator: Deduplicator {
                single: Key::default(),
                several: Buffer::new(&job.store, part_bytes / 4),
            },
            attributes: Vec::new(),
            encoded_entries: Vec::new(),
        }
    }

    pub fn begin_shard(&mut self, job: &Job<'_>, shard: usize) -> Result<()> {
        for kind in JoinKind::needed(self.keep) {
            self.senders[kind as usize] = Some(Sender::new(job, self.catalog, kind, shard)?);
        }
        Ok(())
    }

    pub fn finish_shard(&mut self, job: &Job<'_>, shard: usize) -> Result<()> {
        for sender in self.senders.iter_mut().filter_map(Option::take) {
            sender.finish()?;
        }
        job.progress.advance(1);
        self.table.save(&job.store, shard)
    }

    /// Appends the row of the instance with this key (hash). `position` is the number of its first
    /// subject record in the whole input.
    #[inline]
    pub fn write(
        &mut self,
        key: Key,
        position: u64,
        sorted: SortedFacts<'_>,
        texts: BestTexts<'_>,
    ) -> Result<()> {
        let SortedFacts { facts, values } = sorted;
        self.encoded_entries.clear();
        self.attributes.clear();
        let mut previous_entry = 0;
        for item_facts in facts.chunk_by(|a, b| a.item() == b.item()) {
            match item_facts[0].item() {
                UNNAMED_CLASS => self.add_unnamed_classes(item_facts, values)?,
                item => {
                    let value_count = self.add_values(item, item_facts, values)?;
                    let ProfileEntry(entry) = ProfileEntry::new(item, value_count > 1);
                    varint::put(&mut self.encoded_entries, u64::from(entry - previous_entry));
                    previous_entry = entry;
                    if value_count > 1 {
                        varint::each_byte(value_count, |byte| self.table.repeats.push(byte))?;
                    }
                }
            }
        }
        // A column that the job has no use for stays empty. Labels are looked up by key.
        if self.keep.labels != LabelUse::Unused {
            self.table.keys.push(key)?;
            self.table.labels.push(texts.label.unwrap_or_default())?;
        }
        if self.keep.shared_literals {
            self.table.descriptions.push(texts.description.unwrap_or_default())?;
        }
        if self.keep.attributes {
            self.table.attributes.push(&self.attributes)?;
        }
        self.table.entries.push(&self.encoded_entries)?;
        self.table.positions.push(position)
    }

    /// The index within its shard (one file of the table) of the instance that is being written.
    #[inline(always)]
    fn current_instance(&self) -> usize {
        self.table.positions.len()
    }

    /// Stores and sends the values of one item, as far as the job keeps them. Returns how many
    /// distinct values there are, or 1 if they are not counted.
    #[inline(always)]
    fn add_values(
        &mut self,
        item_number: u32,
        facts: &[PackedFact],
        values: &[Key],
    ) -> Result<u64> {
        let item = &self.catalog.vocabulary.items[item_number as usize];
        if !facts[0].has_value() {
            self.table.triples += u64::from(item.role == Role::Class);
            return Ok(1);
        }
        // The value of this item is the pattern of the instance's IRI, and is no statement.
        if let Role::Namespace(_) = item.role {
            self.attributes.push(Value::new(item.term, facts[0].value(values)));
            return Ok(1);
        }
        let kept = self.kept_values.of(item_number);
        if let Kept::Common(index) = kept {
            let with_value = facts.iter().take_while(|fact| fact.has_value());
            let common = self.kept_values.common(item.term, index);
            self.add_common_values(item.term, common, with_value.map(|fact| fact.value(values)));
        }
        let keeps_all = kept == Kept::All;
        if !self.keep.links && !keeps_all {
            return Ok(1);
        }
        let instance = self.current_instance();
        let sender = &mut self.senders[JoinKind::of(item.role) as usize];
        let mut value_count = 0;
        for key in self.deduplicator.distinct_keys(facts, values)? {
            value_count += 1;
            if keeps_all {
                self.attributes.push(Value::new(item.term, key));
            }
            if let Some(sender) = sender {
                sender.send(key, item.term, instance)?;
            }
        }
        self.table.triples += value_count;
        Ok(value_count)
    }

    /// Adds those of `keys` that are among a predicate's `common` values to the attributes, each
    /// once and in ascending order.
    #[inline]
    fn add_common_values(
        &mut self,
        term: u32,
        common: CommonValueIndex<'_>,
        keys: impl Iterator<Item = Key>,
    ) {
        let start = self.attributes.len();
        for hash in keys.filter_map(|key| common.find(key)) {
            let value = Value::of_hash(term, hash);
            if let Err(index) = self.attributes[start..].binary_search(&value) {
                self.attributes.insert(start + index, value);
            }
        }
    }

    /// Stores the objects of the instance's type statements that are not IRIs of classes.
    fn add_unnamed_classes(&mut self, facts: &[PackedFact], values: &[Key]) -> Result<()> {
        let instance = self.current_instance();
        for class in self.deduplicator.distinct_keys(facts, values)? {
            self.table.unnamed_classes.push(class.hash())?;
            self.table.unnamed_class_holders.push(instance as u64)?;
            self.table.triples += 1;
        }
        Ok(())
    }
}

/// Buffers in which the values of an item are sorted. Most items have a single value.
struct Deduplicator {
    single: Key,
    several: Buffer<Key>,
}

impl Deduplicator {
    /// The distinct keys of the values of `facts`, in ascending order.
    #[inline(always)]
    fn distinct_keys(
        &mut self,
        facts: &[PackedFact],
        values: &[Key],
    ) -> Result<impl Iterator<Item = Key>> {
        let sorted: &[Key] = if let &[fact] = facts {
            self.single = fact.value(values);
            std::slice::from_ref(&self.single)
        } else {
            let keys = self.several.reuse(facts.len())?;
            for (key, &fact) in keys.iter_mut().zip(facts) {
                *key = fact.value(values);
            }
            keys.sort_unstable();
            keys
        };
        Ok(sorted.chunk_by(Key::eq).map(|equal_keys| equal_keys[0]))
    }
}
