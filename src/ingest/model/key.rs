//! A *key* is the hash that stands for a subject or an object in place of its text.
//!
//! An IRI or a blank node has 87 bits of hash. Among ten billion of them, the chance that any two
//! collide is below one in a million. A literal has 64 bits, which is enough because it is compared
//! only with the values of the same predicate.
//!
//! | key of | its 128 bits, from the highest |
//! |---|---|
//! | an IRI or a blank node | 87 of hash, 1 that marks a blank node without a label, 40 zeros |
//! | a literal or a triple term | 64 of hash, 64 zeros |

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed, xxh3_128, xxh3_128_with_seed};

use crate::read::Node;

/// Records are spread over this many *partitions*, by the first bits of their keys. The number is
/// part of the stored format.
pub(crate) const PARTITIONS: usize = 512;

/// The multiplier of Fibonacci hashing, 2⁶⁴ divided by the golden ratio. Multiplying by it mixes
/// all bits of a number into the high ones.
pub(crate) const FIBONACCI_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// The hash of a subject or an object. It is in the high bits, so keys sort by partition.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    bytemuck::Pod,
    bytemuck::Zeroable,
)]
#[repr(transparent)]
pub(crate) struct Key(pub(in crate::ingest) u128);

impl Key {
    /// How many leading bytes are stored of the key of an IRI or a blank node.
    pub(in crate::ingest) const NODE_BYTES: usize = 11;
    /// How many leading bytes are stored of the key of a value.
    pub(in crate::ingest) const VALUE_BYTES: usize = 8;
    /// How many leading bytes of a value's key tell whether it is among a predicate's 256 common
    /// values. Another value is mistaken for one of those once in four billion statements.
    pub(in crate::ingest) const FINGERPRINT_BYTES: usize = 5;
    /// The bit that marks a blank node without a label.
    const ANONYMOUS: u128 = 1 << 40;
    /// The 87 bits above [`Self::ANONYMOUS`].
    const NODE_HASH_MASK: u128 = !(2 * Self::ANONYMOUS - 1);

    /// The key of an IRI or a blank node. `scope` differs between documents, so that blank nodes
    /// with the same label in two documents get different keys.
    #[inline(always)]
    pub(crate) fn of(node: Node<'_>, scope: u64) -> Self {
        let (hash, anonymous_bit) = match node {
            Node::Iri(iri) => (xxh3_128(iri.as_bytes()), 0),
            Node::Blank(label) => (xxh3_128_with_seed(label.as_bytes(), scope), 0),
            Node::Anonymous(label) => {
                (xxh3_128_with_seed(label.as_bytes(), scope), Self::ANONYMOUS)
            }
        };
        Self(hash.rotate_left(64) & Self::NODE_HASH_MASK | anonymous_bit)
    }

    /// What makes equal texts different literals. `kind` is the language of a literal, or its
    /// datatype if it has no language.
    #[inline]
    pub(crate) fn literal_seed(kind: &str) -> u64 {
        xxh3_64(kind.as_bytes())
    }

    /// The key of a literal. `datatype_seed` gives the [seed](Self::literal_seed) of its datatype,
    /// which counts only if the literal has no language.
    #[inline(always)]
    pub(crate) fn of_literal(
        text: &str,
        language: &str,
        datatype_seed: impl FnOnce() -> u64,
    ) -> Self {
        let seed = if language.is_empty() { datatype_seed() } else { Self::literal_seed(language) };
        Self::of_hash(xxh3_64_with_seed(text.as_bytes(), seed))
    }

    /// The key whose first 64 bits are `hash`, and whose other bits are zero.
    #[inline]
    pub(in crate::ingest) fn of_hash(hash: u64) -> Self {
        Self(u128::from(hash) << 64)
    }

    /// The first 64 bits of the key.
    #[inline]
    pub fn hash(self) -> u64 {
        (self.0 >> 64) as u64
    }

    /// Whether this is the key of a blank node without a label. Such a key is different each time
    /// that the input is read.
    pub fn is_anonymous(self) -> bool {
        self.0 & Self::ANONYMOUS != 0
    }

    /// Which of `bins` equal ranges of keys has this key. `bins` must be a power of two.
    #[inline]
    pub(in crate::ingest) fn bin(self, bins: usize) -> usize {
        (((self.hash() >> 32) * bins as u64) >> 32) as usize
    }

    /// How far into its [bin](Self::bin) the key is, as a fraction of 2³².
    #[inline]
    pub(in crate::ingest) fn fraction_of_bin(self, bins: usize) -> u32 {
        (self.hash() << bins.ilog2() >> 32) as u32
    }

    /// Appends the highest `BYTES` bytes of the key to `out`.
    #[inline]
    pub(in crate::ingest) fn put<const BYTES: usize>(self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.0.to_le_bytes()[size_of::<Self>() - BYTES..]);
    }

    /// Reads what [`Self::put`] wrote off the front of `input`. An input that is too short gives
    /// the key zero, and is left empty.
    #[inline]
    pub(in crate::ingest) fn take<const BYTES: usize>(input: &mut &[u8]) -> Self {
        let (stored, remaining) = input.split_first_chunk().unwrap_or((&[0; BYTES], &[]));
        let mut bytes = [0; size_of::<Key>()];
        bytes[size_of::<Self>() - BYTES..].copy_from_slice(stored);
        *input = remaining;
        Self(u128::from_le_bytes(bytes))
    }
}

/// The first 64 bits of an IRI's key. Subclass and sameAs statements are stored as pairs of these.
pub(crate) fn iri_hash(iri: &str) -> u64 {
    Key::of(Node::Iri(iri), 0).hash()
}
