//! Makes the terms of RDF/XML, and hands its statements on.

use foldhash::HashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::names::is_ncname;
use super::scope::{Span, XmlName, XmlScope};
use crate::rdf;
use crate::read::statement::{Node, Object, Sink, Statement};

#[derive(Clone, Copy)]
pub(super) enum Term {
    Iri(Span),
    Blank(Span),
    Anonymous(Span),
}

#[derive(Clone, Copy)]
pub(super) enum Value<'a> {
    Node(Term),
    /// With its datatype, unless that is empty.
    Literal(&'a str, Span),
    /// The value of an attribute.
    Text(Span),
    Triple(u64),
}

/// A subject and a predicate that wait for their object, and the nodes that name the statement.
#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub subject: Term,
    pub predicate: Span,
    pub reified: Option<Term>,
    pub annotation: Option<Term>,
}

impl Arc {
    pub fn new(subject: Term, predicate: Span) -> Self {
        Self { subject, predicate, reified: None, annotation: None }
    }
}

pub(super) struct Statements<'t, 's, S> {
    pub scope: XmlScope<'t>,
    sink: &'s mut S,
    /// While the elements that are open around a block are read again, nothing is stated.
    pub is_muted: bool,
    /// For each open triple term, the hashes of its statements.
    pub quoted: Vec<Vec<u64>>,
    /// The number of the root element. Labels count within one.
    pub root: u64,
    ids: HashSet<u64>,
}

impl<'t, 's, S: Sink> Statements<'t, 's, S> {
    pub fn new(scope: XmlScope<'t>, sink: &'s mut S) -> Self {
        Self { scope, sink, is_muted: true, quoted: Vec::new(), root: 1, ids: HashSet::default() }
    }

    /// The IRI of one of RDF's own names.
    pub fn rdf(&mut self, local: &str) -> Span {
        self.scope.push([rdf::NAMESPACE, local])
    }

    /// The node of an element, or the `cell` of a list that holds it.
    #[inline]
    pub fn anonymous(&mut self, element: u64, cell: bool) -> Term {
        Term::Anonymous(
            self.scope.push([if cell { "c" } else { "e" }, itoa::Buffer::new().format(element)]),
        )
    }

    fn name(&mut self, raw: &str) -> Result<Span, String> {
        let name = self.scope.value(raw)?;
        if !is_ncname(self.scope.get(name)) {
            self.scope.decoder.tolerate("an rdf:ID or rdf:nodeID is no XML name")?;
        }
        Ok(name)
    }

    pub fn blank(&mut self, raw: &str) -> Result<Term, String> {
        let label = self.name(raw)?;
        Ok(Term::Blank(if self.root == 1 {
            label
        } else {
            self.scope.push([&format!("{}.{}", self.scope.get(label), self.root)])
        }))
    }

    /// The IRI of an `rdf:ID`.
    pub fn fragment(&mut self, raw: &str) -> Result<Term, String> {
        let name = self.name(raw)?;
        let reference = self.scope.push([&format!("#{}", self.scope.get(name))]);
        let iri = self.scope.resolve(reference)?;
        if self.scope.decoder.strict && !self.ids.insert(xxh3_64(self.scope.get(iri).as_bytes())) {
            return Err(format!("the rdf:ID {raw} is used twice"));
        }
        Ok(Term::Iri(iri))
    }

    /// States the properties that are written as attributes.
    #[inline]
    pub fn attributes(
        &mut self,
        subject: Term,
        properties: &[(XmlName<'_>, &str)],
    ) -> Result<(), String> {
        for &(name, raw) in properties {
            let is_type = name.is_rdf && name.local == "type";
            let value = if is_type {
                Value::Node(Term::Iri(self.scope.iri(raw)?))
            } else {
                Value::Text(self.scope.value(raw)?)
            };
            let predicate = self.scope.expand(name)?;
            self.state(Arc::new(subject, predicate), value);
        }
        Ok(())
    }

    /// States one of RDF's own properties.
    pub fn state_rdf(&mut self, subject: Term, local: &str, value: Value<'_>) {
        let predicate = self.rdf(local);
        self.state(Arc::new(subject, predicate), value);
    }

    pub fn state(&mut self, arc: Arc, value: Value<'_>) {
        if self.is_muted {
            return;
        }
        let (scope, inherited) = (&self.scope, self.scope.inherited);
        let node = |term: Term| match term {
            Term::Iri(iri) => Node::Iri(scope.get(iri)),
            Term::Blank(label) => Node::Blank(scope.get(label)),
            Term::Anonymous(label) => Node::Anonymous(scope.get(label)),
        };
        let literal = |text, datatype: Span| {
            let stated = scope.get(datatype);
            let (datatype, language) = match scope.get(inherited.language) {
                // Some writers state the datatype of text with a language.
                language if matches!(stated, rdf::LANG_STRING | rdf::DIR_LANG_STRING) => {
                    (stated, language)
                }
                _ if !stated.is_empty() => (stated, ""),
                "" => (rdf::STRING, ""),
                language if inherited.is_directed && inherited.is_versioned => {
                    (rdf::DIR_LANG_STRING, language)
                }
                language => (rdf::LANG_STRING, language),
            };
            Object::Literal { text, escaped: false, datatype, language }
        };
        let object = match value {
            Value::Node(term) => Object::Node(node(term)),
            Value::Literal(text, datatype) => literal(text, datatype),
            Value::Text(text) => literal(scope.get(text), Span::default()),
            Value::Triple(hash) => Object::Triple(hash),
        };
        let statement =
            Statement { subject: node(arc.subject), predicate: scope.get(arc.predicate), object };
        let hash = || xxh3_64(format!("{statement:?}").as_bytes());
        match self.quoted.last_mut() {
            Some(quoted) => quoted.push(hash()),
            None => self.sink.statement(statement),
        }
        if let Some((reifier, hash)) = arc.annotation.map(|reifier| (reifier, hash())) {
            self.state_rdf(reifier, "reifies", Value::Triple(hash));
        }
        if let Some(reified) = arc.reified {
            let class = Value::Node(Term::Iri(self.rdf("Statement")));
            let [subject, predicate] = [arc.subject, Term::Iri(arc.predicate)].map(Value::Node);
            for (local, value) in
                [("type", class), ("subject", subject), ("predicate", predicate), ("object", value)]
            {
                self.state_rdf(reified, local, value);
            }
        }
    }
}
