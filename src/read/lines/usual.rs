//! The fast path for N-Triples and N-Quads: reads the usual lines without copying any text.
//!
//! Each function takes the text from where a term starts, and returns the term and the text after
//! it. The end of an IRI or a string is found with [vector instructions](super::marks).
//!
//! At anything unusual, valid or not, the result is `None`, and the caller gives that line to a
//! complete parser.

use fearless_simd::Simd;

use super::marks;
use crate::rdf;
use crate::read::statement::{Node, Object, Statement};

/// A string as it is written.
pub(in crate::read) struct Quoted<'a> {
    /// What stands between the quotes.
    pub text: &'a str,
    /// Whether the text has escapes. They have been checked.
    pub escaped: bool,
}

/// A whole line, with its line end.
#[inline(always)]
pub(in crate::read) fn statement<S: Simd>(
    simd: S,
    text: &str,
    allows_graph_names: bool,
) -> Option<(Statement<'_>, &str)> {
    let (subject, after_subject) = node(simd, text)?;
    let (predicate, after_predicate) = match after_subject.strip_prefix(" <") {
        Some(opened) => opened_iri(simd, opened)?,
        None => iri(simd, after_spaces(after_subject))?,
    };
    let (object, after_object) = object(simd, after_predicate)?;
    let next_line = match after_object.strip_prefix(" .\n") {
        Some(next_line) => next_line,
        None => after_statement(simd, after_object, allows_graph_names)?,
    };
    Some((Statement { subject, predicate, object }, next_line))
}

/// An object, with any spaces before it.
#[inline(always)]
fn object<S: Simd>(simd: S, text: &str) -> Option<(Object<'_>, &str)> {
    let mut text = text.strip_prefix(' ').unwrap_or(text);
    loop {
        match text.as_bytes().first()? {
            b'"' => return literal(simd, text),
            b'<' | b'_' => {
                return node(simd, text).map(|(node, later)| (Object::Node(node), later));
            }
            _ => text = text.strip_prefix([' ', '\t'])?,
        }
    }
}

#[inline(always)]
fn after_spaces(text: &str) -> &str {
    &text[prefix_len(text.as_bytes(), |byte| matches!(byte, b' ' | b'\t'))..]
}

/// How many bytes at the start of `text` pass a test.
#[inline(always)]
fn prefix_len(text: &[u8], is_in_prefix: impl Fn(u8) -> bool) -> usize {
    text.iter().position(|&byte| !is_in_prefix(byte)).unwrap_or(text.len())
}

/// An absolute IRI without escapes.
#[inline(always)]
pub(super) fn iri<S: Simd>(simd: S, text: &str) -> Option<(&str, &str)> {
    opened_iri(simd, text.strip_prefix('<')?)
}

/// Like [`iri`], from after the `<`.
#[inline(always)]
fn opened_iri<S: Simd>(simd: S, text: &str) -> Option<(&str, &str)> {
    let (iri, from_mark) = text.split_at_checked(marks::in_iri(simd, text.as_bytes()))?;
    let later = from_mark.strip_prefix('>')?;
    rdf::is_absolute(iri.as_bytes()).then_some((iri, later))
}

/// An IRI, or a blank node whose label is ASCII without dots.
#[inline(always)]
fn node<S: Simd>(simd: S, text: &str) -> Option<(Node<'_>, &str)> {
    if let Some(opened) = text.strip_prefix('<') {
        return opened_iri(simd, opened).map(|(iri, later)| (Node::Iri(iri), later));
    }
    let from_label = text.strip_prefix("_:")?;
    let is_in_label = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-';
    let (label, later) =
        from_label.split_at_checked(prefix_len(from_label.as_bytes(), is_in_label))?;
    let is_valid = !matches!(label.as_bytes(), [] | [b'-', ..])
        && matches!(later.as_bytes(), [b' ' | b'\t', ..]);
    is_valid.then_some((Node::Blank(label), later))
}

/// A string on one line, between one `"` on each side.
#[inline(always)]
pub(super) fn quoted<S: Simd>(simd: S, text: &str) -> Option<(Quoted<'_>, &str)> {
    let opened = text.strip_prefix('"')?;
    let bytes = opened.as_bytes();
    let mut end = 0;
    let mut escaped = false;
    loop {
        end += marks::in_string(simd, bytes.get(end..)?);
        end += match bytes.get(end)? {
            b'"' => break,
            b'\n' | b'\r' => return None,
            b'\\' => {
                escaped = true;
                escape_len(&bytes[end..])?
            }
            _ => 1,
        };
    }
    let (text, from_quote) = opened.split_at_checked(end)?;
    Some((Quoted { text, escaped }, from_quote.strip_prefix('"')?))
}

#[inline(always)]
fn literal<S: Simd>(simd: S, text: &str) -> Option<(Object<'_>, &str)> {
    let (Quoted { text, escaped }, after_string) = quoted(simd, text)?;
    let literal = |datatype, language| Object::Literal { text, escaped, datatype, language };
    if let Some(from_tag) = after_string.strip_prefix('@') {
        let (language, later) = from_tag.split_at_checked(language_len(from_tag.as_bytes())?)?;
        Some((literal(rdf::LANG_STRING, language), later))
    } else if let Some(opened) = after_string.strip_prefix("^^<") {
        let (datatype, later) = opened_iri(simd, opened)?;
        Some((literal(datatype, ""), later))
    } else {
        Some((literal(rdf::STRING, ""), after_string))
    }
}

/// The length of the escape that `text` starts with, if the escape is valid.
pub(super) fn escape_len(text: &[u8]) -> Option<usize> {
    let digit_count = match text.get(1)? {
        b't' | b'b' | b'n' | b'r' | b'f' | b'"' | b'\'' | b'\\' => return Some(2),
        b'u' => 4,
        b'U' => 8,
        _ => return None,
    };
    let mut code = 0;
    for &digit in text.get(2..2 + digit_count)? {
        code = code << 4 | char::from(digit).to_digit(16)?;
    }
    char::from_u32(code).map(|_| 2 + digit_count)
}

/// The length of the language tag, such as `en-GB`, that `text` starts with, if it is well-formed.
#[inline]
pub(super) fn language_len(text: &[u8]) -> Option<usize> {
    let mut subtag_start = 0;
    let mut end = prefix_len(text, |byte| byte.is_ascii_alphabetic());
    while end > subtag_start && text.get(end) == Some(&b'-') {
        subtag_start = end + 1;
        end = subtag_start + prefix_len(&text[subtag_start..], |byte| byte.is_ascii_alphanumeric());
    }
    (end > subtag_start).then_some(end)
}

/// Passes the graph name, the dot and the line end.
#[inline(always)]
fn after_statement<S: Simd>(simd: S, text: &str, allows_graph_names: bool) -> Option<&str> {
    let mut from_dot = after_spaces(text);
    if allows_graph_names && !from_dot.starts_with('.') {
        let (_, after_graph_name) = node(simd, from_dot)?;
        from_dot = after_spaces(after_graph_name);
    }
    let from_line_end = after_spaces(from_dot.strip_prefix('.')?);
    let line_end_len = match from_line_end.as_bytes() {
        [] => 0,
        [b'\r', b'\n', ..] => 2,
        [b'\r' | b'\n', ..] => 1,
        _ => return None,
    };
    from_line_end.get(line_end_len..)
}
