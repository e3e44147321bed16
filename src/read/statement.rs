//! The form in which all parsers hand on a statement (an RDF triple; graph names are dropped).
//!
//! A [`Statement`] borrows its text from the parser, so that none needs an allocation. It lives
//! only for one call of [`Sink::statement`]. The reader of RDF/XML hashes its `Debug` text for
//! triple terms, so the names of these types, variants and fields are part of the stored format:
//! changing one changes the hashes in a work directory.

use std::cell::OnceCell;
use std::ops::RangeInclusive;

use foldhash::HashSet;
use oxrdf::{NamedOrBlankNodeRef, TermRef, TripleRef};
use xxhash_rust::xxh3::xxh3_64;

/// The lengths of the labels that oxrdf makes up, which are random 128-bit numbers in hexadecimal.
const GENERATED_LABEL_LENGTHS: RangeInclusive<usize> = 20..=32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Node<'a> {
    Iri(&'a str),
    /// A blank node with the label that its document gives it.
    Blank(&'a str),
    /// A blank node without a label. The parser has made up the text, perhaps at random, so it
    /// identifies the node but must reach no result.
    Anonymous(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Object<'a> {
    Node(Node<'a>),
    Literal {
        text: &'a str,
        /// Whether `text` still has escapes, all of them valid. See [`unescape`].
        escaped: bool,
        datatype: &'a str,
        /// The language tag in upper or lower case as it was written, or empty.
        language: &'a str,
    },
    /// An RDF 1.2 triple term, as a hash.
    Triple(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Statement<'a> {
    pub subject: Node<'a>,
    pub predicate: &'a str,
    pub object: Object<'a>,
}

/// Takes the statements that a parser finds.
pub(crate) trait Sink {
    fn statement(&mut self, statement: Statement<'_>);
}

/// Sets `plain` to `text` with its escapes, such as `\n` and `\u00e9`, undone.
pub(crate) fn unescape(mut text: &str, plain: &mut String) {
    plain.clear();
    // Escapes come close together, so a plain loop finds the next sooner than a vector search.
    while let Some(backslash) = text.bytes().position(|byte| byte == b'\\') {
        let before = &text[..backslash];
        let escape = &text[backslash + 1..];
        let code_point = |digits: usize| {
            let code = escape.get(1..1 + digits).and_then(|hex| u32::from_str_radix(hex, 16).ok());
            (code.and_then(char::from_u32), 1 + digits)
        };
        let (character, escape_len) = match escape.bytes().next() {
            Some(b'u') => code_point(4),
            Some(b'U') => code_point(8),
            Some(b't') => (Some('\t'), 1),
            Some(b'b') => (Some('\u{8}'), 1),
            Some(b'n') => (Some('\n'), 1),
            Some(b'r') => (Some('\r'), 1),
            Some(b'f') => (Some('\u{c}'), 1),
            verbatim => (verbatim.map(char::from), 1),
        };
        plain.push_str(before);
        plain.extend(character);
        text = escape.get(escape_len..).unwrap_or_default();
    }
    plain.push_str(text);
}

/// Converts the triples that oxttl or oxjsonld has parsed from a text into [`Statement`]s.
///
/// Those parsers do not say whether a blank node's label was written or made up. A label counts as
/// made up if it looks like one of theirs and is not in the text.
pub(super) struct BlankLabels<'t> {
    text: &'t str,
    /// The labels in the text that look made up. They are collected when they are first needed.
    written_lookalikes: OnceCell<HashSet<&'t str>>,
}

fn is_lowercase_hex(byte: u8) -> bool {
    matches!(byte, b'0'..=b'9' | b'a'..=b'f')
}

fn looks_generated(label: &str) -> bool {
    GENERATED_LABEL_LENGTHS.contains(&label.len()) && label.bytes().all(is_lowercase_hex)
}

fn leading_hex(text: &str) -> &str {
    &text[..text.bytes().take_while(|&byte| is_lowercase_hex(byte)).count()]
}

impl<'t> BlankLabels<'t> {
    pub fn of(text: &'t str) -> Self {
        Self { text, written_lookalikes: OnceCell::new() }
    }

    fn node<'a>(&self, label: &'a str) -> Node<'a> {
        let collect = || {
            let written = self.text.split("_:").skip(1).map(leading_hex);
            written.filter(|label| looks_generated(label)).collect()
        };
        if looks_generated(label) && !self.written_lookalikes.get_or_init(collect).contains(label) {
            Node::Anonymous(label)
        } else {
            Node::Blank(label)
        }
    }

    /// The view of a triple that was parsed from the text.
    pub fn statement<'a>(&self, triple: TripleRef<'a>) -> Statement<'a> {
        let subject = match triple.subject {
            NamedOrBlankNodeRef::NamedNode(iri) => Node::Iri(iri.as_str()),
            NamedOrBlankNodeRef::BlankNode(node) => self.node(node.as_str()),
        };
        let object = match triple.object {
            TermRef::NamedNode(iri) => Object::Node(Node::Iri(iri.as_str())),
            TermRef::BlankNode(node) => Object::Node(self.node(node.as_str())),
            TermRef::Literal(literal) => Object::Literal {
                text: literal.value(),
                escaped: false,
                datatype: literal.datatype().as_str(),
                language: literal.language().unwrap_or_default(),
            },
            TermRef::Triple(term) => Object::Triple(xxh3_64(term.to_string().as_bytes())),
        };
        Statement { subject, predicate: triple.predicate.as_str(), object }
    }
}
