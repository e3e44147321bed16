//! Front coding of a list of names: each name is stored as the length of the prefix that it shares
//! with the name before it, and the bytes that follow that prefix.
//!
//! After `http://e.org/ada`, the name `http://e.org/alan` is stored as 14 and `lan`. The two low
//! bits of the number that has the length hold the [`NameKind`].

use crate::store::varint;

const KIND_BITS: u32 = 2;
const KIND_MASK: usize = (1 << KIND_BITS) - 1;
/// A stored name takes at most this many bytes more than its text, for its two varints.
pub(crate) const MOST_OVERHEAD: usize = 10;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum NameKind {
    #[default]
    Iri,
    /// A blank node with a label.
    Blank,
    /// A blank node without a label. Its name is empty.
    Anonymous,
    /// A literal, which occurs only among the [texts of objects](super::texts).
    Literal,
}

impl NameKind {
    /// The kind of a stored name, from the number or just the byte that it starts with.
    #[inline]
    pub fn of(header: u64) -> Self {
        [Self::Iri, Self::Blank, Self::Anonymous, Self::Literal][header as usize & KIND_MASK]
    }
}

/// The length of the common prefix. It compares eight bytes at a time as far as it can.
#[inline]
pub(super) fn shared_prefix_length(name: &[u8], previous: &[u8]) -> usize {
    let (words, _) = name.as_chunks::<8>();
    let (previous_words, _) = previous.as_chunks::<8>();
    let in_words = 8 * words.iter().zip(previous_words).take_while(|(a, b)| a == b).count();
    let later_bytes = name[in_words..].iter().zip(&previous[in_words..]);
    in_words + later_bytes.take_while(|(a, b)| a == b).count()
}

/// Appends `name` to a list whose last name is `previous`.
#[inline]
pub(crate) fn put_name(out: &mut Vec<u8>, kind: NameKind, name: &[u8], previous: &[u8]) {
    let shared = shared_prefix_length(name, previous);
    varint::put(out, (shared as u64) << KIND_BITS | kind as u64);
    varint::put_bytes(out, &name[shared..]);
}

/// Reads a name off the front of `input` into `name`, which must hold the previous name.
#[inline]
pub(crate) fn take_name(input: &mut &[u8], name: &mut Vec<u8>) -> NameKind {
    let header = varint::take(input);
    name.truncate((header >> KIND_BITS) as usize);
    name.extend_from_slice(varint::take_bytes(input));
    NameKind::of(header)
}
