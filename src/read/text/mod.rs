//! What the text formats share: line ends, a lexer for N-Triples, N-Quads, Turtle and TriG, and the
//! repair of common faults.

pub(super) mod lexer;
pub(super) mod line_ends;
pub(super) mod mend;
pub(super) mod quotes;

/// The byte-order mark of UTF-8, which some writers put at the start of a file.
pub(super) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
