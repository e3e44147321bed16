//! Hashes the *pattern* of each instance's IRI, which often tells its class.
//!
//! The pattern of `http://example.org/2019/ship/Ferry12` has two parts: the folders, with those
//! that have a digit masked (`http://example.org/*/ship/`), and the letters that start the name
//! (`Ferry`). Each part becomes one feature.

use std::sync::atomic::Ordering::Relaxed;

use xxhash_rust::xxh3::xxh3_64;

use super::features::{FeatureKey, KeyKind};
use crate::complete::sampling::mix;
use crate::error::Result;
use crate::ingest::{InstanceName, InstanceTable};
use crate::runtime::parallel;
use crate::store::{Array, Store};

/// Stands in for the hashes of an instance without an IRI.
const NO_PATTERN: u64 = 0;

/// Returns a hash of an IRI's folders in the upper 32 bits, and a hash of its folders and the start
/// of its name in the lower 32. The lowest bit is set, so the result is never [`NO_PATTERN`].
fn pattern_hashes(iri: &str) -> u64 {
    let name_start = iri.rfind(['/', '#', ':']).map_or(0, |separator| separator + 1);
    let (folders, name) = iri.split_at(name_start);
    let mut namespace = 0;
    for folder in folders.as_bytes().split(|byte| matches!(byte, b'/' | b'#')) {
        let has_digit = folder.iter().any(u8::is_ascii_digit);
        namespace = mix(namespace, if has_digit { 0 } else { xxh3_64(folder) });
    }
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
            table.visit(ids, |instance| {
                if let InstanceName::Iri(iri) = instance.name {
                    atomic_hashes[instance.node as usize].store(pattern_hashes(iri), Relaxed);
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
