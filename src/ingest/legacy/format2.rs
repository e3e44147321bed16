//! Tells whether a work directory of format 2 lacks something that format 3 would have for the same
//! input. A job that needs what is lacking must read the input again.

use foldhash::HashMap;

use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::label;
use crate::ingest::runs::sketch::Sketch;
use crate::ingest::shards::shard::{GROUP, Shard};
use crate::store::Store;

fn is_grouped(store: &Store, catalog: &Catalog) -> Result<bool> {
    Ok(store.list(GROUP)?.len() >= catalog.shards)
}

/// Whether the dump uses a predicate that gives descriptions, such as `rdfs:comment`. Format 2
/// keeps no descriptions.
pub(crate) fn may_have_descriptions(catalog: &Catalog) -> bool {
    let terms = &catalog.vocabulary.terms;
    terms.iter().any(|term| label::rank_of_description_predicate(term).is_some())
}

/// Whether an instance may have a class that is no IRI. Format 2 does not say which instance.
pub(crate) fn may_have_unnamed_classes(store: &Store, catalog: &Catalog) -> Result<bool> {
    if !is_grouped(store, catalog)? {
        return Ok(true);
    }
    for shard in 0..catalog.shards {
        if !Shard::open(store, shard)?.unnamed_classes()?.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether the instances have the same [attributes](crate::ingest::tables::attributes) as in
/// format 3. Format 2 kept no value of a predicate that had many values, a blank node or a triple
/// term, so this is the case if no predicate lost a value that way.
pub(crate) fn has_all_attributes(store: &Store, catalog: &Catalog) -> Result<bool> {
    let mut items = catalog.vocabulary.items.iter();
    let has_lost_values =
        items.any(|item| item.role.has_named_value() && catalog.has_many_values(item.term));
    if has_lost_values || !is_grouped(store, catalog)? {
        return Ok(false);
    }
    // Format 2 did not merge the cardinality sketches of cluster tasks, so it may have missed that
    // a predicate has many values.
    let mut sketches: HashMap<u32, Sketch> = HashMap::default();
    for shard in 0..catalog.shards {
        for value in Shard::open(store, shard)?.attributes()?.view().values() {
            sketches.entry(value.term).or_insert(Sketch::EMPTY).add_value(value.hash());
        }
    }
    Ok(sketches
        .iter()
        .all(|(&term, sketch)| catalog.vocabulary.is_pattern(term) || !sketch.has_many_values()))
}
