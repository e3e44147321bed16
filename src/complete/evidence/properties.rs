//! Which of a profile's items are evidence, once hints and the method have had their say.

use super::features::{FeatureKey, KeyKind, hash_of, mix};
use crate::ingest::{Edge, ProfileEntry, Role, Vocabulary};
use crate::matrix::PropertyWeights;
use crate::rdf;

const IGNORED: u32 = u32::MAX;

pub(super) struct Properties<'a> {
    vocabulary: &'a Vocabulary,
    /// The paper's method has outgoing properties and nothing else.
    pub whole_graph: bool,
    /// For each item and for each predicate, the one that stands for it, or `IGNORED`.
    items: Vec<u32>,
    predicates: Vec<u32>,
}

impl<'a> Properties<'a> {
    pub fn new(vocabulary: &'a Vocabulary, weights: &PropertyWeights, whole_graph: bool) -> Self {
        let first_member = vocabulary.terms.iter().position(|term| rdf::is_member(term));
        let stands_for = |(term, iri): (u32, &String)| match first_member {
            _ if weights.ignores(iri) => IGNORED,
            Some(first) if whole_graph && rdf::is_member(iri) => first as u32,
            _ => term,
        };
        let predicates: Vec<u32> = (0..).zip(&vocabulary.terms).map(stands_for).collect();
        let mut items: Vec<u32> = Vec::with_capacity(vocabulary.items.len());
        for (number, item) in vocabulary.items.iter().enumerate() {
            let predicate = predicates[item.term as usize];
            let is_wanted = item.role.is_outgoing() || whole_graph && item.role == Role::Incoming;
            // All members of lists are one item. So are all kinds of value, in the paper's method.
            let joins_previous = number.checked_sub(1).is_some_and(|previous| {
                let previous = vocabulary.items[previous];
                previous.role.is_outgoing() == item.role.is_outgoing()
                    && predicates[previous.term as usize] == predicate
                    && (!whole_graph || predicate != item.term)
            });
            items.push(if predicate == IGNORED || !is_wanted {
                IGNORED
            } else if joins_previous {
                items[number - 1]
            } else {
                number as u32
            });
        }
        Self { vocabulary, whole_graph, items, predicates }
    }

    /// The predicate that stands for an edge's, unless it is ignored.
    #[inline]
    pub fn predicate(&self, edge: Edge) -> Option<u32> {
        Some(self.predicates[edge.predicate() as usize]).filter(|&term| term != IGNORED)
    }

    /// Sets `properties` to a profile's entries, with both entries for an item with several values.
    pub fn of_profile(&self, entries: &[u32], properties: &mut Vec<u32>) {
        properties.clear();
        for entry in entries.iter().map(|&entry| ProfileEntry(entry)) {
            let item = self.items[entry.item()];
            if item != IGNORED {
                properties.push(item << 1);
                properties
                    .extend((self.whole_graph && entry.is_repeated()).then_some(item << 1 | 1));
            }
        }
        properties.sort_unstable();
        properties.dedup();
    }

    /// The same for a node that is never a subject, from its incoming links.
    pub fn of_object(&self, incoming: &[Edge], properties: &mut Vec<u32>) {
        properties.clear();
        let by_predicate = incoming.chunk_by(|a, b| a.predicate() == b.predicate());
        let items = by_predicate.map(|edges| self.vocabulary.incoming_item(edges[0].predicate()));
        let items = items.map(|item| self.items[item]).filter(|&item| item != IGNORED);
        properties.extend(items.map(|item| item << 1));
        properties.sort_unstable();
        properties.dedup();
    }

    /// The keys of the set of outgoing properties, and of the set of all.
    pub fn signatures(&self, properties: &[u32]) -> [FeatureKey; 2] {
        let is_single_outgoing =
            |&&entry: &&u32| entry & 1 == 0 && self.vocabulary.item(entry).role.is_outgoing();
        let outgoing = properties.iter().filter(is_single_outgoing);
        let outgoing = outgoing.fold(0, |hash, &entry| mix(hash, u64::from(entry) + 1));
        [
            FeatureKey::of_hash(KeyKind::OutgoingSignature, outgoing),
            FeatureKey::of_hash(KeyKind::Signature, hash_of(properties)),
        ]
    }
}
