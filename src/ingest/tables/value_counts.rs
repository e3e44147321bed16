//! Counts the *holders* of each value in each group: how many of the group's instances have it.
//!
//! The caller says what the groups are. Each thread counts in a small hash table, and appends that
//! to one shared file whenever it is full. The file is then sorted, and its counts are added up.

use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use crate::error::Result;
use crate::ingest::model::value::Value;
use crate::job::Job;
use crate::runtime::parallel::{self, lock};
use crate::store::{Array, Store};

/// What a thread's table takes for each entry, at the moment when the table has just grown.
const BYTES_PER_ENTRY: usize = 96;
/// Beyond this the table leaves the processor's cache, and sorting is the faster way to count.
const MOST_ENTRIES_IN_TABLE: usize = 100_000;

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
pub(super) struct PackedGroupValue {
    /// The value's term, and the high half of its hash.
    high: u64,
    /// The low half of the value's hash, and the group.
    low: u64,
}

impl PackedGroupValue {
    #[inline]
    fn new(value: Value, group: u32) -> Self {
        let hash = value.hash();
        Self { high: u64::from(value.term) << 32 | hash >> 32, low: hash << 32 | u64::from(group) }
    }

    fn unpack(self) -> GroupValue {
        let value = Value::of_hash((self.high >> 32) as u32, self.high << 32 | self.low >> 32);
        GroupValue { value, group: self.low as u32 }
    }
}

/// The holders of a value in a group that one thread counted between two flushes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PartialCount {
    key: PackedGroupValue,
    holders: u64,
}

/// The counts of one thread.
pub(super) type CountTable = HashMap<PackedGroupValue, u64>;

/// What the threads share while they count.
pub(super) struct ValueCounter {
    table_capacity: usize,
    partial_counts: Mutex<Array<PartialCount>>,
}

impl ValueCounter {
    pub fn new(job: &Job<'_>) -> Result<Self> {
        Ok(Self {
            table_capacity: MOST_ENTRIES_IN_TABLE.min(job.limits.per_thread() / BYTES_PER_ENTRY),
            partial_counts: Mutex::new(Array::new(&job.store)?),
        })
    }

    /// Counts one holder in a thread's table.
    #[inline]
    pub fn add(&self, table: &mut CountTable, value: Value, group: u32) -> Result<()> {
        *table.entry(PackedGroupValue::new(value, group)).or_default() += 1;
        if table.len() >= self.table_capacity {
            self.flush(table)?;
        }
        Ok(())
    }

    fn flush(&self, table: &mut CountTable) -> Result<()> {
        let counts = table.drain().map(|(key, holders)| PartialCount { key, holders });
        lock(&self.partial_counts).extend(counts)
    }

    /// Adds up what was flushed and what the threads' `tables` still hold.
    pub fn finish(self, store: &Store, tables: Vec<CountTable>) -> Result<ValueCounts> {
        for mut table in tables {
            self.flush(&mut table)?;
        }
        let mut partial_counts = lock(&self.partial_counts);
        parallel::sort(&mut partial_counts, |a, b| a.key.cmp(&b.key))?;
        add_up(store, &partial_counts)
    }
}

/// Adds up the sorted partial counts of each key, on all threads.
fn add_up(store: &Store, sorted: &[PartialCount]) -> Result<ValueCounts> {
    // Each piece takes the keys whose first partial count it has.
    let pieces = parallel::pieces(sorted.len(), |range| {
        let key_start_from = |index: usize| match index.checked_sub(1) {
            Some(previous) => sorted.partition_point(|part| part.key <= sorted[previous].key),
            None => 0,
        };
        let piece = &sorted[key_start_from(range.start)..key_start_from(range.end)];
        let by_key = piece.chunk_by(|a, b| a.key == b.key);
        Ok((by_key.clone().count(), by_key))
    })?;
    let key_count = pieces.iter().map(|(len, _)| len).sum();
    let mut keys = Array::for_overwrite(store, key_count)?;
    let mut counts = Array::for_overwrite(store, key_count)?;
    let mut unassigned_keys = &mut keys[..];
    let mut unassigned_counts = &mut counts[..];
    let tasks = pieces.into_iter().map(|(len, by_key)| {
        let keys = unassigned_keys.split_off_mut(..len).unwrap_or_default();
        let counts = unassigned_counts.split_off_mut(..len).unwrap_or_default();
        by_key.zip(keys.iter_mut().zip(counts))
    });
    parallel::each(tasks, Default::default, |(), _, task| {
        for (parts, (key, count)) in task {
            *key = parts[0].key.unpack();
            *count = parts.iter().map(|part| part.holders).sum();
        }
        Ok(())
    })?;
    Ok(ValueCounts { keys, counts })
}

/// How many instances of each group hold each value.
pub(crate) struct ValueCounts {
    /// The pairs that occur, sorted by value and then by group.
    keys: Array<GroupValue>,
    counts: Array<u64>,
}

impl ValueCounts {
    /// The counts of each *attribute*: a predicate that has values, or the pattern of the IRI.
    pub fn by_attribute(&self) -> Vec<ValueCountSlice<'_>> {
        let mut attributes = Vec::new();
        let mut start = 0;
        while let Some(first) = self.keys.get(start) {
            let end = self.keys.partition_point(|key| key.value.term <= first.value.term);
            attributes.push(ValueCountSlice {
                holdings: &self.keys[start..end],
                counts: &self.counts[start..end],
            });
            start = end;
        }
        attributes
    }
}

/// The part of [`ValueCounts`] for one attribute or for one value.
#[derive(Clone, Copy)]
pub(crate) struct ValueCountSlice<'a> {
    /// The pairs that occur, sorted by value and then by group.
    pub holdings: &'a [GroupValue],
    /// The number of holders of each pair.
    pub counts: &'a [u64],
}

impl<'a> ValueCountSlice<'a> {
    pub fn by_value(self) -> impl Iterator<Item = Self> {
        let mut counts = self.counts;
        self.holdings.chunk_by(|a, b| a.value == b.value).map(move |holdings| Self {
            holdings,
            counts: counts.split_off(..holdings.len()).unwrap_or_default(),
        })
    }

    /// The first value of the slice.
    pub fn value(self) -> Value {
        self.holdings[0].value
    }

    pub fn total(self) -> u64 {
        self.counts.iter().sum()
    }

    /// The group and the count of each pair.
    pub fn groups(self) -> impl Iterator<Item = (u32, u64)> + use<'a> {
        self.holdings.iter().zip(self.counts).map(|(holding, &count)| (holding.group, count))
    }
}
