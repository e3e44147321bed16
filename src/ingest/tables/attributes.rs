//! *Attributes*: the values that many instances may share. They are all IRIs and literals of a
//! predicate that has few, the [common values](crate::ingest::catalog::common_values) of one that has many, and the
//! pattern of an instance's IRI. Each instance has a row of them, which needs no join.

use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use crate::error::Result;
use crate::ingest::Dataset;
use crate::ingest::model::key::Key;
use crate::ingest::shards::shard::{Shard, ShardOffsets};
use crate::job::Job;
use crate::runtime::parallel::{self, lock};
use crate::store::{Array, Store, StoredRows};

/// A predicate with at most this many distinct values keeps them all.
pub(crate) const FEW_VALUES: usize = 256;
/// A thread's table of counts takes this much for each holding, at the moment when it has just grown.
const BYTES_PER_HOLDING: usize = 96;
/// Beyond this the table leaves the processor's cache, and sorting is the faster way to count.
const MOST_HOLDINGS_IN_TABLE: usize = 100_000;

/// A value of an attribute. The term of an IRI's pattern is empty.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Pod,
    Zeroable,
    rkyv::Archive,
    rkyv::Serialize,
    rkyv::Deserialize,
)]
#[repr(C)]
pub(crate) struct Value {
    pub term: u32,
    hash: [u32; 2],
}

impl Value {
    pub(in crate::ingest) fn new(term: u32, key: Key) -> Self {
        Self::of_hash(term, key.hash())
    }

    pub fn of_hash(term: u32, hash: u64) -> Self {
        Self { term, hash: [(hash >> 32) as u32, hash as u32] }
    }

    pub fn hash(self) -> u64 {
        u64::from(self.hash[0]) << 32 | u64::from(self.hash[1])
    }
}

/// The folders of an IRI.
#[inline]
pub(crate) fn folders(iri: &str) -> &str {
    &iri[..memchr::memrchr3(b'/', b'#', b':', iri.as_bytes()).map_or(0, |at| at + 1)]
}

/// Sets `pattern` to some folders, with a `*` for each that has a digit. The host stays.
pub(crate) fn mask(folders: &str, pattern: &mut String) {
    pattern.clear();
    let (bytes, mut start, mut copied, mut has_digit) = (folders.as_bytes(), 0, 0, false);
    for (end, byte) in bytes.iter().enumerate() {
        has_digit |= byte.is_ascii_digit();
        if matches!(byte, b'/' | b'#' | b':') {
            if std::mem::take(&mut has_digit) && !bytes[..start].ends_with(b"://") {
                pattern.push_str(&folders[copied..start]);
                pattern.push('*');
                copied = end;
            }
            start = end + 1;
        }
    }
    pattern.push_str(&folders[copied..]);
}

/// The row of values of each instance.
pub(crate) struct Attributes {
    starts: ShardOffsets,
    shards: Vec<StoredRows<Value>>,
}

/// A value, and a group of instances.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct GroupValue {
    pub value: Value,
    pub group: u32,
}

/// A [`GroupValue`] as two words, which hash and compare faster and have the same order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
struct PackedHolding(u64, u64);

impl PackedHolding {
    #[inline]
    fn new(value: Value, group: u32) -> Self {
        let hash = value.hash();
        Self(u64::from(value.term) << 32 | hash >> 32, hash << 32 | u64::from(group))
    }

    fn unpack(self) -> GroupValue {
        let value = Value::of_hash((self.0 >> 32) as u32, self.0 << 32 | self.1 >> 32);
        GroupValue { value, group: self.1 as u32 }
    }
}

/// Some of the holders of a value in a group.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PartialCount {
    holding: PackedHolding,
    holders: u64,
}

/// How many instances of each group hold each value.
pub(crate) struct ValueCounts {
    /// In ascending order.
    holdings: Array<GroupValue>,
    counts: Array<u64>,
}

impl Attributes {
    /// The job must have kept the attributes.
    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let shards =
            parallel::map(dataset.catalog.shards, |shard| Shard::open(store, shard)?.attributes())?;
        Ok(Self {
            starts: ShardOffsets::of(shards.len(), |shard| Ok(shards[shard].view().len() as u64))?,
            shards,
        })
    }

    #[inline]
    pub fn of_node(&self, node: usize) -> &[Value] {
        let (shard, at) = self.starts.locate(node as u64);
        self.shards[shard].view().row(at)
    }

    /// Counts in a hash table for each thread. Full tables go to one file, which is then sorted.
    pub fn count(&self, job: &Job<'_>, group: impl Fn(usize) -> u32 + Sync) -> Result<ValueCounts> {
        let capacity = MOST_HOLDINGS_IN_TABLE.min(job.limits.per_thread() / BYTES_PER_HOLDING);
        let partial_counts = Mutex::new(Array::new(&job.store)?);
        let flush = |table: &mut HashMap<PackedHolding, u64>| {
            let counts = table.drain().map(|(holding, holders)| PartialCount { holding, holders });
            lock(&partial_counts).extend(counts)
        };
        let tables = parallel::fold(self.shards.len(), HashMap::default, |table, shard| {
            for (node, row) in self.starts.range(shard).zip(self.shards[shard].view().iter()) {
                let group = group(node as usize);
                for &value in row {
                    *table.entry(PackedHolding::new(value, group)).or_default() += 1;
                    if table.len() >= capacity {
                        flush(table)?;
                    }
                }
            }
            Ok(())
        })?;
        tables.into_iter().try_for_each(|mut table| flush(&mut table))?;

        let mut partial_counts = lock(&partial_counts);
        parallel::sort(&mut partial_counts, |a, b| a.holding.cmp(&b.holding))?;
        let by_holding = partial_counts.chunk_by(|a, b| a.holding == b.holding);
        let holdings = by_holding.clone().map(|parts| parts[0].holding.unpack());
        let counts = by_holding.map(|parts| parts.iter().map(|part| part.holders).sum());
        Ok(ValueCounts {
            holdings: Array::collect(&job.store, holdings)?,
            counts: Array::collect(&job.store, counts)?,
        })
    }
}

/// The holdings of one attribute or of one value, in ascending order, with their counts.
#[derive(Clone, Copy)]
pub(crate) struct ValueCountSlice<'a> {
    pub holdings: &'a [GroupValue],
    pub counts: &'a [u64],
}

impl<'a> ValueCountSlice<'a> {
    fn split(self, same: fn(&GroupValue, &GroupValue) -> bool) -> impl Iterator<Item = Self> {
        let mut counts = self.counts;
        self.holdings.chunk_by(same).map(move |holdings| Self {
            holdings,
            counts: counts.split_off(..holdings.len()).unwrap_or_default(),
        })
    }

    pub fn by_value(self) -> impl Iterator<Item = Self> {
        self.split(|a, b| a.value == b.value)
    }

    /// The first value.
    pub fn value(self) -> Value {
        self.holdings[0].value
    }

    pub fn total(self) -> u64 {
        self.counts.iter().sum()
    }

    pub fn groups(self) -> impl Iterator<Item = (u32, u64)> + use<'a> {
        self.holdings.iter().zip(self.counts).map(|(own, &count)| (own.group, count))
    }
}

impl ValueCounts {
    /// The counts of the IRI's pattern, and of each predicate that has values in the rows.
    pub fn by_attribute(&self) -> Vec<ValueCountSlice<'_>> {
        let all = ValueCountSlice { holdings: &self.holdings, counts: &self.counts };
        all.split(|a, b| a.value.term == b.value.term).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_keeps_the_folders_without_a_digit() {
        let cases = [
            ("http://w3.org/person/12/name", "http://w3.org/person/*/"),
            ("http://e.org/v2.1/terms#Ada", "http://e.org/*/terms#"),
            ("urn:isbn:978:1", "urn:isbn:*:"),
            ("é", ""),
        ];
        for (iri, expected) in cases {
            let mut pattern = String::new();
            mask(folders(iri), &mut pattern);
            assert_eq!(pattern, expected);
        }
    }
}
