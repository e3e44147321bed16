//! Tells whether a result in the work directory is still the one that a job wants.
//!
//! Each stage that stores a result stores its [`Provenance`] with it: a hash of everything that the
//! result was computed from. A later job hashes what it would compute from, and calls
//! [`if_current`]. A result that is derived from another one carries the other's provenance.

use std::fmt::Debug;

use rkyv::{Archive, Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

/// A hash of what a stored result depends on.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Provenance(pub u64);

impl Provenance {
    /// Hashes the `Debug` text of `dependencies`. Renaming a field or a variant in them therefore
    /// makes stored results count as outdated, which costs time and is never wrong.
    pub fn of(dependencies: &impl Debug) -> Self {
        Self(xxh3_64(format!("{dependencies:?}").as_bytes()))
    }
}

/// A result that is stored together with its provenance.
pub(crate) trait StoredResult {
    fn provenance(&self) -> Provenance;
}

/// Keeps a result that was found in the work directory only if it has the `wanted` provenance.
pub(crate) fn if_current<T: StoredResult>(found: Option<T>, wanted: Provenance) -> Option<T> {
    found.filter(|result| result.provenance() == wanted)
}
