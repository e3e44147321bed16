//! Turns the number of a feature back into what it says about a node.
//!
//! The [`FeatureLayout`] tells which [`Group`] (kind of feature) a number is in. The offset within
//! the group is then looked up in the dump's vocabulary, in the list of [`FeatureKey`]s or in the
//! list of [`Target`]s.

use super::features::{FeatureKey, FeatureLayout, Group, KeyKind, Target, TargetKind};
use crate::ingest::{Item, ProfileEntry, Role, Vocabulary};

/// What a feature says about a node.
#[derive(Clone, Copy)]
pub(in crate::complete) enum Meaning<'a> {
    /// The node has a class. This is the number of its IRI among the *terms* of the vocabulary,
    /// which are the dump's predicates, classes and datatypes.
    Class(u32),
    /// The node has a property. `item` is the predicate with its direction and its kind of value,
    /// and `repeated` says that the node has several values for it.
    Property { item: &'a Item, repeated: bool },
    /// The node has a certain set of properties, IRI pattern, class of neighbour or word.
    Keyed(FeatureKey),
    /// The node is linked with one particular node or value.
    Target(Target),
}

impl Meaning<'_> {
    /// The predicate that the feature is about, if there is one, as a term of the vocabulary.
    pub fn predicate(self) -> Option<u32> {
        match self {
            Self::Property { item, .. } if item.role <= Role::Incoming => Some(item.term),
            Self::Keyed(key) => match key.kind() {
                KeyKind::ObjectClass | KeyKind::SubjectClass => Some(key.predicate()),
                _ => None,
            },
            Self::Target(target) => Some(target.edge.predicate()),
            _ => None,
        }
    }

    /// Whether the feature comes from an incoming link. Only such features can belong to a node
    /// that is never a subject.
    pub fn is_incoming(self) -> bool {
        match self {
            Self::Class(_) => false,
            Self::Property { item, .. } => item.role == Role::Incoming,
            Self::Keyed(key) => key.kind() == KeyKind::SubjectClass,
            Self::Target(target) => target.is(TargetKind::Subject),
        }
    }
}

/// The tables that give each feature number its [`Meaning`].
pub(super) struct FeatureDictionary<'a> {
    pub layout: FeatureLayout,
    /// The features of the groups `Signature` to `Word`, in the order of their numbers.
    pub keys: &'a [FeatureKey],
    /// The features of the group `Target`, in the order of their numbers.
    pub targets: &'a [Target],
}

impl FeatureDictionary<'_> {
    pub fn meaning<'v>(&self, vocabulary: &'v Vocabulary, feature: u32) -> Meaning<'v> {
        // The groups are tried from the last to the first.
        let offset_from = |group| feature.checked_sub(self.layout.start(group));
        if let Some(offset) = offset_from(Group::Target) {
            Meaning::Target(self.targets[offset as usize])
        } else if let Some(offset) = offset_from(Group::Signature) {
            Meaning::Keyed(self.keys[offset as usize])
        } else if let Some(entry) = offset_from(Group::Property) {
            let repeated = ProfileEntry(entry).is_repeated();
            Meaning::Property { item: vocabulary.item(entry), repeated }
        } else {
            Meaning::Class(vocabulary.class_items()[feature as usize].term)
        }
    }
}
