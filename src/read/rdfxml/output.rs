//! Makes the terms that the grammar of RDF/XML asks for, and hands its statements to the sink.
//!
//! The text of a term is a [`Span`] on the stack of the [`XmlScope`]. A *raw* value is that of an
//! attribute as it is written. The extra statements of reification and annotation are added here.

use foldhash::HashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::element::PropertyAttribute;
use super::names::is_ncname;
use super::scope::{Span, XmlScope};
use crate::rdf;
use crate::read::statement::{Node, Object, Sink, Statement};

/// An IRI or a blank node.
#[derive(Clone, Copy)]
pub(super) enum Term {
    Iri(Span),
    Blank(Span),
    /// A blank node without a label in the document, with one that is made up.
    Anonymous(Span),
}

/// The object of a statement.
#[derive(Clone, Copy)]
pub(super) enum Value<'a> {
    Node(Term),
    /// An empty datatype means that none is given.
    Literal {
        text: &'a str,
        datatype: Span,
    },
    /// The literal of a property attribute.
    AttributeText(Span),
    /// The hash of a triple term.
    Triple(u64),
}

/// A statement that still lacks its object.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub subject: Term,
    pub predicate: Span,
    /// The node that `rdf:ID` names, which gets the statement's `rdf:subject` and so on.
    pub reification: Option<Term>,
    /// The node that `rdf:annotation` names, which `rdf:reifies` the statement.
    pub annotation: Option<Term>,
}

impl Edge {
    pub fn new(subject: Term, predicate: Span) -> Self {
        Self { subject, predicate, reification: None, annotation: None }
    }
}

pub(super) struct Output<'t, 's, S> {
    pub scope: XmlScope<'t>,
    sink: &'s mut S,
    /// While the start tags from earlier blocks (parts of the document that are parsed apart) are
    /// read again, nothing is emitted.
    pub is_muted: bool,
    /// For each open triple term, the hashes of the statements in it. Those are not emitted.
    pub open_triple_terms: Vec<Vec<u64>>,
    /// The number of the current root element. A file of concatenated documents has several.
    pub root_number: u64,
    /// The hashes of the IRIs that `rdf:ID` has made in this block. Only a strict reading has them.
    used_ids: HashSet<u64>,
}

impl<'t, 's, S: Sink> Output<'t, 's, S> {
    pub fn new(scope: XmlScope<'t>, sink: &'s mut S) -> Self {
        Self {
            scope,
            sink,
            is_muted: true,
            open_triple_terms: Vec::new(),
            root_number: 1,
            used_ids: HashSet::default(),
        }
    }

    /// The IRI of a name in RDF's namespace.
    pub fn rdf_iri(&mut self, local: &str) -> Span {
        self.scope.push([rdf::NAMESPACE, local])
    }

    /// The blank node of the element with this number.
    #[inline]
    pub fn anonymous_node(&mut self, element: u64) -> Term {
        Term::Anonymous(self.scope.push(["e", itoa::Buffer::new().format(element)]))
    }

    /// The cell of a list that holds the element with this number.
    #[inline]
    pub fn list_cell(&mut self, element: u64) -> Term {
        Term::Anonymous(self.scope.push(["c", itoa::Buffer::new().format(element)]))
    }

    /// The blank node of an `rdf:nodeID`. The same label under another root is another node.
    pub fn labelled_node(&mut self, raw: &str) -> Result<Term, String> {
        let mut label = self.push_xml_name(raw)?;
        if self.root_number != 1 {
            let written = &*self.scope.arena.alloc_str(self.scope.get(label));
            label = self.scope.push([written, ".", itoa::Buffer::new().format(self.root_number)]);
        }
        Ok(Term::Blank(label))
    }

    /// The IRI of an `rdf:ID`, which is the base with that fragment.
    pub fn id_node(&mut self, raw: &str) -> Result<Term, String> {
        let name = self.push_xml_name(raw)?;
        let fragment = &*self.scope.arena.alloc_str(self.scope.get(name));
        let reference = self.scope.push(["#", fragment]);
        let iri = self.scope.resolve(reference)?;
        if self.scope.decoder.strict
            && !self.used_ids.insert(xxh3_64(self.scope.get(iri).as_bytes()))
        {
            return Err(format!("the rdf:ID {raw} is used twice"));
        }
        Ok(Term::Iri(iri))
    }

    fn push_xml_name(&mut self, raw: &str) -> Result<Span, String> {
        let name = self.scope.push_value(raw)?;
        if !is_ncname(self.scope.get(name)) {
            self.scope.decoder.tolerate("an rdf:ID or rdf:nodeID is no XML name")?;
        }
        Ok(name)
    }

    /// Emits a statement for each property attribute.
    #[inline]
    pub fn emit_attributes(
        &mut self,
        subject: Term,
        properties: &[PropertyAttribute<'_>],
    ) -> Result<(), String> {
        for &PropertyAttribute { name, raw } in properties {
            let value = if name.is_rdf_name("type") {
                Value::Node(Term::Iri(self.scope.push_iri(raw)?))
            } else {
                Value::AttributeText(self.scope.push_value(raw)?)
            };
            let predicate = self.scope.push_name(name)?;
            self.emit(Edge::new(subject, predicate), value);
        }
        Ok(())
    }

    /// Emits a statement whose predicate has this local name in RDF's namespace.
    pub fn emit_rdf(&mut self, subject: Term, local: &str, value: Value<'_>) {
        let predicate = self.rdf_iri(local);
        self.emit(Edge::new(subject, predicate), value);
    }

    pub fn emit(&mut self, edge: Edge, value: Value<'_>) {
        if self.is_muted {
            return;
        }
        let scope = &self.scope;
        let object = match value {
            Value::Node(term) => Object::Node(node(scope, term)),
            Value::Literal { text, datatype } => literal(scope, text, scope.get(datatype)),
            Value::AttributeText(text) => literal(scope, scope.get(text), ""),
            Value::Triple(hash) => Object::Triple(hash),
        };
        let subject = node(scope, edge.subject);
        let statement = Statement { subject, predicate: scope.get(edge.predicate), object };
        let hash = || xxh3_64(format!("{statement:?}").as_bytes());
        match self.open_triple_terms.last_mut() {
            Some(hashes) => hashes.push(hash()),
            None => self.sink.statement(statement),
        }
        if let Some(annotation) = edge.annotation {
            let triple_term = Value::Triple(hash());
            self.emit_rdf(annotation, "reifies", triple_term);
        }
        if let Some(reification) = edge.reification {
            let class = Term::Iri(self.rdf_iri("Statement"));
            self.emit_rdf(reification, "type", Value::Node(class));
            self.emit_rdf(reification, "subject", Value::Node(edge.subject));
            self.emit_rdf(reification, "predicate", Value::Node(Term::Iri(edge.predicate)));
            self.emit_rdf(reification, "object", value);
        }
    }
}

#[inline]
fn node<'a>(scope: &'a XmlScope<'_>, term: Term) -> Node<'a> {
    match term {
        Term::Iri(iri) => Node::Iri(scope.get(iri)),
        Term::Blank(label) => Node::Blank(scope.get(label)),
        Term::Anonymous(label) => Node::Anonymous(scope.get(label)),
    }
}

/// A literal with the datatype that is stated for it or, if that is empty, the language in force.
#[inline]
fn literal<'a>(scope: &'a XmlScope<'_>, text: &'a str, stated_datatype: &'a str) -> Object<'a> {
    let inherited = scope.inherited;
    let language = scope.get(inherited.language);
    let with = |datatype, language| Object::Literal { text, escaped: false, datatype, language };
    match stated_datatype {
        "" if language.is_empty() => with(rdf::STRING, ""),
        "" if inherited.has_direction && inherited.has_version => {
            with(rdf::DIR_LANG_STRING, language)
        }
        "" => with(rdf::LANG_STRING, language),
        // Some writers state the datatype of text with a language.
        rdf::LANG_STRING | rdf::DIR_LANG_STRING => with(stated_datatype, language),
        _ => with(stated_datatype, ""),
    }
}
