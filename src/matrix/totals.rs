//! The sum of sparse vectors over each of some groups, with no thread bound to the largest group.
//!
//! A group is summed in slices of its members, and the slices are added up in ranges of keys. Both
//! depend on the data alone, and so does the order of each sum.

use std::ops::AddAssign;

use bytemuck::{Pod, Zeroable};

use super::SparseSums;
use crate::error::Result;
use crate::store::{Array, Rows, RowsRef, Store};

const SLICE_MEMBERS: usize = 1024;
/// About this many sums of slices make a range.
const RANGE_SUMS: usize = 16 << 10;
const BATCH: usize = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(crate) struct Total<T> {
    pub key: u32,
    pub sum: T,
}

/// Cuts each of `groups` groups into `parts(group)` tasks. Returns each task's group, and where
/// each group's tasks start.
fn tasks(
    store: &Store,
    groups: usize,
    parts: impl Fn(usize) -> usize,
) -> Result<(Array<u32>, Array<u64>)> {
    let (mut owners, mut starts) = (Array::new(store)?, Array::with_capacity(store, groups + 1)?);
    starts.push(0)?;
    for group in 0..groups {
        (0..parts(group).max(1)).try_for_each(|_| owners.push(group as u32))?;
        starts.push(owners.len() as u64)?;
    }
    Ok((owners, starts))
}

/// For each row of `members`, the sums of what `add` adds for them, by ascending key below `keys`.
pub(crate) fn totals<T: Pod + Default + PartialEq + AddAssign + Send + Sync>(
    store: &Store,
    members: RowsRef<'_, u32>,
    keys: usize,
    add: impl Fn(usize, &mut SparseSums<T>) + Sync,
) -> Result<Rows<Total<T>>> {
    let (groups, start) = (members.len(), || SparseSums::new(keys));
    let emit = |sums: &mut SparseSums<T>, out: &mut Vec<Total<T>>| {
        out.extend(sums.drain_sorted().map(|(key, sum)| Total { key, sum }));
    };
    let (owners, first_slice) =
        tasks(store, groups, |group| members.row(group).len().div_ceil(SLICE_MEMBERS))?;
    let slices = Rows::build(store, owners.len(), BATCH, start, |sums, slice, out| {
        let group = owners[slice] as usize;
        let own = members.row(group).chunks(SLICE_MEMBERS).nth(slice - first_slice[group] as usize);
        own.unwrap_or_default().iter().for_each(|&member| add(member as usize, sums));
        emit(sums, out);
    })?;
    if owners.len() == groups {
        return Ok(slices);
    }

    let slices_of = |group: usize| {
        (first_slice[group]..first_slice[group + 1]).map(|at| slices.view().row(at as usize))
    };
    let (owners, first_range) = tasks(store, groups, |group| {
        slices_of(group).map(<[_]>::len).sum::<usize>().div_ceil(RANGE_SUMS).min(1024)
    })?;
    let ranges = Rows::build(store, owners.len(), BATCH, start, |sums, range, out| {
        let group = owners[range] as usize;
        let (first, end) = (first_range[group] as usize, first_range[group + 1] as usize);
        let [low, high] = [range, range + 1].map(|at| ((at - first) * keys / (end - first)) as u32);
        for slice in slices_of(group) {
            let from = slice[slice.partition_point(|own| own.key < low)..].iter();
            from.take_while(|own| own.key < high).for_each(|own| sums.add(own.key, own.sum));
        }
        emit(sums, out);
    })?;
    ranges.joined(store, &first_range)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn agrees_with_a_map_for_small_and_large_groups_and_keys() {
        let store = Store::for_test();
        for keys in [50, 1 << 20] {
            let own =
                |member: usize| (0..9).map(move |n| (((member * 9 + n) * 7919) % keys) as u32);
            let groups = |member: usize| [0, 1 + member % 3 * 2, 7 + member.min(40)];
            let pairs = |member| groups(member).map(|group| (group, member as u32));
            let members = Rows::group(&store, 50, 5000, pairs).unwrap();
            let add =
                |member, sums: &mut SparseSums<u64>| own(member).for_each(|key| sums.add(key, 2));
            let found = totals(&store, members.view(), keys, add).unwrap();
            assert_eq!(found.view().len(), 50);
            for (found, members) in found.view().iter().zip(members.view().iter()) {
                let mut expected = BTreeMap::new();
                let keys = members.iter().flat_map(|&member| own(member as usize));
                keys.for_each(|key| *expected.entry(key).or_insert(0) += 2);
                assert!(found.iter().map(|total| (total.key, total.sum)).eq(expected));
            }
        }
    }
}
