//! Guesses from the start of a document whether its root is an *envelope*: XML that only wraps the
//! RDF, as the response of a web service may.
//!
//! RDF/XML allows a document without `rdf:RDF`, whose root is a node. The root's name alone does
//! not tell such a node from an envelope.

use memchr::{memchr_iter, memmem};

use super::dtd::doctype::DocumentType;
use super::markup::{doctype_len, tag_end};

/// Whether a text has a start tag with the local name `RDF`.
pub(in crate::read) fn has_rdf_element(text: &[u8]) -> bool {
    const NAME: &[u8] = b"RDF";
    memmem::find_iter(text, NAME).any(|name_start| {
        let mut before = &text[..name_start];
        if let Some(up_to_colon) = before.strip_suffix(b":") {
            let prefix = up_to_colon.iter().rev().take_while(|byte| byte.is_ascii_alphanumeric());
            before = &up_to_colon[..up_to_colon.len() - prefix.count()];
        }
        let after = text.get(name_start + NAME.len());
        before.ends_with(b"<") && after.is_some_and(|byte| b" \t\r\n>/".contains(byte))
    })
}

/// Whether a root other than `rdf:RDF` is an envelope in the document that starts with `head`. It
/// is if an `rdf:RDF` follows, or if RDF's namespace is declared only further inside.
pub(super) fn is_enveloped(head: &[u8]) -> bool {
    has_rdf_element(head) || mentions_rdf(head) && root_lacks_rdf_namespace(head)
}

fn mentions_rdf(text: &[u8]) -> bool {
    memmem::find(text, b"22-rdf-syntax-ns#").is_some()
}

fn root_lacks_rdf_namespace(head: &[u8]) -> bool {
    let prolog = &head[..next_start_tag(head, 0).unwrap_or(0)];
    let doctype_range = memmem::find(prolog, b"<!DOCTYPE")
        .and_then(|start| Some(start..start + doctype_len(&head[start..])?))
        .unwrap_or_default();
    let root = next_start_tag(head, doctype_range.end)
        .and_then(|start| head.get(start..tag_end(head, start)?));
    let Some(root) = root else { return false };
    // An entity may stand for the namespace, and a default attribute may declare it.
    let may_declare_rdf = |text: &[u8]| mentions_rdf(text) || text.contains(&b'&');
    let doctype = DocumentType::parse(&head[doctype_range]).unwrap_or_default();
    let defaults = doctype.default_attributes(root);
    !may_declare_rdf(root)
        && !defaults.iter().any(|default| may_declare_rdf(default.raw.as_bytes()))
}

/// The first `<` from `from` on that a letter follows.
fn next_start_tag(text: &[u8], from: usize) -> Option<usize> {
    memchr_iter(b'<', &text[from..])
        .map(|offset| from + offset)
        .find(|&start| text.get(start + 1).is_some_and(u8::is_ascii_alphabetic))
}
