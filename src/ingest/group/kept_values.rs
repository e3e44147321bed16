//! Which values of a predicate are stored with each instance that has them, as its
//! [attributes](crate::ingest::tables::attributes).
//!
//! The answer is looked up by *item*, which is a predicate with one kind of object.

use crate::ingest::catalog::common_values;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::key::Key;
use crate::ingest::model::vocabulary::Item;

#[derive(Clone, Copy)]
pub(super) enum KeptValues<'a> {
    /// The predicate has few values, and keeps them all.
    All,
    /// Only the values with these hashes are kept. The hashes are in ascending order.
    Only(&'a [u64]),
}

impl<'a> KeptValues<'a> {
    pub fn of(item: &Item, catalog: &'a Catalog) -> Self {
        if !item.role.has_named_value() {
            Self::Only(&[])
        } else if catalog.has_many_values(item.term) {
            Self::Only(catalog.common_values(item.term))
        } else {
            Self::All
        }
    }

    #[inline]
    pub fn contains(self, key: Key) -> bool {
        match self {
            Self::All => true,
            Self::Only(hashes) => common_values::find(hashes, key).is_some(),
        }
    }
}
