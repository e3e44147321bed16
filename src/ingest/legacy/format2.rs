//! Tells whether a work directory of format 2 has the attributes that a fresh ingest would give.
//!
//! Format 2 kept no value of a predicate that had many values, a blank node or a triple term. Where
//! no predicate lost a value that way, its rows of attributes are those of format 3.

use foldhash::HashMap;

use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::runs::sketch::Sketch;
use crate::ingest::shards::shard::{GROUP, Shard};
use crate::store::Store;

/// Whether an instance has a class that is no IRI. Format 2 does not say which instance.
pub(crate) fn has_unnamed_classes(store: &Store, catalog: &Catalog) -> Result<bool> {
    for shard in 0..catalog.shards {
        if !Shard::open(store, shard)?.unnamed_classes()?.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(crate) fn has_all_attributes(store: &Store, catalog: &Catalog) -> Result<bool> {
    let mut items = catalog.vocabulary.items.iter();
    let has_lost_values =
        items.any(|item| item.role.has_named_value() && catalog.has_many_values(item.term));
    if has_lost_values || store.list(GROUP)?.len() < catalog.shards {
        return Ok(false);
    }
    // Format 2 did not merge the sketches of cluster tasks, so it may have missed many values.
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
