//! The kinds of features, and how features are numbered.
//!
//! A *feature* is a fact that is true or false of a node, such as "has a birth date". Each kind of
//! feature is a [`Group`], and each group has one range of the feature numbers. A sorted row of
//! features therefore lists them group by group. With 3 classes and 4 property features:
//!
//! ```text
//! ranges   Class 0..3   Property 3..7   Signature 7..9   ...
//! a row    [1,          3, 6,           8,               ...]
//! ```

use bytemuck::{Pod, Zeroable};
use rkyv::{Archive, Deserialize, Serialize};

use crate::ingest::Edge;

/// A kind of feature. The groups are numbered in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::complete) enum Group {
    /// The node is stated to have a class. The feature's number is the number of the class.
    Class,
    /// The node has a property, outgoing or incoming, or has it with several values.
    Property,
    /// The node has exactly a certain set of outgoing properties, or of all properties.
    Signature,
    /// The node's IRI has certain folders, or also a certain start of its name (see
    /// [`super::iri_patterns`]). This group is not used for a node with a stated class. There the
    /// IRI may only tell which source left statements out.
    Pattern,
    /// A predicate links the node with an instance of a certain class.
    Neighbour,
    /// The node's label or description has a certain word.
    Word,
    /// A predicate links the node with one particular node or value.
    Target,
}

/// The number of variants of [`Group`].
pub(in crate::complete) const GROUPS: usize = 7;

/// Identifies a feature of the groups `Signature` to `Word` before it has a number.
///
/// The top 3 bits are the [`KeyKind`]. The other 61 are a hash, or a predicate and a class. These
/// features are numbered in the order of their keys, which keeps each group together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(in crate::complete) struct FeatureKey(u64);

/// What a [`FeatureKey`] is made from. Each group with keys has two kinds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::complete) enum KeyKind {
    /// The set of outgoing properties.
    OutgoingSignature,
    /// The set of all properties.
    Signature,
    /// The folders of the IRI.
    Namespace,
    /// The folders of the IRI, and the letters that start its name.
    NameStart,
    /// The predicate of an outgoing link, and a class of its object.
    ObjectClass,
    /// The predicate of an incoming link, and a class of its subject.
    SubjectClass,
    LabelWord,
    DescriptionWord,
}

impl KeyKind {
    const ALL: [Self; 8] = [
        Self::OutgoingSignature,
        Self::Signature,
        Self::Namespace,
        Self::NameStart,
        Self::ObjectClass,
        Self::SubjectClass,
        Self::LabelWord,
        Self::DescriptionWord,
    ];
}

impl FeatureKey {
    const CONTENT_BITS: u32 = 61;
    const CONTENT_MASK: u64 = (1 << Self::CONTENT_BITS) - 1;

    /// Makes a key from the top bits of `hash`.
    #[inline]
    pub fn of_hash(kind: KeyKind, hash: u64) -> Self {
        Self((kind as u64) << Self::CONTENT_BITS | hash >> (64 - Self::CONTENT_BITS))
    }

    /// Makes a key of the group `Neighbour`. The predicate fits, as an [`Edge`] gives it 27 bits.
    #[inline]
    pub fn of_neighbour(kind: KeyKind, predicate: u32, class: u32) -> Self {
        Self((kind as u64) << Self::CONTENT_BITS | u64::from(predicate) << 32 | u64::from(class))
    }

    #[inline]
    pub fn bits(self) -> u64 {
        self.0
    }

    pub fn kind(self) -> KeyKind {
        KeyKind::ALL[(self.0 >> Self::CONTENT_BITS) as usize]
    }

    /// The predicate of a key that [`Self::of_neighbour`] made.
    pub fn predicate(self) -> u32 {
        ((self.0 & Self::CONTENT_MASK) >> 32) as u32
    }

    /// The class of a key that [`Self::of_neighbour`] made.
    pub fn class(self) -> u32 {
        self.0 as u32
    }
}

/// The part that a [`Target`] plays in its statement.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::complete) enum TargetKind {
    /// The target is the object of an outgoing link.
    Object,
    /// The target is a literal value.
    Value,
    /// The target is the subject of an incoming link.
    Subject,
}

/// A feature of the group `Target`, such as "has the birth place Paris".
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct Target {
    /// The predicate, and the number of the node or value that it leads to.
    pub edge: Edge,
    /// A [`TargetKind`], as a number so that the struct can be stored as plain bytes.
    kind: u64,
}

impl Target {
    pub fn new(edge: Edge, kind: TargetKind) -> Self {
        Self { edge, kind: kind as u64 }
    }

    pub fn is(self, kind: TargetKind) -> bool {
        self.kind == kind as u64
    }
}

/// The range of feature numbers of each [`Group`].
#[derive(Archive, Serialize, Deserialize, Clone, Copy)]
pub(in crate::complete) struct FeatureLayout {
    /// Where each group's range ends, and the next one starts.
    pub group_ends: [u32; GROUPS],
}

impl FeatureLayout {
    pub fn feature_count(self) -> usize {
        self.group_ends[GROUPS - 1] as usize
    }

    pub fn class_count(self) -> usize {
        self.group_ends[Group::Class as usize] as usize
    }

    /// The number of the first feature of `group`.
    pub fn start(self, group: Group) -> u32 {
        (group as usize).checked_sub(1).map_or(0, |previous| self.group_ends[previous])
    }

    pub fn is_in(self, feature: u32, group: Group) -> bool {
        (self.start(group)..self.group_ends[group as usize]).contains(&feature)
    }

    /// Divides a sorted row of features into its groups.
    #[inline]
    pub fn split(self, mut row: &[u32]) -> Features<'_> {
        // Up to this length, counting beats a binary search: it has no branches, and no load that
        // waits for another.
        const SHORT_ROW: usize = 64;
        let mut groups = [&row[..0]; GROUPS];
        for (group, end) in groups.iter_mut().zip(self.group_ends) {
            let length = if row.len() <= SHORT_ROW {
                row.iter().map(|&feature| u32::from(feature < end)).sum::<u32>() as usize
            } else {
                row.partition_point(|&feature| feature < end)
            };
            (*group, row) = row.split_at(length);
        }
        Features { groups }
    }
}

/// The features of a node, with a slice for each [`Group`].
#[derive(Clone, Copy)]
pub(in crate::complete) struct Features<'a> {
    pub groups: [&'a [u32]; GROUPS],
}

impl<'a> Features<'a> {
    #[inline]
    pub fn of(self, group: Group) -> &'a [u32] {
        self.groups[group as usize]
    }

    pub fn all(self) -> impl Iterator<Item = u32> {
        self.groups.into_iter().flatten().copied()
    }

    /// Keeps at most the first `max_length` features of `group`.
    #[inline]
    pub fn truncated(mut self, group: Group, max_length: usize) -> Self {
        let features = self.of(group);
        self.groups[group as usize] = &features[..max_length.min(features.len())];
        self
    }

    /// Replaces the features of the group `Class`.
    pub fn with_classes(mut self, classes: &'a [u32]) -> Self {
        self.groups[Group::Class as usize] = classes;
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_of_any_length_splits_at_the_ends_of_the_groups() {
        let layout = FeatureLayout { group_ends: [10, 40, 40, 45, 100, 130, 200] };
        let group_of = |&feature: &u32| layout.group_ends.partition_point(|&end| end <= feature);
        let mut random = fastrand::Rng::with_seed(1);
        for share in [0.0, 0.1, 0.9] {
            let row: Vec<u32> = (0..200).filter(|_| random.f32() < share).collect();
            let groups = layout.split(&row).groups;
            assert_eq!(groups.concat(), row);
            for (group, features) in groups.iter().enumerate() {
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
