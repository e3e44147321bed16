//! RDF/XML: one thread cuts a document between elements, and any thread parses a block, straight
//! from quick-xml's events.
//!
//! A block comes with the start tags that are open around it. A blank node without a label is named
//! after the number of its element, so all blocks agree on it.

mod attribute_lists;
mod cut;
mod doctype;
mod element;
mod encoding;
mod entities;
mod grammar;
mod names;
mod output;
mod parse;
mod scope;
mod text;

use memchr::memmem;

pub(super) use self::cut::{Context, XmlCutter};
pub(super) use self::doctype::doctype_len;
pub(super) use self::encoding::declared_encoding;
pub(super) use self::parse::parse;

/// Whether a text has a start tag with the local name `RDF`.
pub(super) fn has_rdf_element(text: &[u8]) -> bool {
    memmem::find_iter(text, b"RDF").any(|at| {
        let prefix = text[..at].strip_suffix(b":").map_or(&text[..at], |before| {
            &before[..before
                .iter()
                .rposition(|byte| !byte.is_ascii_alphanumeric())
                .map_or(0, |end| end + 1)]
        });
        prefix.ends_with(b"<") && text.get(at + 3).is_some_and(|next| b" \t\r\n>/".contains(next))
    })
}
