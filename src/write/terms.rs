//! Writes IRIs, blank nodes and literals in N-Triples syntax.
//!
//! The readers accept faulty input, so a term may hold any text. Whatever it holds, the output
//! stays on one line and cannot break out of its brackets or quotes. Functions that start with
//! `put_` append to a buffer, for use on every instance. The others return a string.

use std::borrow::Cow;
use std::fmt::Write;

use oxrdf::{NamedOrBlankNode, Term, Triple};
use xxhash_rust::xxh3::xxh3_128;

use crate::bidi;
use crate::ingest::{InstanceName, ObjectText};
use crate::rdf::{self, PLAIN, is_plain};

/// The kind of file that a term is written to, which decides what becomes of an invalid IRI.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// An invalid IRI is percent-encoded until it is valid, so that every RDF parser takes it.
    Rdf,
    /// An invalid IRI only gets `\u` escapes, so that it can still be found in the dump.
    Table,
}

/// Appends an IRI in angle brackets.
#[inline]
pub(super) fn put_iri(out: &mut Vec<u8>, iri: &str, style: Style) {
    out.push(b'<');
    // Some parsers end an IRI at any Unicode space, though most of those are valid in it.
    let needs_escape =
        |character: char| character.is_whitespace() || "<>\"{}|^`\\".contains(character);
    let is_safe = |byte: u8| PLAIN[usize::from(byte)] || b":#%".contains(&byte);
    let text: Cow<'_, str> = if rdf::is_plain_http_iri(iri) {
        // This quick test spares most IRIs the parser.
        iri.into()
    } else if style == Style::Rdf && oxiri::Iri::parse(iri).is_err() {
        escaped(&made_valid(iri), needs_escape).into()
    } else if iri.bytes().all(is_safe) {
        iri.into()
    } else {
        escaped(iri, needs_escape).into()
    };
    out.extend_from_slice(text.as_bytes());
    out.push(b'>');
}

/// An IRI in angle brackets.
pub(super) fn iri(iri: &str, style: Style) -> String {
    let mut out = Vec::new();
    put_iri(&mut out, iri, style);
    String::from_utf8(out).unwrap_or_default()
}

/// Percent-encodes the characters that make an IRI invalid.
fn made_valid(iri: &str) -> String {
    let mut valid = String::new();
    let mut in_fragment = false;
    for (offset, character) in iri.char_indices() {
        let text = &iri[offset..offset + character.len_utf8()];
        let is_allowed = match character {
            // Only the first `#` is allowed.
            '#' => !std::mem::replace(&mut in_fragment, true),
            '%' => {
                let digits = iri.as_bytes().get(offset + 1..offset + 3);
                digits.is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit))
            }
            ':' | '@' => true,
            _ => is_plain(text) || !character.is_ascii() && oxiri::IriRef::parse(text).is_ok(),
        };
        if is_allowed {
            valid.push(character);
        } else {
            rdf::percent_encode(text.as_bytes(), |_| false, &mut valid);
        }
    }
    if oxiri::Iri::parse(valid.as_str()).is_err() {
        // The scheme or the authority is at fault. So everything after the scheme is encoded more
        // strictly, and an IRI without a scheme gets `urn:`.
        let parts = iri.split_once(':').filter(|_| rdf::is_absolute(iri.as_bytes()));
        let (scheme, after_scheme) = parts.unwrap_or(("urn", iri));
        valid = format!("{scheme}:");
        rdf::percent_encode(after_scheme.as_bytes(), |byte| PLAIN[usize::from(byte)], &mut valid);
    }
    valid
}

/// The text with `\u` escapes where `needs_escape` asks for them. Control characters, line
/// separators, noncharacters and Unicode's bidirectional controls are always escaped.
fn escaped(text: &str, needs_escape: impl Fn(char) -> bool) -> String {
    let mut out = String::new();
    for character in text.chars() {
        if needs_escape(character)
            || character.is_control()
            || bidi::is_control(character)
            || matches!(character, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}')
        {
            let _ = write!(out, "\\u{:04X}", u32::from(character));
        } else {
            out.push(character);
        }
    }
    out
}

/// A string in double quotes.
pub(super) fn literal(text: &str) -> String {
    // Some parsers refuse even an escaped NUL or noncharacter.
    let text = text
        .replace(['\0', '\u{fffe}', '\u{ffff}'], "\u{fffd}")
        .replace('\\', "\\\\")
        .replace('"', "\\\"");
    format!("\"{}\"", escaped(&text, |_| false))
}

/// The object of a statement: an IRI, or a literal with its language or datatype.
pub(super) fn value(value: ObjectText<'_>, style: Style) -> String {
    match value {
        ObjectText::Iri(text) => iri(text, style),
        ObjectText::Literal { text, datatype: rdf::STRING, .. } => literal(text),
        ObjectText::Literal { text, language: "", datatype } => {
            format!("{}^^{}", literal(text), iri(datatype, style))
        }
        ObjectText::Literal { text, language, .. } => format!("{}@{language}", literal(text)),
    }
}

/// Appends the name of an instance (a subject). Blank nodes are written like this:
///
/// | in the input | written |
/// |---|---|
/// | `_:b1` | `_:b1`, or `_:d3-b1` if it is in document 3 of several |
/// | a label that N-Triples does not allow | `_:statix-x` and a hash of the label |
/// | `[]` | `_:statix-` and the instance's id |
#[inline]
pub(crate) fn put_instance(out: &mut Vec<u8>, name: InstanceName<'_>, style: Style) {
    let mut digits = itoa::Buffer::new();
    match name {
        InstanceName::Iri(iri) => put_iri(out, iri, style),
        InstanceName::Anonymous(id) => {
            out.extend_from_slice(b"_:statix-");
            out.extend_from_slice(digits.format(id).as_bytes());
        }
        InstanceName::Blank(label, document) => {
            out.extend_from_slice(b"_:");
            if let Some(document) = document {
                out.push(b'd');
                out.extend_from_slice(digits.format(document).as_bytes());
                out.push(b'-');
            }
            if rdf::is_valid_label(label) {
                out.extend_from_slice(label.as_bytes());
            } else {
                let hash = xxh3_128(label.as_bytes());
                out.extend_from_slice(format!("statix-x{hash:032x}").as_bytes());
            }
        }
    }
}

/// The name of an instance, as the `.tsv` output has it.
pub(super) fn instance(name: InstanceName<'_>) -> String {
    let mut text = Vec::new();
    put_instance(&mut text, name, Style::Table);
    String::from_utf8_lossy(&text).into_owned()
}

/// Appends the three terms of a triple, without the final dot.
pub(crate) fn put_triple(out: &mut Vec<u8>, triple: &Triple) {
    let put_blank = |out: &mut Vec<u8>, label| {
        put_instance(out, InstanceName::Blank(label, None), Style::Table)
    };
    match &triple.subject {
        NamedOrBlankNode::NamedNode(node) => put_iri(out, node.as_str(), Style::Table),
        NamedOrBlankNode::BlankNode(node) => put_blank(out, node.as_str()),
    }
    out.push(b' ');
    put_iri(out, triple.predicate.as_str(), Style::Table);
    out.push(b' ');
    match &triple.object {
        Term::NamedNode(node) => put_iri(out, node.as_str(), Style::Table),
        Term::BlankNode(node) => put_blank(out, node.as_str()),
        Term::Literal(literal) => {
            // Writing to a `Vec` cannot fail.
            let _ = std::io::Write::write_fmt(out, format_args!("{literal}"));
        }
        Term::Triple(inner) => {
            out.extend_from_slice(b"<<( ");
            put_triple(out, inner);
            out.extend_from_slice(b" )>>");
        }
    }
}

/// Appends a confidence from `0.001` to `1.000`. It is rounded down, so that it never overstates.
#[inline]
pub(super) fn put_confidence(out: &mut Vec<u8>, confidence: f32) {
    /// Keeps a number whose nearest `f32` is just below it from losing a whole thousandth.
    const ROUNDING_SLACK: f32 = 1e-3;
    let thousandths = ((confidence * 1000.0 + ROUNDING_SLACK) as u32).clamp(1, 1000);
    let digit = |place_value: u32| b'0' + (thousandths / place_value % 10) as u8;
    out.extend_from_slice(&[digit(1000), b'.', digit(100), digit(10), digit(1)]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_gives_terms_that_a_strict_parser_takes() {
        let pieces = [
            "http://", "a", "/", "#", "%", "2F", " ", "\"", "\\", ":", "@", "[", "\u{e000}", "é",
            "\n", ">", "\0", ".", "?", "\u{fffd}",
        ];
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..20_000 {
            let text: String =
                (0..random.usize(..8)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let mut line = Vec::new();
            put_instance(&mut line, InstanceName::Blank(&text, None), Style::Rdf);
            line.extend(format!(" {} {} .\n", iri(&text, Style::Rdf), literal(&text)).bytes());
            let parsed: Result<Vec<_>, _> = oxttl::NTriplesParser::new().for_slice(&line).collect();
            assert_eq!(parsed.unwrap_or_else(|error| panic!("{text:?}: {error}")).len(), 1);
            assert!(!iri(&text, Style::Table).contains(['\t', '\n', ' ']));
        }
    }

    #[test]
    fn only_what_is_invalid_changes() {
        assert_eq!(iri("http://a.org/x\u{a0}y", Style::Rdf), "<http://a.org/x\\u00A0y>");
        assert_eq!(iri("http://a.org/é%20x#y", Style::Rdf), "<http://a.org/é%20x#y>");
        assert_eq!(iri("http://a.org/é x#y#z%", Style::Rdf), "<http://a.org/é%20x#y%23z%25>");
        assert_eq!(iri("http://a.org/é x#y#z", Style::Table), "<http://a.org/é\\u0020x#y#z>");
    }
}
