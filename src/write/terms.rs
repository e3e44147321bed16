//! Terms in N-Triples syntax, whatever the input held.

use std::borrow::Cow;
use std::fmt::Write;

use oxrdf::{NamedOrBlankNode, Term, Triple};

use crate::bidi;
use crate::ingest::{InstanceName, ObjectText};
use crate::rdf::{self, PLAIN, is_plain};

/// What becomes of an invalid IRI.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// It is percent-encoded until it is valid, so that every RDF parser takes it.
    Rdf,
    /// It stays what it is, with `\u` escapes, so that it can be found in the dump.
    Table,
}

#[inline]
pub(super) fn put_iri(out: &mut Vec<u8>, iri: &str, style: Style) {
    out.push(b'<');
    // Some parsers end an IRI at any Unicode space, though most of those are valid in it.
    let special = |c: char| c.is_whitespace() || "<>\"{}|^`\\".contains(c);
    let text: Cow<'_, str> = match style {
        _ if rdf::is_usual(iri) => iri.into(),
        Style::Rdf if oxiri::Iri::parse(iri).is_err() => escaped(&made_valid(iri), special).into(),
        _ if iri.bytes().all(|byte| PLAIN[usize::from(byte)] || b":#%".contains(&byte)) => {
            iri.into()
        }
        _ => escaped(iri, special).into(),
    };
    out.extend_from_slice(text.as_bytes());
    out.push(b'>');
}

pub(super) fn iri(iri: &str, style: Style) -> String {
    let mut out = Vec::new();
    put_iri(&mut out, iri, style);
    String::from_utf8(out).unwrap_or_default()
}

fn made_valid(iri: &str) -> String {
    let (mut valid, mut in_fragment) = (String::new(), false);
    for (at, c) in iri.char_indices() {
        let text = &iri[at..at + c.len_utf8()];
        let keep = match c {
            '#' => !std::mem::replace(&mut in_fragment, true),
            '%' => iri
                .as_bytes()
                .get(at + 1..at + 3)
                .is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit)),
            ':' | '@' => true,
            _ => is_plain(text) || !c.is_ascii() && oxiri::IriRef::parse(text).is_ok(),
        };
        if keep {
            valid.push(c)
        } else {
            rdf::percent_encode(text.as_bytes(), |_| false, &mut valid)
        }
    }
    if oxiri::Iri::parse(valid.as_str()).is_err() {
        // Its scheme or its authority is at fault.
        let (scheme, rest) = iri
            .split_once(':')
            .filter(|_| rdf::is_absolute(iri.as_bytes()))
            .unwrap_or(("urn", iri));
        valid = format!("{scheme}:");
        rdf::percent_encode(rest.as_bytes(), |byte| PLAIN[usize::from(byte)], &mut valid);
    }
    valid
}

/// The text with `\u` escapes for `special` characters, and for all that tools take for line ends
/// or that reorder text.
fn escaped(text: &str, special: impl Fn(char) -> bool) -> String {
    let mut out = String::new();
    for c in text.chars() {
        if special(c)
            || c.is_control()
            || bidi::is_control(c)
            || matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}')
        {
            let _ = write!(out, "\\u{:04X}", u32::from(c));
        } else {
            out.push(c);
        }
    }
    out
}

pub(super) fn literal(text: &str) -> String {
    // Some parsers refuse even an escaped NUL or noncharacter.
    let text = text
        .replace(['\0', '\u{fffe}', '\u{ffff}'], "\u{fffd}")
        .replace('\\', "\\\\")
        .replace('"', "\\\"");
    format!("\"{}\"", escaped(&text, |_| false))
}

pub(super) fn value(value: ObjectText<'_>, style: Style) -> String {
    match value {
        ObjectText::Iri(own) => iri(own, style),
        ObjectText::Literal { text, datatype: rdf::STRING, .. } => literal(text),
        ObjectText::Literal { text, language: "", datatype } => {
            format!("{}^^{}", literal(text), iri(datatype, style))
        }
        ObjectText::Literal { text, language, .. } => format!("{}@{language}", literal(text)),
    }
}

#[inline]
pub(crate) fn put_instance(out: &mut Vec<u8>, name: InstanceName<'_>, style: Style) {
    let mut digits = itoa::Buffer::new();
    match name {
        InstanceName::Iri(iri) => put_iri(out, iri, style),
        InstanceName::Anonymous(id) => {
            out.extend(b"_:statix-".iter().chain(digits.format(id).as_bytes()))
        }
        InstanceName::Blank(label, document) => {
            out.extend_from_slice(b"_:");
            if let Some(document) = document {
                out.extend(b"d".iter().chain(digits.format(document).as_bytes()).chain(b"-"));
            }
            if rdf::is_valid_label(label) {
                out.extend_from_slice(label.as_bytes());
            } else {
                out.extend(
                    format!("statix-x{:032x}", xxhash_rust::xxh3::xxh3_128(label.as_bytes()))
                        .bytes(),
                );
            }
        }
    }
}

/// Writes a triple's terms so that any text in them stays text.
pub(crate) fn put_triple(out: &mut Vec<u8>, triple: &Triple) {
    let blank = |out: &mut Vec<u8>, label| {
        put_instance(out, InstanceName::Blank(label, None), Style::Table)
    };
    match &triple.subject {
        NamedOrBlankNode::NamedNode(own) => put_iri(out, own.as_str(), Style::Table),
        NamedOrBlankNode::BlankNode(own) => blank(out, own.as_str()),
    }
    out.push(b' ');
    put_iri(out, triple.predicate.as_str(), Style::Table);
    out.push(b' ');
    match &triple.object {
        Term::NamedNode(own) => put_iri(out, own.as_str(), Style::Table),
        Term::BlankNode(own) => blank(out, own.as_str()),
        Term::Literal(own) => _ = std::io::Write::write_fmt(out, format_args!("{own}")),
        Term::Triple(inner) => {
            out.extend_from_slice(b"<<( ");
            put_triple(out, inner);
            out.extend_from_slice(b" )>>");
        }
    }
}

/// Writes a confidence with three decimals, rounded down so that it never overstates.
#[inline]
pub(super) fn put_confidence(out: &mut Vec<u8>, confidence: f32) {
    let thousandths = ((confidence * 1000.0 + 1e-3) as u32).clamp(1, 1000);
    let digit = |place: u32| b'0' + (thousandths / place % 10) as u8;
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
