//! RDF/XML: one thread cuts a document between elements, and any thread parses a block, straight
//! from quick-xml's events.
//!
//! A block comes with the start tags that are open around it. A blank node without a label is named
//! after the number of its element, so all blocks agree on it.

mod cut;
mod entities;
mod grammar;
mod output;
mod parse;
mod scope;
mod syntax;
mod text;

use memchr::memmem;

pub(super) use self::cut::{Context, XmlCutter};
pub(super) use self::parse::parse;

/// The encoding that a document declares, unless it is read as UTF-8.
pub(super) fn declared_encoding(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let declaration = head.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = &declaration[..memmem::find(declaration, b"?>")?];
    let label = declaration[memmem::find(declaration, b"encoding")?..]
        .split(|byte| b"\"'".contains(byte))
        .nth(1)?;
    let encoding = encoding_rs::Encoding::for_label(label)?;
    (encoding.is_ascii_compatible() && encoding != encoding_rs::UTF_8).then_some(encoding)
}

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
