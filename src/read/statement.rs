//! The borrowed view of a statement that all parsers produce.

use std::cell::OnceCell;

use foldhash::HashSet;
use oxrdf::{NamedOrBlankNodeRef, TermRef, TripleRef};
use xxhash_rust::xxh3::xxh3_64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Node<'a> {
    Iri(&'a str),
    /// A blank node with the label that its document gives it.
    Blank(&'a str),
    /// A blank node without one. The text is random: it identifies, but must reach no result.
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
        /// In any case, or empty.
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

/// Sets `plain` to the text that an escaped one stands for.
pub(crate) fn unescape(mut text: &str, plain: &mut String) {
    plain.clear();
    while let Some((before, after)) = text.split_once('\\') {
        let code = |len: usize| {
            let code = after.get(1..len).and_then(|hex| u32::from_str_radix(hex, 16).ok());
            (code.and_then(char::from_u32), len)
        };
        let (meant, len) = match after.bytes().next() {
            Some(b'u') => code(5),
            Some(b'U') => code(9),
            Some(b't') => (Some('\t'), 1),
            Some(b'b') => (Some('\u{8}'), 1),
            Some(b'n') => (Some('\n'), 1),
            Some(b'r') => (Some('\r'), 1),
            Some(b'f') => (Some('\u{c}'), 1),
            other => (other.map(char::from), 1),
        };
        plain.push_str(before);
        plain.extend(meant);
        text = after.get(len..).unwrap_or_default();
    }
    plain.push_str(text);
}

/// Takes the statements of a block.
pub(crate) trait Sink {
    fn statement(&mut self, statement: Statement<'_>);
}

/// Tells the labels that a text gives its blank nodes from those that a parser made up.
pub(super) struct BlankLabels<'t> {
    text: &'t str,
    like_random: OnceCell<HashSet<&'t str>>,
}

fn is_hex(byte: u8) -> bool {
    matches!(byte, b'0'..=b'9' | b'a'..=b'f')
}

fn looks_random(label: &str) -> bool {
    (20..=32).contains(&label.len()) && label.bytes().all(is_hex)
}

impl<'t> BlankLabels<'t> {
    pub fn of(text: &'t str) -> Self {
        Self { text, like_random: OnceCell::new() }
    }

    fn node<'a>(&self, label: &'a str) -> Node<'a> {
        let written = || {
            let labels = self.text.split("_:").skip(1);
            let hex = labels.map(|rest| &rest[..rest.bytes().take_while(|&b| is_hex(b)).count()]);
            hex.filter(|label| looks_random(label)).collect()
        };
        if looks_random(label) && !self.like_random.get_or_init(written).contains(label) {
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
