//! What an open element of RDF/XML is, which decides what its children, its text and its end mean.
//!
//! [`Grammar`](super::grammar::Grammar) keeps a stack of these. An [`Edge`] is the subject and the
//! predicate of a property element, and `content_start` is where its start tag ends in the text
//! that is being parsed.

use super::context::ElementCounts;
use super::output::{Edge, Term};
use super::scope::{Checkpoint, Span};

pub(super) struct Frame<'t> {
    /// The name as it is written, which the end tag must repeat.
    pub name: &'t str,
    pub state: State,
    pub counts: ElementCounts,
    /// The scope as it was before the element.
    pub checkpoint: Checkpoint,
}

#[derive(Clone, Copy)]
pub(super) enum State {
    /// XML that only wraps the RDF.
    Envelope,
    /// `rdf:RDF`, whose children are nodes.
    NodeList,
    /// A node, or a property with `rdf:parseType="Resource"`. Its children are properties.
    Node(Term),
    /// A property whose object will be its text or its child.
    Property { edge: Edge, datatype: Span, content_start: usize },
    /// A property that has had a node as its child.
    PropertyWithChild(Edge),
    /// A property whose `rdf:resource` or `rdf:nodeID` is its object.
    PropertyWithReference(Edge),
    /// A property whose attributes describe its object, a blank node, unless it turns out to have
    /// text.
    PropertyWithAttributes { edge: Edge, object: Term },
    /// A property with `rdf:parseType="Collection"`, whose children form a list.
    Collection(Edge),
    /// A property with `rdf:parseType="Triple"`, whose content is a triple term.
    TripleTerm(Edge),
    /// A property whose content is one literal, markup and all. Without an edge it is passed over.
    XmlLiteral { edge: Option<Edge>, datatype: Span, content_start: usize },
    /// An element within such a literal.
    InXmlLiteral,
}
