//! Recognises text in UTF-16, and converts text to UTF-8 while it is read.

use std::io::Read;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// The encoding of UTF-16 text, by its byte-order mark or by the zeros between ASCII characters.
pub(super) fn detect_utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        // The byte-order mark of UTF-32 starts as that of UTF-16 does.
        [0xff, 0xfe, 0, 0, ..] => None,
        [0xff, 0xfe, ..] | [b'\t'..=b'~', 0, b'\t'..=b'~', 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, b'\t'..=b'~', 0, b'\t'..=b'~', ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// A reader of the text in UTF-8, without a byte-order mark.
pub(super) fn transcoded(input: impl Read, encoding: &'static Encoding) -> impl Read {
    DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(input)
}
