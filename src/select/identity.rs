//! Gives each discovered type a 64-bit id that is likely to be the same in the next version of the
//! dump. Each type's size and feature counts go in, and distinct ids come out.
//!
//! An id is a hash of some features, so it does not depend on the order of the input:
//!
//! - The default method hashes the type's best *marker*: the feature whose holders (the instances
//!   that have it) coincide best with the type's instances, by F1. The best marker changes far less
//!   often than the whole set of the type's properties does.
//! - `--method paper` hashes the properties that most of the type's instances have.

use std::cmp::Reverse;

use foldhash::HashSet;
use xxhash_rust::xxh3::Xxh3Default;

use crate::error::Result;
use crate::ingest::Vocabulary;
use crate::matrix::vector::Component;
use crate::matrix::{Signatures, TopK};
use crate::runtime::parallel;
use crate::store::{Rows, RowsRef, Store};

/// A feature's F1 is raised by up to this share, depending on the feature's hash. Otherwise, among
/// properties that always occur together, the best would change whenever one instance lacked one.
const MAX_TIE_BREAK_BONUS: f64 = 0.2;
/// The F1 of a feature that is a value is multiplied by this. Properties then usually win, so
/// `--no-values` mostly gives the same ids.
const VALUE_DISCOUNT: f64 = 0.5;
/// Types that agree in this many markers are told apart by a counter.
const MAX_MARKERS: usize = 8;
/// The paper's method hashes the properties that more than the first of these shares of a type's
/// instances have. It goes on to the next share only if the id is already taken.
const TYPICAL_SHARES: [f64; 3] = [0.5, 0.9, 0.1];
/// A thread finds the markers of this many types at a time.
const TYPES_PER_BATCH: usize = 64;

pub(crate) fn type_iri(id: u64) -> String {
    format!("urn:statix:type:{id:016x}")
}

/// The types to give ids to.
pub(super) struct TypeVectors<'a> {
    /// The source of each feature's hash, and of its number of holders in the whole dump.
    pub signatures: &'a Signatures,
    /// For each type, its features, each with the number of holders within the type.
    pub vectors: RowsRef<'a, Component>,
    /// The number of instances in each type.
    pub sizes: &'a [u64],
}

impl TypeVectors<'_> {
    /// The default method's ids. Each is the sum of the hashes of a type's best markers, of which
    /// it takes as few as give an unused id. Larger types choose first.
    pub fn ids_by_markers(&self, store: &Store) -> Result<Vec<u64>> {
        let type_count = self.sizes.len();
        let feature_hashes = &self.signatures.feature_hashes;
        let new_top = || TopK::new(MAX_MARKERS);
        let marker_hashes =
            Rows::build(store, type_count, TYPES_PER_BATCH, new_top, |top, number, hashes| {
                for component in self.vectors.row(number) {
                    top.offer(self.marker_score(number, component) as f32, component.feature);
                }
                hashes.extend(top.drain().map(|(_, feature)| feature_hashes[feature as usize]));
            })?;
        let mut by_size: Vec<usize> = (0..type_count).collect();
        let sort_key = |number: usize| (Reverse(self.sizes[number]), number);
        parallel::sort(&mut by_size, |&left, &right| sort_key(left).cmp(&sort_key(right)))?;
        let mut taken_ids = HashSet::default();
        let mut ids = vec![0u64; type_count];
        for number in by_size {
            // When the markers run out, 1, 2, 3 and so on are added.
            for hash in marker_hashes.view().row(number).iter().copied().chain(1..) {
                ids[number] = ids[number].wrapping_add(hash);
                if taken_ids.insert(ids[number]) {
                    break;
                }
            }
        }
        Ok(ids)
    }

    /// How well the feature of `component` marks type `number`: their F1, with the adjustments
    /// that keep ids stable.
    fn marker_score(&self, number: usize, component: &Component) -> f64 {
        let feature = component.feature as usize;
        let summed_sizes = self.sizes[number] + self.signatures.holders[feature];
        let f1 = 2.0 * f64::from(component.holders) / summed_sizes as f64;
        let hash_fraction = self.signatures.feature_hashes[feature] as f64 / u64::MAX as f64;
        let is_value = self.signatures.features.value(feature).is_some();
        let discount = if is_value { VALUE_DISCOUNT } else { 1.0 };
        f1 * (1.0 + MAX_TIE_BREAK_BONUS * hash_fraction) * discount
    }

    /// The ids for the paper's method, by [`TYPICAL_SHARES`]. Earlier types choose first.
    pub fn ids_by_typical_properties(&self, vocabulary: &Vocabulary) -> Vec<u64> {
        let mut taken_ids = HashSet::default();
        let mut ids = Vec::with_capacity(self.sizes.len());
        for (vector, &size) in self.vectors.iter().zip(self.sizes) {
            let mut hasher = Xxh3Default::new();
            // No property exceeds a share of 1, so the later rounds add only a line break each,
            // which works as a counter.
            for share in TYPICAL_SHARES.into_iter().chain(std::iter::repeat(1.0)) {
                for component in vector {
                    if f64::from(component.holders) > share * size as f64 {
                        let term = self.signatures.features.list[component.feature as usize].term;
                        hasher.update(b">");
                        hasher.update(vocabulary.term(term).as_bytes());
                    }
                }
                hasher.update(b"\n");
                if taken_ids.insert(hasher.digest()) {
                    break;
                }
            }
            ids.push(hasher.digest());
        }
        ids
    }
}
