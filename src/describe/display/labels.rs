//! Finds what a thing is called, in the dump or in another knowledge base.

use crate::error::Result;
use crate::ingest::{Dataset, Label, NodeTable, Relation, iri_hash};
use crate::rdf::wikibase;
use crate::store::{Array, Store};

struct LabelSource {
    nodes: NodeTable,
    /// Each predicate with the entity that has its labels, as hashes and in ascending order.
    entities: Array<[u64; 2]>,
}

pub(crate) struct Labels(Vec<LabelSource>);

impl Labels {
    /// Among labels in equally good languages, the first dump's wins.
    pub fn open<'a>(dumps: impl IntoIterator<Item = (&'a Store, &'a Dataset)>) -> Result<Self> {
        let source = |(store, dataset): (&Store, &Dataset)| {
            let entities = dataset.catalog.sorted_links(store, Relation::LabelledBy)?;
            Ok(LabelSource { nodes: NodeTable::open(store, dataset)?, entities })
        };
        let dumps = dumps.into_iter().filter(|(_, dataset)| !dataset.catalog.is_bare());
        dumps.map(source).collect::<Result<_>>().map(Self)
    }

    pub fn is_empty(&self) -> bool {
        let mut sources = self.0.iter().map(|source| &source.nodes);
        !sources.any(|nodes| (0..nodes.len()).any(|node| nodes.label(node).is_some()))
    }

    fn best(&self, hashes: impl Iterator<Item = u64>) -> Option<&str> {
        let labels = hashes.flat_map(|hash| {
            self.0.iter().filter_map(move |source| source.nodes.label(source.nodes.find(hash)?))
        });
        labels.min_by_key(|own: &Label<'_>| own.distance).map(|own| own.text)
    }

    pub fn of(&self, iri: &str) -> Option<&str> {
        let hash = iri_hash(iri);
        let linked = self.0.iter().filter_map(|LabelSource { entities, .. }| {
            entities.get(entities.partition_point(|own| own[0] < hash)).filter(|own| own[0] == hash)
        });
        // A slice of a Wikibase may have a property's labels, and lack the link to them.
        let usual = wikibase::entity_of(iri).map(|entity| iri_hash(&entity));
        self.best([hash].into_iter().chain(linked.map(|own| own[1])).chain(usual))
    }
}
