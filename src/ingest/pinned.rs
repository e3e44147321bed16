//! *Pinned values* are the values that saved types use as features, such as "`genre` is `jazz`".
//!
//! Of a predicate with many values, ingest normally keeps only the commonest. A job that assigns
//! saved types to new data needs their values however rare they are there, so it pins them. The
//! work directory records what was pinned, so that a later job can tell whether it may reuse it.

use std::collections::BTreeMap;

use super::catalog::segment::Catalog;
use crate::error::Result;
use crate::options::PinnedValues;
use crate::store::{Segment, SegmentWriter, Store};

/// The segment with the values that were pinned during reading. It is absent if there were none.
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

/// Whether a reading with the `stored` values pinned has kept the same values as one with the
/// `wanted` values pinned would keep.
pub(super) fn makes_no_difference(
    catalog: &Catalog,
    stored: &PinnedValues,
    wanted: &PinnedValues,
) -> bool {
    // Pinning matters only for a predicate with many values, as any other keeps them all.
    let term_with_many_values = |predicate: &str| {
        catalog.vocabulary.find(predicate).filter(|&term| catalog.has_many_values(term))
    };
    let has_no_extra_values =
        stored.keys().all(|predicate| term_with_many_values(predicate).is_none());
    let has_all_wanted = wanted.iter().all(|(predicate, hashes)| {
        term_with_many_values(predicate).is_none_or(|term| {
            hashes.iter().all(|hash| catalog.common_values(term).binary_search(hash).is_ok())
        })
    });
    has_no_extra_values && has_all_wanted
}
