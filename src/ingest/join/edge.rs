//! An edge of the [joined graph](super), as it is stored in the row of one of its two nodes.

use bytemuck::{Pod, Zeroable};

/// The number of a predicate in 27 bits, and the id of the node at the other end in 37. That node
/// is the object in a row by subject, and the subject in a row by object. Edges sort by predicate
/// and then by id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Edge(pub(super) u64);

impl Edge {
    const END_BITS: u32 = 37;

    #[inline]
    pub fn new(predicate: u32, end: u64) -> Self {
        Self(u64::from(predicate) << Self::END_BITS | end)
    }

    #[inline]
    pub fn predicate(self) -> u32 {
        (self.0 >> Self::END_BITS) as u32
    }

    /// The id of the node at the other end.
    #[inline]
    pub fn end(self) -> u64 {
        self.0 & ((1 << Self::END_BITS) - 1)
    }
}
