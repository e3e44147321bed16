//! Hashes the *pattern* of the IRI of each instance (subject), which often tells its class.
//!
//! The pattern of `http://example.org/2019/ship/Ferry12` has two parts: the folders, with those
//! that have a digit masked (`http://example.org/*/ship/`), and the letters that start the name
//! (`Ferry`). Each part becomes one feature.

use std::sync::atomic::Ordering::Relaxed;

use xxhash_rust::xxh3::xxh3_64;

use super::features::{FeatureKey, KeyKind};
use crate::complete::sampling::mix;
use crate::error::Result;
use crate::ingest::{InstanceName, InstanceTable, iri_pattern};
use crate::runtime::parallel;
use crate::store::{Array, Store};

/// Stands in for the hashes of an instance without an IRI.
const NO_PATTERN: u64 = 0;

/// Returns a hash of an IRI's folders in the upper 32 bits, and a hash of its folders and the start
/// of its name in the lower 32. The lowest bit is set, so the result is never [`NO_PATTERN`].
/// `pattern` is working memory.
fn pattern_hashes(iri: &str, pattern: &mut String) -> u64 {
    let folders = iri_pattern::folders(iri);
    iri_pattern::mask(folders, pattern);
    let namespace = xxh3_64(pattern.as_bytes());
    let name = &iri[folders.len()..];
    let letters = name.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or_default();
    namespace << 32 | mix(namespace, xxh3_64(letters.as_bytes())) >> 32 | 1
}

pub(super) struct IriPatterns {
    /// The [`pattern_hashes`] of each instance, by its node number.
    hashes: Array<u64>,
}

impl IriPatterns {
    pub fn new(store: &Store, table: &InstanceTable<'_>) -> Result<Self> {
        let mut hashes = Array::filled(store, table.len(), NO_PATTERN)?;
        let atomic_hashes = hashes.atomic_u64();
        parallel::pieces(table.len(), |ids| {
            let mut pattern = String::new();
            table.visit(ids, |instance| {
                if let InstanceName::Iri(iri) = instance.name {
                    atomic_hashes[instance.node as usize]
                        .store(pattern_hashes(iri, &mut pattern), Relaxed);
                }
                Ok(())
            })
        })?;
        Ok(Self { hashes })
    }

    pub fn instance_count(&self) -> usize {
        self.hashes.len()
    }

    #[inline]
    pub fn has_iri(&self, instance: usize) -> bool {
        self.hashes[instance] != NO_PATTERN
    }

    /// The keys of an instance's two pattern features. All instances without an IRI share theirs.
    #[inline]
    pub fn keys(&self, instance: usize) -> [FeatureKey; 2] {
        let both_hashes = self.hashes[instance];
        let folders_hash = both_hashes >> 32 << 32;
        [
            FeatureKey::of_hash(KeyKind::Namespace, folders_hash),
            FeatureKey::of_hash(KeyKind::NameStart, both_hashes),
        ]
    }
}
