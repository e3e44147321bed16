//! Lookups among the subclass statements. Those are stored as *links*: the hash of a class's IRI,
//! and the hash of the IRI of one of its direct superclasses.

use crate::error::Result;
use crate::ingest::model::key::iri_hash;
use crate::ingest::model::vocabulary::Vocabulary;
use crate::store::{Array, Store};

/// The hash of each class that some instance is stated to have, by the class's number.
pub(super) fn stated_class_hashes(store: &Store, vocabulary: &Vocabulary) -> Result<Array<u64>> {
    Array::build(store, vocabulary.class_items().len(), |class| {
        iri_hash(vocabulary.class(class as u32))
    })
}

/// The hashes of the direct superclasses of a class, in ascending order. `links` must be sorted. A
/// repeated statement gives a repeated hash.
pub(super) fn direct_superclasses(links: &[[u64; 2]], class: u64) -> impl Iterator<Item = u64> {
    let start = links.partition_point(|&[subclass, _]| subclass < class);
    let links_of_class = links[start..].iter().take_while(move |&&[subclass, _]| subclass == class);
    links_of_class.map(|&[_, superclass]| superclass)
}
