//! The ids of discovered types, which last from dump to dump.
//!
//! The default method's id is a hash of the feature that marks a type best, since that changes far
//! less often than the type's other properties do. The paper's method hashes the typical properties.

use foldhash::HashSet;
use xxhash_rust::xxh3::Xxh3Default;

use crate::error::Result;
use crate::ingest::Vocabulary;
use crate::matrix::vector::Component;
use crate::matrix::{Signatures, TopK};
use crate::runtime::parallel;
use crate::store::{Rows, RowsRef, Store};

/// A feature's F1 is raised by up to this share, by its hash. Properties that always go together
/// would else take turns at the top, whenever one instance lacks one of them.
const TIE_BREAK: f64 = 0.2;
/// A value gives way to a property that is half as good, so `--no-values` mostly gives the same ids.
const VALUE_DISCOUNT: f64 = 0.5;
/// Types that agree in this many markers are told apart by a counter.
const MOST_MARKERS: usize = 8;

pub(crate) fn type_iri(id: u64) -> String {
    format!("urn:statix:type:{id:016x}")
}

/// The types to give ids to.
pub(super) struct TypeVectors<'a> {
    pub signatures: &'a Signatures,
    pub vectors: RowsRef<'a, Component>,
    pub sizes: &'a [u64],
}

impl TypeVectors<'_> {
    /// Each id is the sum of the hashes of a type's best features by F1: as few as make it new. The
    /// larger type chooses first.
    pub fn ids_by_markers(&self, store: &Store) -> Result<Vec<u64>> {
        let start = || TopK::new(MOST_MARKERS);
        let markers = Rows::build(store, self.sizes.len(), 64, start, |best, number, out| {
            for component in self.vectors.row(number) {
                best.offer(self.marker_rank(number, component) as f32, component.feature);
            }
            out.extend(best.drain().map(|(_, at)| self.signatures.feature_hashes[at as usize]));
        })?;
        let mut order: Vec<usize> = (0..self.sizes.len()).collect();
        parallel::sort(&mut order, |&a, &b| self.sizes[b].cmp(&self.sizes[a]).then(a.cmp(&b)))?;
        let mut taken = HashSet::default();
        let mut ids = vec![0u64; order.len()];
        for number in order {
            for hash in markers.view().row(number).iter().copied().chain(1..) {
                ids[number] = ids[number].wrapping_add(hash);
                if taken.insert(ids[number]) {
                    break;
                }
            }
        }
        Ok(ids)
    }

    fn marker_rank(&self, number: usize, component: &Component) -> f64 {
        let feature = component.feature as usize;
        let union = self.sizes[number] + self.signatures.holders[feature];
        let f1 = 2.0 * f64::from(component.holders) / union as f64;
        let draw = self.signatures.feature_hashes[feature] as f64 / u64::MAX as f64;
        let is_value = self.signatures.features.value(feature).is_some();
        f1 * (1.0 + TIE_BREAK * draw) * if is_value { VALUE_DISCOUNT } else { 1.0 }
    }

    /// Each id hashes the properties that most of a type's instances have. Where two types agree in
    /// those, the later one takes in nearly universal and then rarer properties, and in the end a
    /// counter.
    pub fn ids_by_typical_properties(&self, vocabulary: &Vocabulary) -> Vec<u64> {
        let mut taken = HashSet::default();
        let id = |(vector, &size): (&[Component], &u64)| {
            let mut hasher = Xxh3Default::new();
            for share in [0.5, 0.9, 0.1].into_iter().chain(std::iter::repeat(1.0)) {
                let is_common = |part: &&Component| f64::from(part.holders) > share * size as f64;
                for component in vector.iter().filter(is_common) {
                    let term = self.signatures.features.list[component.feature as usize].term;
                    hasher.update(b">");
                    hasher.update(vocabulary.term(term).as_bytes());
                }
                hasher.update(b"\n");
                if taken.insert(hasher.digest()) {
                    break;
                }
            }
            hasher.digest()
        };
        self.vectors.iter().zip(self.sizes).map(id).collect()
    }
}
