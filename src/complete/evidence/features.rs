//! The numbering of features. Each kind of evidence is a *group* with a range of numbers, so a sorted
//! row of features has them group by group.

use bytemuck::{Pod, Zeroable};
use rkyv::{Archive, Deserialize, Serialize};

use crate::ingest::Edge;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::complete) enum Group {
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
    /// A word of the label or the description.
    Word,
    /// A predicate, and the node or value at its other end.
    End,
}

pub(in crate::complete) const GROUPS: usize = 7;

/// The features from `Signature` to `Word` are numbered in the order of their keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(in crate::complete) struct FeatureKey(pub u64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::complete) enum KeyKind {
    OutgoingSignature,
    Signature,
    Namespace,
    NameStart,
    ObjectClass,
    SubjectClass,
    LabelWord,
    DescriptionWord,
}

impl FeatureKey {
    /// The kind is in the bits above these.
    const CONTENT_BITS: u32 = 61;

    #[inline]
    pub fn of_hash(kind: KeyKind, hash: u64) -> Self {
        Self((kind as u64) << Self::CONTENT_BITS | hash >> (64 - Self::CONTENT_BITS))
    }

    /// A predicate has 27 bits, as in an [`Edge`].
    #[inline]
    pub fn of_neighbour(kind: KeyKind, predicate: u32, class: u32) -> Self {
        Self((kind as u64) << Self::CONTENT_BITS | u64::from(predicate) << 32 | u64::from(class))
    }

    pub fn kind(self) -> KeyKind {
        use KeyKind::*;
        [
            OutgoingSignature,
            Signature,
            Namespace,
            NameStart,
            ObjectClass,
            SubjectClass,
            LabelWord,
            DescriptionWord,
        ][(self.0 >> Self::CONTENT_BITS) as usize]
    }

    /// That of a neighbour's key.
    pub fn predicate(self) -> u32 {
        (self.0 << (64 - Self::CONTENT_BITS) >> (96 - Self::CONTENT_BITS)) as u32
    }

    /// That of a neighbour's key.
    pub fn class(self) -> u32 {
        self.0 as u32
    }
}

/// What the other end of a statement is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::complete) enum Side {
    Object,
    Value,
    Subject,
}

/// A feature of the group `End`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct End {
    pub edge: Edge,
    side: u64,
}

impl End {
    pub fn new(edge: Edge, side: Side) -> Self {
        Self { edge, side: side as u64 }
    }

    pub fn is(self, side: Side) -> bool {
        self.side == side as u64
    }
}

/// Where each group's numbers end.
#[derive(Archive, Serialize, Deserialize, Clone, Copy)]
pub(in crate::complete) struct Layout(pub [u32; GROUPS]);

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

    pub fn is_in(self, feature: u32, group: Group) -> bool {
        (self.start(group)..self.0[group as usize]).contains(&feature)
    }

    #[inline]
    pub fn split(self, mut row: &[u32]) -> Features<'_> {
        let mut groups = [&row[..0]; GROUPS];
        for (group, end) in groups.iter_mut().zip(self.0) {
            // Counting takes no branch and no load that waits for another.
            let len = match row.len() {
                ..=64 => row.iter().map(|&feature| u32::from(feature < end)).sum::<u32>() as usize,
                _ => row.partition_point(|&feature| feature < end),
            };
            (*group, row) = row.split_at(len);
        }
        Features(groups)
    }
}

/// The features of a node, by group.
#[derive(Clone, Copy)]
pub(in crate::complete) struct Features<'a>(pub [&'a [u32]; GROUPS]);

impl<'a> Features<'a> {
    #[inline]
    pub fn of(self, group: Group) -> &'a [u32] {
        self.0[group as usize]
    }

    pub fn all(self) -> impl Iterator<Item = u32> {
        self.0.into_iter().flatten().copied()
    }

    /// With at most the first `most` features of a group. A pattern's are its folders and its name.
    #[inline]
    pub fn truncated(mut self, group: Group, most: usize) -> Self {
        let features = self.of(group);
        self.0[group as usize] = &features[..most.min(features.len())];
        self
    }

    pub fn with_classes(mut self, classes: &'a [u32]) -> Self {
        self.0[Group::Class as usize] = classes;
        self
    }
}

/// A hash that depends on every bit of both numbers.
#[inline]
pub(in crate::complete) fn mix(a: u64, b: u64) -> u64 {
    let x = (a ^ b.wrapping_mul(0x9e37_79b9_7f4a_7c15)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ x >> 29).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 32
}

/// A number from 0 to 1 that a hash stands for.
#[inline]
pub(in crate::complete) fn chance(hash: u64) -> f64 {
    (hash >> 11) as f64 / (1u64 << 53) as f64
}

#[inline]
pub(super) fn hash_of(row: &[u32]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(row))
}

/// Sorts `values`, drops repeats, and keeps the `most` with the lowest hashes.
pub(super) fn keep_sample<T: Ord + Copy>(values: &mut Vec<T>, most: usize, id: impl Fn(T) -> u64) {
    values.sort_unstable();
    values.dedup();
    if values.len() > most {
        values.select_nth_unstable_by_key(most, |&value| (mix(id(value), 1), value));
        values.truncate(most);
        values.sort_unstable();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_of_any_length_splits_at_the_ends_of_the_groups() {
        let layout = Layout([10, 40, 40, 45, 100, 130, 200]);
        let mut random = fastrand::Rng::with_seed(1);
        for share in [0.0, 0.1, 0.9] {
            let row: Vec<u32> = (0..200).filter(|_| random.f32() < share).collect();
            let groups = layout.split(&row).0;
            assert_eq!(groups.concat(), row);
            for (group, features) in groups.iter().enumerate() {
                let group_of = |&feature: &u32| layout.0.partition_point(|&end| end <= feature);
                assert!(features.iter().all(|feature| group_of(feature) == group));
            }
        }
    }

    #[test]
    fn a_key_gives_its_parts_back() {
        let key = FeatureKey::of_neighbour(KeyKind::SubjectClass, (1 << 27) - 1, u32::MAX - 1);
        assert!(key.kind() == KeyKind::SubjectClass);
        assert_eq!([key.predicate(), key.class()], [(1 << 27) - 1, u32::MAX - 1]);
    }
}
