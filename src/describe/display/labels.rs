//! Looks up the label of an IRI, in the dump or in another knowledge base (`--labels-from`).
//!
//! Ingest keeps one label for each instance (subject), so a look-up is a binary search for the hash
//! of the IRI among the instances. Wikibase dumps are a special case: the predicate `wdt:P31` has
//! no label itself, and takes that of the entity `wd:P31`.

use crate::error::Result;
use crate::ingest::{Dataset, NodeTable, Relation, iri_hash};
use crate::rdf::wikibase;
use crate::store::{Array, Store};

/// The labels of one dump.
struct LabelSource {
    nodes: NodeTable,
    /// Sorted pairs of IRI hashes: a predicate, and the Wikibase entity that has its labels.
    entity_of_predicate: Array<[u64; 2]>,
}

impl LabelSource {
    /// The hash of the entity that has the labels of a predicate.
    fn entity_of(&self, predicate_hash: u64) -> Option<u64> {
        let pairs = &self.entity_of_predicate;
        let position = pairs.partition_point(|&[predicate, _]| predicate < predicate_hash);
        let &[predicate, entity] = pairs.get(position)?;
        (predicate == predicate_hash).then_some(entity)
    }
}

/// The labels of one or more dumps.
pub(crate) struct Labels {
    sources: Vec<LabelSource>,
}

impl Labels {
    /// Opens the labels of some dumps. If two labels are in equally preferred languages, the one
    /// from the earlier dump is used.
    pub fn open<'a>(dumps: impl IntoIterator<Item = (&'a Store, &'a Dataset)>) -> Result<Self> {
        let mut sources = Vec::new();
        for (store, dataset) in dumps {
            // The oldest format of the work directory has no labels.
            if dataset.catalog.is_format_1() {
                continue;
            }
            let entity_of_predicate =
                dataset.catalog.sorted_relation(store, Relation::LabelledBy)?;
            let nodes = NodeTable::open(store, dataset)?;
            sources.push(LabelSource { nodes, entity_of_predicate });
        }
        Ok(Self { sources })
    }

    /// Whether no instance of any dump has a label.
    pub fn is_empty(&self) -> bool {
        let mut node_tables = self.sources.iter().map(|source| &source.nodes);
        !node_tables.any(|nodes| (0..nodes.len()).any(|node| nodes.label(node).is_some()))
    }

    /// The label of an IRI, in the most preferred language that is available.
    pub fn of(&self, iri: &str) -> Option<&str> {
        let hash = iri_hash(iri);
        let linked_entities = self.sources.iter().filter_map(|source| source.entity_of(hash));
        // An extract of a Wikibase may have the entity's labels but lack the link to the entity, so
        // the entity is also guessed from the predicate's IRI.
        let guessed_entity = wikibase::entity_of(iri).map(|entity| iri_hash(&entity));
        self.best_label([hash].into_iter().chain(linked_entities).chain(guessed_entity))
    }

    fn best_label(&self, iri_hashes: impl Iterator<Item = u64>) -> Option<&str> {
        let labels = iri_hashes.flat_map(|hash| {
            let node_tables = self.sources.iter().map(|source| &source.nodes);
            node_tables.filter_map(move |nodes| nodes.label(nodes.find(hash)?))
        });
        // The distance is that of the label's language from the most preferred one.
        labels.min_by_key(|label| label.distance).map(|label| label.text)
    }
}
