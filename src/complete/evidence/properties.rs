//! Turns the properties of a node into features of the group [`Property`](super::Group::Property).
//!
//! Ingest numbers each *item*: a predicate with its direction and its kind of value. It stores an
//! instance's items as a *profile*. Item `n` has two features, at these offsets within the group:
//! `2n` says that the node has the item, and `2n + 1` that it has several values for it.
//!
//! Not every item counts:
//!
//! - A predicate to which `--hints` gives the weight 0 is ignored.
//! - By default, the members of containers (`rdf:_1`, `rdf:_2`, ...) count as one predicate.
//! - `--method paper` uses only outgoing predicates, whatever their kind and number of values.

use bytemuck::{Pod, Zeroable};

use super::features::{FeatureKey, KeyKind};
use crate::complete::sampling::{hash_features, mix};
use crate::ingest::{Edge, ProfileEntry, Role, Vocabulary};
use crate::matrix::PropertyWeights;
use crate::rdf;

/// Marks an item or a predicate that is no feature.
const IGNORED: u32 = u32::MAX;

pub(super) struct Properties<'a> {
    vocabulary: &'a Vocabulary,
    /// It is false for `--method paper`, which uses only classes and outgoing properties.
    pub uses_whole_graph: bool,
    /// For each item, the item that it counts as, or [`IGNORED`].
    canonical_items: Vec<u32>,
    /// For each term (predicate, class or datatype) of the vocabulary, the predicate that it counts
    /// as, or [`IGNORED`].
    canonical_predicates: Vec<u32>,
}

/// The two features that stand for a node's whole set of properties.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct SignatureKeys {
    /// The key of the outgoing properties, however many values each has.
    pub outgoing: FeatureKey,
    /// The key of all features of the group `Property`.
    pub all: FeatureKey,
}

impl<'a> Properties<'a> {
    pub fn new(
        vocabulary: &'a Vocabulary,
        weights: &PropertyWeights,
        uses_whole_graph: bool,
    ) -> Self {
        let first_member = vocabulary.terms.iter().position(|iri| rdf::is_member(iri));
        let mut canonical_predicates = Vec::with_capacity(vocabulary.terms.len());
        for (term, iri) in (0..).zip(&vocabulary.terms) {
            canonical_predicates.push(match first_member {
                _ if weights.ignores(iri) => IGNORED,
                Some(first) if uses_whole_graph && rdf::is_member(iri) => first as u32,
                _ => term,
            });
        }
        let canonical_items = canonical_items(vocabulary, &canonical_predicates, uses_whole_graph);
        Self { vocabulary, uses_whole_graph, canonical_items, canonical_predicates }
    }

    /// The predicate that an edge's predicate counts as, unless it is ignored.
    #[inline]
    pub fn predicate(&self, edge: Edge) -> Option<u32> {
        Some(self.canonical_predicates[edge.predicate() as usize]).filter(|&term| term != IGNORED)
    }

    /// Sets `offsets` to the sorted property features of the profile with these `entries`.
    pub fn of_profile(&self, entries: &[u32], offsets: &mut Vec<u32>) {
        offsets.clear();
        for entry in entries.iter().map(|&entry| ProfileEntry(entry)) {
            let item = self.canonical_items[entry.item()];
            if item == IGNORED {
                continue;
            }
            offsets.push(2 * item);
            if self.uses_whole_graph && entry.is_repeated() {
                offsets.push(2 * item + 1);
            }
        }
        offsets.sort_unstable();
        offsets.dedup();
    }

    /// Sets `offsets` to the sorted property features of a node that is never a subject. Such a
    /// node has no profile, so they come from its incoming links.
    pub fn of_object_only_node(&self, incoming: &[Edge], offsets: &mut Vec<u32>) {
        offsets.clear();
        for edges in incoming.chunk_by(|left, right| left.predicate() == right.predicate()) {
            let item = self.canonical_items[self.vocabulary.incoming_item(edges[0].predicate())];
            if item != IGNORED {
                offsets.push(2 * item);
            }
        }
        offsets.sort_unstable();
        offsets.dedup();
    }

    /// Hashes the property features that [`Self::of_profile`] has found.
    pub fn signatures(&self, offsets: &[u32]) -> SignatureKeys {
        let mut outgoing_hash = 0;
        for &offset in offsets {
            // An offset has the same encoding as an entry of a profile.
            let is_repeated = ProfileEntry(offset).is_repeated();
            if !is_repeated && self.vocabulary.item(offset).role.is_outgoing() {
                outgoing_hash = mix(outgoing_hash, u64::from(offset) + 1);
            }
        }
        SignatureKeys {
            outgoing: FeatureKey::of_hash(KeyKind::OutgoingSignature, outgoing_hash),
            all: FeatureKey::of_hash(KeyKind::Signature, hash_features(offsets)),
        }
    }
}

/// For each item, the item that it counts as, or [`IGNORED`].
///
/// The items of each direction are sorted by predicate, so those that count as one are adjacent.
fn canonical_items(
    vocabulary: &Vocabulary,
    canonical_predicates: &[u32],
    uses_whole_graph: bool,
) -> Vec<u32> {
    let mut canonical: Vec<u32> = Vec::with_capacity(vocabulary.items.len());
    for (number, item) in vocabulary.items.iter().enumerate() {
        let predicate = canonical_predicates[item.term as usize];
        let is_used = item.role.is_outgoing() || uses_whole_graph && item.role == Role::Incoming;
        let is_later_member = predicate != item.term;
        let counts_as_previous = number.checked_sub(1).is_some_and(|previous| {
            let previous = vocabulary.items[previous];
            previous.role.is_outgoing() == item.role.is_outgoing()
                && canonical_predicates[previous.term as usize] == predicate
                && (!uses_whole_graph || is_later_member)
        });
        canonical.push(if predicate == IGNORED || !is_used {
            IGNORED
        } else if counts_as_previous {
            canonical[number - 1]
        } else {
            number as u32
        });
    }
    canonical
}
