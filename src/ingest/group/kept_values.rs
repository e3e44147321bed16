//! Decides which values (objects) of a predicate are stored with each instance that has them, as
//! its [attributes](crate::ingest::tables::attributes).
//!
//! The answer is looked up by *item*, which is a predicate with one kind of object.

use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::key::Key;
use crate::ingest::model::vocabulary::Item;
use crate::store::{Array, Store};

/// For each first byte of a hash, how many of some sorted hashes start with a lower byte, up to 255.
type FirstByteIndex = [u8; 256];

/// A search compares this many hashes without a branch. Rarely do more hashes share a first byte.
const SEARCH_WINDOW: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kept {
    Nothing,
    /// The predicate has few values, and keeps them all.
    All,
    /// The predicate keeps its [common values](crate::ingest::catalog::common_values). The number
    /// says which of [`KeptValues::indexes`] speeds up the search among them.
    Common(u32),
}

pub(super) struct KeptValues<'a> {
    catalog: &'a Catalog,
    of_items: Vec<Kept>,
    indexes: Array<FirstByteIndex>,
}

impl<'a> KeptValues<'a> {
    pub fn new(store: &Store, catalog: &'a Catalog) -> Result<Self> {
        let mut indexes = Array::new(store)?;
        let of_item = |item: &Item| {
            if !item.role.has_named_value() {
                return Ok(Kept::Nothing);
            }
            if !catalog.has_many_values(item.term) {
                return Ok(Kept::All);
            }
            let hashes = catalog.common_values(item.term);
            if hashes.is_empty() {
                return Ok(Kept::Nothing);
            }
            indexes.push(index_by_first_byte(hashes))?;
            Ok(Kept::Common(indexes.len() as u32 - 1))
        };
        let of_items = catalog.vocabulary.items.iter().map(of_item).collect::<Result<_>>()?;
        Ok(Self { catalog, of_items, indexes })
    }

    #[inline(always)]
    pub fn of(&self, item: u32) -> Kept {
        self.of_items[item as usize]
    }

    /// The common values of a predicate, whose items have [`Kept::Common`] with this `index`.
    #[inline(always)]
    pub fn common(&self, predicate: u32, index: u32) -> CommonValueIndex<'_> {
        CommonValueIndex {
            hashes: self.catalog.common_values(predicate),
            index: &self.indexes[index as usize],
        }
    }
}

fn index_by_first_byte(hashes: &[u64]) -> FirstByteIndex {
    std::array::from_fn(|byte| {
        let lower = hashes.partition_point(|&hash| first_byte(hash) < byte);
        u8::try_from(lower).unwrap_or(u8::MAX)
    })
}

#[inline(always)]
fn first_byte(hash: u64) -> usize {
    (hash >> (u64::BITS - u8::BITS)) as usize
}

#[derive(Clone, Copy)]
pub(super) struct CommonValueIndex<'a> {
    hashes: &'a [u64],
    index: &'a FirstByteIndex,
}

impl CommonValueIndex<'_> {
    /// Looks a value up by its *fingerprint*, the first bytes of its key (hash), which may be all
    /// that was stored. Returns the value's whole hash.
    #[inline(always)]
    pub fn find(self, key: Key) -> Option<u64> {
        let fingerprint = |hash: u64| hash >> (64 - 8 * Key::FINGERPRINT_BYTES);
        let wanted = fingerprint(key.hash());
        let is_lower = |hash: &u64| fingerprint(*hash) < wanted;
        let candidates = &self.hashes[usize::from(self.index[first_byte(key.hash())])..];
        let lower_count = match candidates.first_chunk::<SEARCH_WINDOW>() {
            Some(window @ [.., last]) if !is_lower(last) => {
                window.iter().map(|hash| usize::from(is_lower(hash))).sum()
            }
            _ => candidates.partition_point(is_lower),
        };
        candidates.get(lower_count).copied().filter(|&hash| fingerprint(hash) == wanted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn just_the_common_values_are_found_by_their_fingerprints() {
        let mut random = fastrand::Rng::with_seed(1);
        // Pinned values can make a list longer than 256.
        for len in [1, 3, 256, 2000] {
            let mut hashes: Vec<u64> = (0..len).map(|_| random.u64(..)).collect();
            hashes.sort_unstable();
            let common = CommonValueIndex { hashes: &hashes, index: &index_by_first_byte(&hashes) };
            for &hash in &hashes {
                assert_eq!(common.find(Key::of_hash(hash >> 24 << 24)), Some(hash));
                assert_eq!(common.find(Key::of_hash(hash ^ 1 << 24)), None);
                assert_eq!(common.find(Key::of_hash(random.u64(..))), None);
            }
        }
    }
}
