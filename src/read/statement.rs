//! The borrowed view of a statement that all parsers produce.

use std::cell::OnceCell;

use foldhash::HashSet;
use oxrdf::{NamedOrBlankNodeRef, TermRef, TripleRef};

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
        /// The lexical form, which may still have its escapes.
        text: &'a str,
        datatype: &'a str,
    },
    /// An RDF 1.2 triple term.
    Triple,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Statement<'a> {
    pub subject: Node<'a>,
    pub predicate: &'a str,
    pub object: Object<'a>,
}

/// Takes the statements of a block.
pub(crate) trait Sink {
    fn statement(&mut self, statement: Statement<'_>);
}

/// Tells the labels that a text gives its blank nodes from those that a parser made up.
pub(super) struct Labels<'t> {
    text: &'t str,
    like_random: OnceCell<HashSet<&'t str>>,
}

fn is_hex(byte: u8) -> bool {
    matches!(byte, b'0'..=b'9' | b'a'..=b'f')
}

fn looks_random(label: &str) -> bool {
    (20..=32).contains(&label.len()) && label.bytes().all(is_hex)
}

impl<'t> Labels<'t> {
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
            TermRef::Literal(literal) => {
                Object::Literal { text: literal.value(), datatype: literal.datatype().as_str() }
            }
            TermRef::Triple(_) => Object::Triple,
        };
        Statement { subject, predicate: triple.predicate.as_str(), object }
    }
}
