//! What stands for a subject or an object in place of its text: 89 bits of its hash.
//!
//! Among ten billion terms, the chance that any two are confused is below one in ten million.

use xxhash_rust::xxh3::{xxh3_128, xxh3_128_with_seed};

use crate::read::Node;

/// Part of the stored format.
pub(super) const PARTITIONS: usize = 512;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Key {
    pub hash: u64,
    pub tag: u16,
}

impl Key {
    pub const LEN: usize = 10;

    /// The key of a node and its partition. `scope` tells the blank nodes of documents apart.
    #[inline]
    pub fn of(node: Node<'_>, scope: u64) -> (Self, usize) {
        let bits = match node {
            Node::Iri(iri) => xxh3_128(iri.as_bytes()),
            Node::Blank(label) | Node::Anonymous(label) => {
                xxh3_128_with_seed(label.as_bytes(), scope)
            }
        };
        (Self { hash: bits as u64, tag: (bits >> 64) as u16 }, (bits >> 80) as usize % PARTITIONS)
    }

    #[inline]
    pub fn put(self, out: &mut Vec<u8>) {
        let bits = u128::from(self.hash) | u128::from(self.tag) << 64;
        out.extend_from_slice(&bits.to_le_bytes()[..Self::LEN]);
    }

    #[inline]
    pub fn take(input: &mut &[u8]) -> Option<Self> {
        let (hash, rest) = input.split_first_chunk()?;
        let (tag, rest) = rest.split_first_chunk()?;
        *input = rest;
        Some(Self { hash: u64::from_le_bytes(*hash), tag: u16::from_le_bytes(*tag) })
    }
}

/// The hash by which stored links refer to an IRI.
pub(crate) fn iri_hash(iri: &str) -> u64 {
    Key::of(Node::Iri(iri), 0).0.hash
}
