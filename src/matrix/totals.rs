//! A parallel "group by and sum" of sparse vectors.
//!
//! The input is groups of numbered members, and a sparse vector for each member. The output is the
//! sum of the vectors in each group. One group may hold nearly all members, so a group is shared
//! among threads, in two passes:
//!
//! 1. Its members are cut into *slices*, and each slice is added up to *partial sums*.
//! 2. Its keys are cut into *ranges*, and the partial sums in each range are added up.
//!
//! The cuts depend only on the data, so floating-point sums do not depend on the number of threads.

use std::ops::{AddAssign, Range};

use bytemuck::{Pod, Zeroable};

use super::SparseSums;
use crate::error::Result;
use crate::store::{Array, Rows, RowsRef, Store};

const MEMBERS_PER_SLICE: usize = 1024;
/// A range of keys should cover about this many partial sums.
const PARTIAL_SUMS_PER_RANGE: usize = 16 << 10;
const MAX_RANGES_PER_GROUP: usize = 1024;
/// A thread takes this many tasks at a time.
const BATCH: usize = 8;

/// The sum for one key.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(crate) struct Total<T> {
    pub key: u32,
    pub sum: T,
}

/// The numbered *tasks* of a pass: its slices or its ranges. Each group has one or more consecutive
/// tasks.
struct Tasks {
    group_of_task: Array<u32>,
    /// The first task of each group, and then the number of tasks.
    starts: Array<u64>,
}

impl Tasks {
    fn new(store: &Store, group_count: usize, wanted: impl Fn(usize) -> usize) -> Result<Self> {
        let mut group_of_task = Array::new(store)?;
        let mut starts = Array::with_capacity(store, group_count + 1)?;
        starts.push(0)?;
        for group in 0..group_count {
            for _ in 0..wanted(group).max(1) {
                group_of_task.push(group as u32)?;
            }
            starts.push(group_of_task.len() as u64)?;
        }
        Ok(Self { group_of_task, starts })
    }

    fn len(&self) -> usize {
        self.group_of_task.len()
    }

    #[inline]
    fn group_of(&self, task: usize) -> usize {
        self.group_of_task[task] as usize
    }

    #[inline]
    fn of_group(&self, group: usize) -> Range<usize> {
        self.starts[group] as usize..self.starts[group + 1] as usize
    }
}

/// The sums of each group, in ascending order of key.
///
/// Each row of `members` is a group. `add(member, sums)` adds the vector of one member to `sums`,
/// and its keys must be below `key_count`.
pub(crate) fn totals<T: Pod + Default + PartialEq + AddAssign + Send + Sync>(
    store: &Store,
    members: RowsRef<'_, u32>,
    key_count: usize,
    add: impl Fn(usize, &mut SparseSums<T>) + Sync,
) -> Result<Rows<Total<T>>> {
    let group_count = members.len();
    let new_sums = || SparseSums::new(key_count);
    let drain_into = |sums: &mut SparseSums<T>, out: &mut Vec<Total<T>>| {
        out.extend(sums.drain_sorted().map(|(key, sum)| Total { key, sum }));
    };

    let slice_count = |group| members.row(group).len().div_ceil(MEMBERS_PER_SLICE);
    let slices = Tasks::new(store, group_count, slice_count)?;
    let partial_sums = Rows::build(store, slices.len(), BATCH, new_sums, |sums, slice, out| {
        let group = slices.group_of(slice);
        let slice_in_group = slice - slices.of_group(group).start;
        let slice_members = members.row(group).chunks(MEMBERS_PER_SLICE).nth(slice_in_group);
        for &member in slice_members.unwrap_or_default() {
            add(member as usize, sums);
        }
        drain_into(sums, out);
    })?;
    if slices.len() == group_count {
        // Each group is a single slice, so its partial sums are its totals.
        return Ok(partial_sums);
    }

    let partial_sums_of =
        |group| slices.of_group(group).map(|slice| partial_sums.view().row(slice));
    let ranges = Tasks::new(store, group_count, |group| {
        let sum_count: usize = partial_sums_of(group).map(<[_]>::len).sum();
        sum_count.div_ceil(PARTIAL_SUMS_PER_RANGE).min(MAX_RANGES_PER_GROUP)
    })?;
    let range_sums = Rows::build(store, ranges.len(), BATCH, new_sums, |sums, range, out| {
        let group = ranges.group_of(range);
        let group_ranges = ranges.of_group(group);
        let first_key_of =
            |range: usize| ((range - group_ranges.start) * key_count / group_ranges.len()) as u32;
        let keys = first_key_of(range)..first_key_of(range + 1);
        for row in partial_sums_of(group) {
            let start = row.partition_point(|partial| partial.key < keys.start);
            for partial in row[start..].iter().take_while(|partial| partial.key < keys.end) {
                sums.add(partial.key, partial.sum);
            }
        }
        drain_into(sums, out);
    })?;
    range_sums.joined(store, &ranges.starts)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn agrees_with_a_map_for_small_and_large_groups_and_keys() {
        let store = Store::for_test();
        for key_count in [50, 1 << 20] {
            let keys_of = |member: usize| {
                (0..9).map(move |index| (((member * 9 + index) * 7919) % key_count) as u32)
            };
            let groups_of = |member: usize| [0, 1 + member % 3 * 2, 7 + member.min(40)];
            let pairs = |member| groups_of(member).map(|group| (group, member as u32));
            let members = Rows::group(&store, 50, 5000, pairs).unwrap();
            let add = |member, sums: &mut SparseSums<u64>| {
                for key in keys_of(member) {
                    sums.add(key, 2);
                }
            };
            let sums = totals(&store, members.view(), key_count, add).unwrap();
            assert_eq!(sums.view().len(), 50);
            for (group_sums, group_members) in sums.view().iter().zip(members.view().iter()) {
                let mut expected = BTreeMap::new();
                for key in group_members.iter().flat_map(|&member| keys_of(member as usize)) {
                    *expected.entry(key).or_insert(0) += 2;
                }
                assert!(group_sums.iter().map(|total| (total.key, total.sum)).eq(expected));
            }
        }
    }
}
