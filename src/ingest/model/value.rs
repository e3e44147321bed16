//! A predicate together with one of its objects, such as "`genre` is `jazz`", in 12 bytes.

use bytemuck::{Pod, Zeroable};

use super::key::Key;

/// A predicate with at most this many distinct values keeps them all. A predicate with many values
/// keeps at most this many of the commonest.
pub(crate) const FEW_VALUES: usize = 256;

/// A value of an *attribute*, which is a predicate or the [pattern](super::iri_pattern) of the
/// subject's IRI. Values sort by term and then by hash.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Pod,
    Zeroable,
    rkyv::Archive,
    rkyv::Serialize,
    rkyv::Deserialize,
)]
#[repr(C)]
pub(crate) struct Value {
    /// The predicate's number in the vocabulary. For a pattern it is the number of the empty term.
    pub term: u32,
    /// The high and the low half of the object's hash. A `u64` would need padding.
    hash: [u32; 2],
}

impl Value {
    pub(in crate::ingest) fn new(term: u32, key: Key) -> Self {
        Self::of_hash(term, key.hash())
    }

    pub fn of_hash(term: u32, hash: u64) -> Self {
        Self { term, hash: [(hash >> 32) as u32, hash as u32] }
    }

    pub fn hash(self) -> u64 {
        let [high, low] = self.hash;
        u64::from(high) << 32 | u64::from(low)
    }
}

/// Hashing the two halves as an array would take the slow path for byte strings.
impl std::hash::Hash for Value {
    #[inline]
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write_u64(Value::hash(*self) ^ u64::from(self.term));
    }
}
