//! *Pinned values*: those that saved types use as features. Ingest keeps them in the instances' rows
//! of attributes, however many other values their predicate has in the new data.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::options::PinnedValues;
use crate::store::{Segment, SegmentWriter, Store};

/// The values that were pinned when the work directory was read. It is absent if there were none.
const PINNED: &str = "pinned";

pub(super) fn save(store: &Store, pinned: &PinnedValues) -> Result<()> {
    if pinned.is_empty() {
        return Ok(());
    }
    SegmentWriter::create(store, PINNED)?.finish(pinned)
}

pub(super) fn load(store: &Store) -> Result<PinnedValues> {
    Segment::find(store, PINNED)?.map_or(Ok(BTreeMap::new()), |segment| segment.description())
}

/// Whether a reading with the `stored` values pinned has the rows of attributes that one with the
/// `wanted` values pinned would have.
pub(super) fn makes_no_difference(
    catalog: &Catalog,
    stored: &PinnedValues,
    wanted: &PinnedValues,
) -> bool {
    // Only a predicate with many values drops any.
    let selective_term = |predicate: &str| {
        catalog.vocabulary.find(predicate).filter(|&term| catalog.has_many_values(term))
    };
    let has_added_none = stored.keys().all(|predicate| selective_term(predicate).is_none());
    let has_all_wanted = wanted.iter().all(|(predicate, hashes)| {
        selective_term(predicate).is_none_or(|term| {
            hashes.iter().all(|hash| catalog.common_values(term).binary_search(hash).is_ok())
        })
    });
    has_added_none && has_all_wanted
}
