//! What can be known of an instance, as numbered *features*. Each kind of evidence is a *group*
//! with a range of numbers, so a sorted row of features has them group by group.

use bytemuck::{Pod, Zeroable};
use rkyv::{Archive, Deserialize, Serialize};

use crate::ingest::Edge;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Group {
    /// A stated class. Its feature is its place among the classes.
    Class,
    /// An entry of the profile: an item, or that it has several values.
    Property,
    /// The whole set of outgoing properties, or of all.
    Signature,
    /// The form of the IRI. It is no evidence for what a typed instance lacks: it may only tell
    /// which source left those statements out.
    Pattern,
    /// A predicate, and a class of the instance at its other end.
    Neighbour,
    /// A predicate, and the node or value at its other end.
    End,
}

pub(super) const GROUPS: usize = 6;

/// A feature of the groups from `Signature` to `Neighbour`, as a kind and two numbers.
pub(super) type Keyed = [u32; 3];

pub(super) mod kind {
    pub const OUTGOING_SIGNATURE: u32 = 0;
    pub const SIGNATURE: u32 = 1;
    pub const NAMESPACE: u32 = 2;
    pub const NAME: u32 = 3;
    /// These have a predicate and a class.
    pub const OBJECT_CLASS: u32 = 4;
    pub const SUBJECT_CLASS: u32 = 5;
}

/// A feature of the group `End`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct End {
    pub edge: Edge,
    /// One of the constants below.
    pub side: u64,
}

impl End {
    pub const OBJECT: u64 = 0;
    pub const VALUE: u64 = 1;
    pub const SUBJECT: u64 = 2;
}

/// Where each group's numbers end.
#[derive(Archive, Serialize, Deserialize, Clone, Copy)]
pub(super) struct Layout(pub [u32; GROUPS]);

impl Layout {
    pub fn len(self) -> usize {
        self.0[GROUPS - 1] as usize
    }

    pub fn classes(self) -> usize {
        self.0[0] as usize
    }

    pub fn start(self, group: Group) -> u32 {
        (group as usize).checked_sub(1).map_or(0, |before| self.0[before])
    }

    #[inline]
    pub fn split(self, mut row: &[u32]) -> GroupedFeatures<'_> {
        let mut groups = [&row[..0]; GROUPS];
        for (group, end) in groups.iter_mut().zip(self.0) {
            // Counting takes no branch and no load that waits for another.
            let len = match row.len() {
                ..=64 => row.iter().map(|&feature| u32::from(feature < end)).sum::<u32>() as usize,
                _ => row.partition_point(|&feature| feature < end),
            };
            (*group, row) = row.split_at(len);
        }
        GroupedFeatures(groups)
    }
}

/// The features of an instance, by group.
#[derive(Clone, Copy)]
pub(super) struct GroupedFeatures<'a>(pub [&'a [u32]; GROUPS]);

impl<'a> GroupedFeatures<'a> {
    pub fn of(self, group: Group) -> &'a [u32] {
        self.0[group as usize]
    }

    pub fn classes(self) -> &'a [u32] {
        self.of(Group::Class)
    }

    /// With at most so many parts of its IRI's pattern: the folders, and then the name.
    #[inline]
    pub fn with_pattern(mut self, parts: usize) -> Self {
        let pattern = self.of(Group::Pattern);
        self.0[Group::Pattern as usize] = &pattern[..parts.min(pattern.len())];
        self
    }

    /// The same, with other stated classes.
    pub fn with_classes(mut self, classes: &'a [u32]) -> Self {
        self.0[Group::Class as usize] = classes;
        self
    }
}

/// A hash that depends on every bit of both numbers.
#[inline]
pub(super) fn mix(a: u64, b: u64) -> u64 {
    let x = (a ^ b.wrapping_mul(0x9e37_79b9_7f4a_7c15)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ x >> 29).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 32
}

/// A number from 0 to 1 that a hash stands for.
#[inline]
pub(super) fn chance(hash: u64) -> f64 {
    (hash >> 11) as f64 / (1u64 << 53) as f64
}

pub(super) fn hash_of(row: &[u32]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(row))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_of_any_length_splits_at_the_ends_of_the_groups() {
        let (layout, mut random) =
            (Layout([10, 40, 40, 45, 100, 200]), fastrand::Rng::with_seed(1));
        for share in [0.0, 0.1, 0.9] {
            let row: Vec<u32> = (0..200).filter(|_| random.f32() < share).collect();
            let groups = layout.split(&row).0;
            assert_eq!(groups.concat(), row);
            for (at, group) in groups.iter().enumerate() {
                assert!(group.iter().all(|&own| layout.0.partition_point(|&end| end <= own) == at));
            }
        }
    }
}
