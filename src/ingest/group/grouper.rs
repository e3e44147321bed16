//! The reduce side of ingest: gathers each subject's records, drops repeated statements, and
//! sends each link and value on to the shard of its object.
//!
//! A *shard* is a range of partitions. It is what is resumed, and what cluster tasks share.

use crate::error::Result;
use crate::ingest::Needs;
use crate::ingest::catalog::common_values;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::join::{JoinKind, Sender};
use crate::ingest::model::key::{Key, PARTITIONS};
use crate::ingest::model::vocabulary::{Item, ProfileEntry, Role};
use crate::ingest::runs::record::{Fact, Record, UNNUMBERED};
use crate::ingest::runs::segments as run;
use crate::ingest::shards::shard::TableWriter;
use crate::ingest::shards::sorter::{Numbering, Sorter, part_bytes};
use crate::ingest::tables::attributes::Value;
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Bins, Buffer, PartReader, varint};

/// The items of the facts that have none.
const LABEL: u32 = u32::MAX;
const UNNAMED_CLASS: u32 = u32::MAX - 1;
const DESCRIPTION: u32 = u32::MAX - 2;
const NO_VALUE: u32 = u32::MAX;
/// The position of a node that is only an object.
const NOWHERE: u64 = u64::MAX;

pub(crate) fn group(job: &Job<'_>, catalog: &Catalog, keep: Needs, shards: &[usize]) -> Result<()> {
    if shards.is_empty() {
        return Ok(());
    }
    job.stage("ingest", Some(shards.len() as u64));
    let (store, part) = (&job.store, part_bytes(job));
    let spill = Bins::open(store, run::names(run::SPILL, &catalog.runs), run::CHUNKS, PARTITIONS)?;
    let partitions = |shard: usize| parallel::piece(shard, PARTITIONS / catalog.shards, PARTITIONS);
    let mut shards = shards.to_vec();
    shards.sort_by_cached_key(|&shard| !partitions(shard).map(|at| spill.bytes(at)).sum::<usize>());
    let items = catalog.vocabulary.items.iter();
    let kept_values: Vec<KeptValues<'_>> =
        items.map(|item| KeptValues::of(item, catalog)).collect();
    let start = || Grouper {
        catalog,
        kept_values: &kept_values,
        nodes: Numbering::default(),
        positions: Vec::new(),
        facts: Sorter::new(job),
        values: Buffer::new(store, 2 * part),
        labels: Buffer::new(store, part),
        row: RowWriter {
            catalog,
            kept_values: &kept_values,
            table: TableWriter::new(store, 2 * part),
            senders: [None, None],
            keep,
            attributes: Vec::new(),
            distinct: Buffer::new(store, part / 4),
            bytes: Vec::new(),
        },
    };
    parallel::fold(shards.len(), start, |grouper, index| {
        let shard = shards[index];
        for kind in JoinKind::kept(keep) {
            grouper.row.senders[kind as usize] = Some(Sender::new(job, catalog, kind, shard)?);
        }
        for partition in partitions(shard) {
            spill.read_in_parts(
                partition,
                spill.bytes(partition).div_ceil(part),
                2 * part,
                grouper,
            )?;
        }
        grouper.row.senders.iter_mut().filter_map(Option::take).try_for_each(Sender::finish)?;
        job.progress.advance(1);
        grouper.row.table.save(store, shard)
    })
    .map(drop)
}

/// Which of an item's values go into the rows of attributes.
#[derive(Clone, Copy)]
enum KeptValues<'a> {
    All,
    /// Their hashes, in ascending order.
    Only(&'a [u64]),
}

impl<'a> KeptValues<'a> {
    const NONE: Self = Self::Only(&[]);

    fn of(item: &Item, catalog: &'a Catalog) -> Self {
        if !item.role.has_named_value() {
            Self::NONE
        } else if catalog.has_many_values(item.term) {
            Self::Only(catalog.common_values(item.term))
        } else {
            Self::All
        }
    }

    #[inline]
    fn contains(self, key: Key) -> bool {
        match self {
            Self::All => true,
            Self::Only(hashes) => common_values::find(hashes, key).is_some(),
        }
    }
}

struct Grouper<'a> {
    catalog: &'a Catalog,
    /// For each item.
    kept_values: &'a [KeptValues<'a>],
    nodes: Numbering,
    /// Where each node is first a subject.
    positions: Vec<u64>,
    /// An item in the upper half, and in the lower where its value or label is.
    facts: Sorter,
    values: Buffer<Key>,
    labels: Buffer<u8>,
    row: RowWriter<'a>,
}

impl Grouper<'_> {
    /// Returns where the text is, in the place of a value's key.
    #[inline]
    fn keep_text(&mut self, text: &[u8]) -> Result<Key> {
        let start = self.labels.len() as u128;
        self.labels.extend_from_slice(text)?;
        Ok(Key(start << 64 | text.len() as u128))
    }
}

impl PartReader for Grouper<'_> {
    #[inline]
    fn locate(&self, records: &[u8]) -> (usize, u32) {
        let mut rest = records;
        let (key, _) = Record::take(&mut rest);
        (records.len() - rest.len(), key.place(PARTITIONS))
    }

    fn add(&mut self, run: usize, mut records: &[u8]) -> Result<()> {
        let items = self.catalog.items.view().row(run);
        let starts = self.catalog.starts.as_ref().map_or(&[][..], |starts| starts.view().row(run));
        let pack = |item: u32, at: u32| u64::from(item) << 32 | u64::from(at);
        while !records.is_empty() {
            let (key, record) = Record::take(&mut records);
            let node = self.nodes.number(key.0);
            if node as usize == self.positions.len() {
                self.positions.push(NOWHERE);
            }
            let (position, mut facts) = match record {
                Record::Subject { number: UNNUMBERED, facts, .. } => (NOWHERE, facts),
                Record::Subject { block, number, facts } => {
                    (starts[block as usize] + number, facts)
                }
                Record::Object { item } => {
                    self.facts.push(node, pack(items[item as usize], NO_VALUE))?;
                    continue;
                }
            };
            self.positions[node as usize] = self.positions[node as usize].min(position);
            while !facts.is_empty() {
                let (item, value) = match Fact::take(&mut facts) {
                    Fact::Item(item) => {
                        self.facts.push(node, pack(items[item as usize], NO_VALUE))?;
                        continue;
                    }
                    Fact::Value(item, key) | Fact::Link(item, key) => (items[item as usize], key),
                    Fact::Fingerprint(item, key) => {
                        let item = items[item as usize];
                        if !self.kept_values[item as usize].contains(key) {
                            self.facts.push(node, pack(item, NO_VALUE))?;
                            continue;
                        }
                        (item, key)
                    }
                    Fact::UnnamedClass(key) => (UNNAMED_CLASS, key),
                    Fact::Label(text) => (LABEL, self.keep_text(text)?),
                    Fact::Description(text) => (DESCRIPTION, self.keep_text(text)?),
                };
                self.facts.push(node, pack(item, self.values.len() as u32))?;
                self.values.push(value)?;
            }
        }
        Ok(())
    }

    fn end_part(&mut self, _: u64) -> Result<()> {
        let (values, labels) = (&*self.values.all()?, &*self.labels.all()?);
        let subjects = self.nodes.sorted(|node| self.positions[node as usize] != NOWHERE);
        self.facts.drain(subjects, |key, node, facts| {
            self.row.write(facts, values, labels)?;
            self.row.table.positions.push(self.positions[node as usize])?;
            self.row.table.keys.push(Key(key))
        })?;
        self.nodes.clear();
        self.positions.clear();
        self.values.clear();
        self.labels.clear();
        Ok(())
    }
}

/// Turns the sorted facts of an instance into its row.
struct RowWriter<'a> {
    catalog: &'a Catalog,
    /// For each item.
    kept_values: &'a [KeptValues<'a>],
    table: TableWriter,
    senders: [Option<Sender>; 2],
    keep: Needs,
    attributes: Vec<Value>,
    distinct: Buffer<Key>,
    bytes: Vec<u8>,
}

impl RowWriter<'_> {
    #[inline]
    fn write(&mut self, facts: &[u64], values: &[Key], labels: &[u8]) -> Result<()> {
        let (instance, mut last, mut label) = (self.table.keys.len(), 0, None);
        let mut description = None;
        let value = |&fact: &u64| values[fact as u32 as usize];
        self.bytes.clear();
        self.attributes.clear();
        for same in facts.chunk_by(|a, b| a >> 32 == b >> 32) {
            let (item, mut count) = ((same[0] >> 32) as u32, 1);
            if item == LABEL || item == DESCRIPTION {
                let text = |Key(at): Key| &labels[(at >> 64) as usize..][..at as u64 as usize];
                let best = if item == LABEL { &mut label } else { &mut description };
                *best = same.iter().map(value).map(text).min();
                continue;
            }
            let known = self.catalog.vocabulary.items.get(item as usize);
            let kept = self.kept_values.get(item as usize).copied().unwrap_or(KeptValues::NONE);
            let attribute = known.filter(|_| matches!(kept, KeptValues::All));
            if let (Some(item), KeptValues::Only(common @ [_, ..])) = (known, kept) {
                let with_value = same.iter().take_while(|&&fact| fact as u32 != NO_VALUE);
                self.add_common_values(item.term, common, with_value.map(value));
            }
            if let Some(item) = known.filter(|item| matches!(item.role, Role::Namespace(_))) {
                self.attributes.push(Value::new(item.term, value(&same[0])));
            } else if same[0] as u32 != NO_VALUE
                && (self.keep.links || attribute.is_some() || item == UNNAMED_CLASS)
            {
                let mut only = [value(&same[0])];
                let mut keys = &mut only[..];
                if same.len() > 1 {
                    keys = self.distinct.reuse(same.len())?;
                    keys.iter_mut().zip(same).for_each(|(key, fact)| *key = value(fact));
                    keys.sort_unstable();
                }
                let kind = known.map(|item| JoinKind::of(item.role) as usize);
                let mut sender = kind.and_then(|kind| self.senders[kind].as_mut()).zip(known);
                count = 0;
                for same in keys.chunk_by(Key::eq) {
                    count += 1;
                    if item == UNNAMED_CLASS {
                        self.table.unnamed_classes.push(same[0].hash())?;
                        self.table.unnamed_class_holders.push(instance as u64)?;
                    }
                    self.attributes.extend(attribute.map(|item| Value::new(item.term, same[0])));
                    if let Some((sender, item)) = &mut sender {
                        sender.send(same[0], item.term, instance)?;
                    }
                }
                self.table.triples += count;
            } else {
                self.table.triples += u64::from(known.is_some_and(|item| item.role == Role::Class));
            }
            if item != UNNAMED_CLASS {
                let entry = ProfileEntry::new(item, count > 1).0;
                varint::put(&mut self.bytes, (entry - std::mem::replace(&mut last, entry)).into());
                if count > 1 {
                    varint::each_byte(count, |byte| self.table.repeats.push(byte))?;
                }
            }
        }
        self.table.labels.push(label.unwrap_or_default())?;
        self.table.descriptions.push(description.unwrap_or_default())?;
        self.table.attributes.push(&self.attributes)?;
        self.table.entries.push(&self.bytes)
    }

    /// Adds those of an item's values that are common for its predicate, each once.
    #[inline]
    fn add_common_values(&mut self, term: u32, common: &[u64], keys: impl Iterator<Item = Key>) {
        let first = self.attributes.len();
        for hash in keys.filter_map(|key| common_values::find(common, key)) {
            let value = Value::of_hash(term, hash);
            if let Err(place) = self.attributes[first..].binary_search(&value) {
                self.attributes.insert(first + place, value);
            }
        }
    }
}
