//! What stands for a node or a value in place of its text: a hash.
//!
//! A node has 87 bits of it. Among ten billion, the chance that any two are confused is below one
//! in a million. A value has 64, and is compared only with those of the same predicate.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed, xxh3_128, xxh3_128_with_seed};

use crate::read::Node;

/// Part of the stored format. A partition is the first bits of a key.
pub(crate) const PARTITIONS: usize = 512;

/// The hash is in the first bytes of the number, so keys sort by partition. The rest is zero.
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
    pub(in crate::ingest) const NODE_BYTES: usize = 11;
    pub(in crate::ingest) const VALUE_BYTES: usize = 8;
    /// The first bytes of a value's key, which tell whether it is among 256 common values. Another
    /// value passes for one of those once in four billion statements.
    pub(in crate::ingest) const FINGERPRINT_BYTES: usize = 5;
    /// The last bit of a node's key.
    const ANONYMOUS: u128 = 1 << 40;

    /// The key of a node. `scope` tells the blank nodes of documents apart.
    #[inline]
    pub(crate) fn of(node: Node<'_>, scope: u64) -> Self {
        let (bits, mark) = match node {
            Node::Iri(iri) => (xxh3_128(iri.as_bytes()), 0),
            Node::Blank(label) => (xxh3_128_with_seed(label.as_bytes(), scope), 0),
            Node::Anonymous(label) => {
                (xxh3_128_with_seed(label.as_bytes(), scope), Self::ANONYMOUS)
            }
        };
        Self(bits.rotate_left(64) & !(2 * Self::ANONYMOUS - 1) | mark)
    }

    /// The key of a literal. `kind` is its language, or its datatype if it has none.
    #[inline]
    pub(crate) fn of_literal(text: &str, kind: &str) -> Self {
        Self::of_hash(xxh3_64_with_seed(text.as_bytes(), xxh3_64(kind.as_bytes())))
    }

    #[inline]
    pub(in crate::ingest) fn of_hash(hash: u64) -> Self {
        Self(u128::from(hash) << 64)
    }

    /// Its first 64 bits.
    #[inline]
    pub fn hash(self) -> u64 {
        (self.0 >> 64) as u64
    }

    /// Whether it is a blank node without a label, whose key differs from reading to reading.
    pub fn is_anonymous(self) -> bool {
        self.0 & Self::ANONYMOUS != 0
    }

    /// Which of `bins` equal ranges of keys it is in. They must be a power of two.
    #[inline]
    pub(in crate::ingest) fn bin(self, bins: usize) -> usize {
        (((self.hash() >> 32) * bins as u64) >> 32) as usize
    }

    /// Its place within that range, as a fraction of 2³².
    #[inline]
    pub(in crate::ingest) fn place(self, bins: usize) -> u32 {
        (self.hash() << bins.ilog2() >> 32) as u32
    }

    #[inline]
    pub(in crate::ingest) fn put<const BYTES: usize>(self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.0.to_le_bytes()[16 - BYTES..]);
    }

    /// Reads a key off the front of `input`, which is left empty if it is too short.
    #[inline]
    pub(in crate::ingest) fn take<const BYTES: usize>(input: &mut &[u8]) -> Self {
        let (own, rest) = input.split_first_chunk().unwrap_or((&[0; BYTES], &[]));
        let mut bytes = [0; 16];
        bytes[16 - BYTES..].copy_from_slice(own);
        *input = rest;
        Self(u128::from_le_bytes(bytes))
    }
}

/// The hash by which subclass and sameAs statements refer to an IRI.
pub(crate) fn iri_hash(iri: &str) -> u64 {
    Key::of(Node::Iri(iri), 0).hash()
}
