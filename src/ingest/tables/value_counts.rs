//! Counts the *holders* of each value in each group: how many of the group's instances have it.
//!
//! A value is a predicate with an object, and the caller says what the groups are: types, for example.
//!
//! Each thread counts in a small hash table, and appends that to shared files whenever it is full.
//! Each predicate belongs to one of those files, the *partitions*. One partition after another is
//! sorted, added up and deleted, so a sort touches only a part of the data.

use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use crate::error::Result;
use crate::ingest::model::value::Value;
use crate::job::Job;
use crate::runtime::parallel::{self, lock};
use crate::store::{Array, Store, counting_sort};

/// What a thread's table takes for each entry, at the moment when the table has just grown.
const BYTES_PER_ENTRY: usize = 96;
/// Beyond this the table leaves the processor's cache, and sorting is the faster way to count.
const MOST_ENTRIES_IN_TABLE: usize = 100_000;
/// There is a partition for each so many values of instances, up to [`MAX_PARTITIONS`].
const VALUES_PER_PARTITION: usize = 4 << 20;
/// With more, a table would give each partition too few entries for an efficient write.
const MAX_PARTITIONS: usize = 64;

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
    /// The term of the value's predicate, and the high half of its hash.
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

    fn term(self) -> u32 {
        (self.high >> 32) as u32
    }

    fn unpack(self) -> GroupValue {
        let value = Value::of_hash(self.term(), self.high << 32 | self.low >> 32);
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
    partitions: Vec<Mutex<Array<PartialCount>>>,
}

impl ValueCounter {
    /// `value_count` is how often [`Self::add`] will be called.
    pub fn new(job: &Job<'_>, value_count: usize) -> Result<Self> {
        let table_capacity = MOST_ENTRIES_IN_TABLE.min(job.limits.per_thread() / BYTES_PER_ENTRY);
        let partition_count = value_count.div_ceil(VALUES_PER_PARTITION).clamp(1, MAX_PARTITIONS);
        Self::with_sizes(&job.store, table_capacity, partition_count)
    }

    fn with_sizes(store: &Store, table_capacity: usize, partition_count: usize) -> Result<Self> {
        let partitions = (0..partition_count).map(|_| Array::new(store).map(Mutex::new));
        Ok(Self { table_capacity, partitions: partitions.collect::<Result<_>>()? })
    }

    /// Counts one holder in a thread's table. The caller gives each value of an instance once.
    #[inline]
    pub fn add(&self, table: &mut CountTable, value: Value, group: u32) -> Result<()> {
        *table.entry(PackedGroupValue::new(value, group)).or_default() += 1;
        if table.len() >= self.table_capacity {
            self.flush(table)?;
        }
        Ok(())
    }

    fn flush(&self, table: &mut CountTable) -> Result<()> {
        let partition_of = |key: &PackedGroupValue| key.term() as usize % self.partitions.len();
        let mut ends = vec![0; self.partitions.len()];
        for key in table.keys() {
            ends[partition_of(key)] += 1;
        }
        let mut sorted = vec![PartialCount::zeroed(); table.len()];
        let counts =
            table.drain().map(|(key, holders)| (partition_of(&key), PartialCount { key, holders }));
        counting_sort(counts, &mut ends, &mut sorted, 0);
        let mut start = 0;
        for (partition, end) in self.partitions.iter().zip(ends) {
            lock(partition).extend_from_slice(&sorted[start..end as usize])?;
            start = end as usize;
        }
        Ok(())
    }

    /// Adds up what was flushed and what the threads' `tables` still hold.
    pub fn finish(self, store: &Store, tables: Vec<CountTable>) -> Result<ValueCounts> {
        for mut table in tables {
            self.flush(&mut table)?;
        }
        let add_up_partition = |partition: Mutex<Array<PartialCount>>| {
            let mut partial_counts = lock(&partition);
            parallel::sort(&mut partial_counts, |a, b| a.key.cmp(&b.key))?;
            add_up(store, &partial_counts)
        };
        let partitions = self.partitions.into_iter().map(add_up_partition);
        Ok(ValueCounts { partitions: partitions.collect::<Result<_>>()? })
    }
}

/// Adds up the sorted partial counts of each key, on all threads.
fn add_up(store: &Store, sorted: &[PartialCount]) -> Result<CountedPartition> {
    // Each boundary between pieces moves forward to the start of a key, so that no key is split.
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
    Ok(CountedPartition { keys, counts })
}

struct CountedPartition {
    /// The pairs that occur, sorted by value and then by group.
    keys: Array<GroupValue>,
    /// The number of holders of each pair.
    counts: Array<u64>,
}

/// How many instances of each group hold each value.
pub(crate) struct ValueCounts {
    partitions: Vec<CountedPartition>,
}

impl ValueCounts {
    /// The counts of each *attribute*, in the order of their terms. An attribute is a predicate that
    /// has values, or the pattern of the instance's IRI.
    pub fn by_attribute(&self) -> Vec<ValueCountSlice<'_>> {
        let mut attributes = Vec::new();
        for CountedPartition { keys, counts } in &self.partitions {
            let mut start = 0;
            while let Some(first) = keys.get(start) {
                let end = keys.partition_point(|key| key.value.term <= first.value.term);
                attributes
                    .push(ValueCountSlice { keys: &keys[start..end], counts: &counts[start..end] });
                start = end;
            }
        }
        attributes.sort_unstable_by_key(|attribute| attribute.value().term);
        attributes
    }
}

/// The part of [`ValueCounts`] for one attribute or for one value.
#[derive(Clone, Copy)]
pub(crate) struct ValueCountSlice<'a> {
    /// The pairs that occur, sorted by value and then by group.
    pub keys: &'a [GroupValue],
    /// The number of holders of each pair.
    pub counts: &'a [u64],
}

impl<'a> ValueCountSlice<'a> {
    pub fn by_value(self) -> impl Iterator<Item = Self> {
        let mut counts = self.counts;
        self.keys.chunk_by(|a, b| a.value == b.value).map(move |keys| Self {
            keys,
            counts: counts.split_off(..keys.len()).unwrap_or_default(),
        })
    }

    /// The first value of the slice.
    pub fn value(self) -> Value {
        self.keys[0].value
    }

    pub fn total(self) -> u64 {
        self.counts.iter().sum()
    }

    /// The group and the count of each pair.
    pub fn groups(self) -> impl Iterator<Item = (u32, u64)> + use<'a> {
        self.keys.iter().zip(self.counts).map(|(key, &count)| (key.group, count))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn any_number_of_partitions_gives_the_naive_counts() {
        let store = Store::for_test();
        let mut random = fastrand::Rng::with_seed(1);
        for partition_count in [1, 3, MAX_PARTITIONS] {
            let counter = ValueCounter::with_sizes(&store, 50, partition_count).unwrap();
            let mut tables = vec![CountTable::default(); 2];
            let mut expected = BTreeMap::new();
            for _ in 0..5000 {
                let value = Value::of_hash(random.u32(..20), random.u64(..6) << random.u8(..64));
                let group = random.u32(..3);
                counter.add(&mut tables[random.usize(..2)], value, group).unwrap();
                *expected.entry((value, group)).or_insert(0) += 1;
            }
            let counts = counter.finish(&store, tables).unwrap();
            let attributes = counts.by_attribute();
            assert_eq!(attributes.len(), 20);
            let found =
                attributes.into_iter().flat_map(ValueCountSlice::by_value).flat_map(|slice| {
                    slice.groups().map(move |(group, holders)| ((slice.value(), group), holders))
                });
            assert!(found.eq(expected), "{partition_count}");
        }
    }
}
