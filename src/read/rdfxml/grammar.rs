//! The grammar of RDF/XML, as a pushdown automaton: start tags, texts and end tags go in, and
//! statements come out. An error is a message, and ends the document.
//!
//! Node elements and property elements alternate down the tree:
//!
//! ```text
//! <e:Boat rdf:about="a">              node        <a> rdf:type e:Boat
//!   <e:port>                          property
//!     <rdf:Description rdf:about="b"> node        <a> e:port <b>
//!       <e:name>Oslo</e:name>         property    <b> e:name "Oslo"
//! ```
//!
//! So what an element is follows from the [`State`] of its parent.
//!
//! One [`Grammar`] reads one *block*, a part of the document that may start and end within
//! elements. It first *reopens* the elements that are open where the block starts.

use bumpalo::collections::Vec as ArenaVec;

use super::context::ElementCounts;
use super::element::{Element, PropertyAttribute, SyntaxAttributes, is_reserved};
use super::output::{Edge, Output, Term, Value};
use super::scope::{Span, XmlName, XmlScope};
use super::state::{Frame, State};
use super::text::{TextKind, is_plain};
use crate::rdf;
use crate::read::statement::Sink;
use crate::read::text::lexer::{MOST_BRACKETS, MOST_TRIPLE_TERMS};

const SEVERAL_OBJECTS: &str = "a property has more than one object";
const LITERAL_WITH_PROPERTIES: &str = "a literal has properties";
const SEVERAL_OBJECT_ATTRIBUTES: &str =
    "a property has more than one of rdf:resource, rdf:nodeID and rdf:parseType";

pub(super) struct Grammar<'t, 's, S> {
    output: Output<'t, 's, S>,
    /// The open elements, from the root down.
    frames: ArenaVec<'t, Frame<'t>>,
    /// The number of the latest element. They count from 1 through the whole document.
    element_number: u64,
    /// Whether a root that is not `rdf:RDF` only wraps the RDF.
    is_enveloped: bool,
    /// The property attributes of the latest element.
    properties: ArenaVec<'t, PropertyAttribute<'t>>,
    /// The text of the open property, while it is one piece that needs no decoding.
    borrowed_text: &'t str,
    /// The text of the open property otherwise.
    built_text: String,
}

impl<'t, 's, S: Sink> Grammar<'t, 's, S> {
    /// The grammar emits nothing until [`Self::resume`] is called.
    pub fn new(scope: XmlScope<'t>, is_enveloped: bool, sink: &'s mut S) -> Self {
        let arena = scope.arena;
        Self {
            output: Output::new(scope, sink),
            frames: ArenaVec::new_in(arena),
            element_number: 0,
            is_enveloped,
            properties: ArenaVec::new_in(arena),
            borrowed_text: "",
            built_text: String::new(),
        }
    }

    /// Opens an element that an earlier block of the document has started.
    pub fn reopen(
        &mut self,
        element: &mut Element<'t>,
        counts: ElementCounts,
    ) -> Result<(), String> {
        self.element_number = counts.number - 1;
        let parent_counts = self.frames.last().map(|parent| parent.counts);
        if let Some(parent) = self.frames.last_mut() {
            // If this is an `rdf:li`, the parent's counts include it already, and `start` will
            // count it again.
            parent.counts.list_items = parent.counts.list_items.saturating_sub(1);
        }
        self.start(element, 0)?;
        let depth = self.frames.len();
        if let Some(parent_counts) = parent_counts {
            self.frames[depth - 2].counts = parent_counts;
        }
        self.frames[depth - 1].counts = counts;
        Ok(())
    }

    /// Ends the reopening, and goes on with the block itself.
    pub fn resume(&mut self, elements_before: u64) {
        if let Some(frame) = self.frames.last_mut()
            && let State::Property { edge, .. } = frame.state
            && frame.counts.last_child > 0
        {
            frame.state = State::PropertyWithChild(edge);
        }
        self.element_number = elements_before;
        self.output.is_muted = false;
        // The faults of the reopened tags were counted in their own blocks.
        self.output.scope.decoder.mended = 0;
    }

    pub fn has_open_elements(&self) -> bool {
        !self.frames.is_empty()
    }

    pub fn mended(&self) -> u64 {
        self.output.scope.decoder.mended
    }

    /// Takes a start tag, which ends at the position `content_start` of the block.
    pub fn start(&mut self, element: &mut Element<'t>, content_start: usize) -> Result<(), String> {
        if self.frames.len() >= MOST_BRACKETS
            || self.output.open_triple_terms.len() > MOST_TRIPLE_TERMS
        {
            return Err(format!(
                "elements nest deeper than the limit of {MOST_BRACKETS}, or triple terms than \
                 {MOST_TRIPLE_TERMS}"
            ));
        }
        self.element_number += 1;
        let checkpoint = self.output.scope.checkpoint();
        let state = match self.frames.last().map(|parent| parent.state) {
            Some(State::XmlLiteral { .. } | State::InXmlLiteral) => State::InXmlLiteral,
            parent => {
                element.apply_xml_attributes(&mut self.output.scope)?;
                self.start_child(parent, element, content_start)?
            }
        };
        if let Some(parent) = self.frames.last_mut() {
            parent.counts.last_child = self.element_number;
        }
        let counts = ElementCounts::new(self.element_number);
        self.frames.push(Frame { name: element.name, state, counts, checkpoint });
        Ok(())
    }

    /// Takes a text as it is written, with references such as `&amp;`.
    #[inline]
    pub fn text(&mut self, raw: &'t str, kind: TextKind) -> Result<(), String> {
        let decoder = &mut self.output.scope.decoder;
        match self.frames.last().map(|frame| &frame.state) {
            Some(State::Property { .. } | State::PropertyWithAttributes { .. }) => {
                if self.borrowed_text.is_empty()
                    && self.built_text.is_empty()
                    && is_plain(raw, kind)
                {
                    self.borrowed_text = raw;
                    return Ok(());
                }
                self.built_text.push_str(std::mem::take(&mut self.borrowed_text));
                decoder.append(raw, kind, &mut self.built_text)
            }
            Some(State::Envelope | State::XmlLiteral { .. } | State::InXmlLiteral) => Ok(()),
            _ if is_blank(raw) || decoder.expands_to_blank(raw, kind) => Ok(()),
            Some(State::PropertyWithChild(_) | State::PropertyWithReference(_)) => {
                decoder.tolerate("a property has text beside its object")
            }
            // Some dumps have a document on each line, after a line with that document's IRI.
            None if !decoder.strict && has_only_iris(raw) => Ok(()),
            _ => Err(format!("text stands where an element should: {}", raw.trim())),
        }
    }

    /// Takes an end tag. `before` is the text of the block up to it.
    #[inline]
    pub fn end(&mut self, name: &str, before: &str) -> Result<(), String> {
        let frame = self.frames.pop().ok_or_else(|| format!("</{name}> closes nothing"))?;
        if frame.name != name {
            return Err(format!("</{name}> stands where </{}> should", frame.name));
        }
        let text = if self.built_text.is_empty() { self.borrowed_text } else { &self.built_text };
        let output = &mut self.output;
        match frame.state {
            State::Property { edge, datatype, .. } => {
                output.emit(edge, Value::Literal { text, datatype })
            }
            State::PropertyWithAttributes { edge, object } if is_blank(text) => {
                output.emit(edge, Value::Node(object));
                output.emit_attributes(object, &self.properties)?;
            }
            State::PropertyWithAttributes { edge, .. } => {
                output.scope.decoder.tolerate(LITERAL_WITH_PROPERTIES)?;
                output.emit(edge, Value::Literal { text, datatype: Span::default() });
            }
            State::XmlLiteral { edge: Some(edge), datatype, content_start } => {
                let text = before.get(content_start..).unwrap_or_default();
                let datatype =
                    if datatype.is_empty() { output.rdf_iri("XMLLiteral") } else { datatype };
                output.emit(edge, Value::Literal { text, datatype });
            }
            State::Collection(edge) => {
                let nil = Term::Iri(output.rdf_iri("nil"));
                self.extend_list(edge, frame.counts.last_child, nil);
            }
            State::TripleTerm(edge) => match output.open_triple_terms.pop().as_deref() {
                Some(&[hash]) => output.emit(edge, Value::Triple(hash)),
                _ => return Err("a triple term must hold one statement".into()),
            },
            _ => {}
        }
        self.output.scope.restore(frame.checkpoint);
        Ok(())
    }

    /// Emits what a start tag states, and returns the state of its element.
    #[inline]
    fn start_child(
        &mut self,
        parent: Option<State>,
        element: &Element<'t>,
        content_start: usize,
    ) -> Result<State, String> {
        let name = self.output.scope.look_up(element.name);
        let is_rdf = |local: &str| name.is_some_and(|name| name.is_rdf_name(local));
        if parent.is_none() {
            self.output.root_number = self.element_number;
            if self.element_number > 1 && self.output.scope.decoder.strict {
                return Err("the document has a second root".into());
            }
        }
        match parent {
            None | Some(State::Envelope) if is_rdf("RDF") => {
                element.classify_attributes(&mut self.output.scope, &mut self.properties)?;
                Ok(State::NodeList)
            }
            None | Some(State::Envelope)
                if (self.is_enveloped || parent.is_some())
                    && !is_rdf("Description")
                    && !element.names_node(&self.output.scope) =>
            {
                Ok(State::Envelope)
            }
            Some(State::Node(subject)) => {
                let edge = Edge::new(subject, self.predicate(element, declared(name, element)?)?);
                self.start_property(edge, element, content_start)
            }
            // A datatype, a child without a namespace, or text before the child shows a literal.
            Some(State::Property { edge, datatype, content_start })
                if !datatype.is_empty()
                    || name.is_none() && !element.name.contains(':')
                    || !is_blank(self.borrowed_text)
                    || !is_blank(&self.built_text) =>
            {
                self.tolerate("a literal holds markup without rdf:parseType")?;
                self.set_parent_state(State::XmlLiteral {
                    edge: Some(edge),
                    datatype,
                    content_start,
                });
                Ok(State::InXmlLiteral)
            }
            // A child that names no node may as well be meant as a property of the object.
            Some(State::PropertyWithReference(_)) if !element.names_node(&self.output.scope) => {
                Err(SEVERAL_OBJECTS.into())
            }
            Some(State::PropertyWithAttributes { .. }) => Err(SEVERAL_OBJECTS.into()),
            _ => {
                if let Some(State::PropertyWithChild(_) | State::PropertyWithReference(_)) = parent
                {
                    self.tolerate(SEVERAL_OBJECTS)?;
                }
                let node = self.start_node(element, declared(name, element)?)?;
                self.attach_to_parent(node);
                Ok(State::Node(node))
            }
        }
    }

    /// Emits the class and the property attributes of a node element, and returns its node.
    #[inline]
    fn start_node(&mut self, element: &Element<'t>, name: XmlName<'t>) -> Result<Term, String> {
        if name.is_rdf && (is_reserved(name.local) || name.local == "li") {
            return Err(format!("{} is not allowed as a node", element.name));
        }
        let output = &mut self.output;
        let syntax = element.classify_attributes(&mut output.scope, &mut self.properties)?;
        let node = match (syntax.about, syntax.id, syntax.node_id) {
            (Some(iri), None, None) => Term::Iri(output.scope.push_iri(iri)?),
            (None, Some(id), None) => output.id_node(id)?,
            (None, None, Some(label)) => output.labelled_node(label)?,
            (None, None, None) => output.anonymous_node(self.element_number),
            _ => return Err("a node has more than one of rdf:about, rdf:ID and rdf:nodeID".into()),
        };
        if !name.is_rdf_name("Description") {
            let class = Term::Iri(output.scope.push_name(name)?);
            output.emit_rdf(node, "type", Value::Node(class));
        }
        output.emit_attributes(node, &self.properties)?;
        Ok(node)
    }

    /// Makes a node the object of the property around it, or the next in that property's list.
    #[inline]
    fn attach_to_parent(&mut self, node: Term) {
        let Some(parent) = self.frames.last_mut() else { return };
        match parent.state {
            State::Property { edge, .. } => {
                parent.state = State::PropertyWithChild(edge);
                self.output.emit(edge, Value::Node(node));
            }
            // An `rdf:ID` or an annotation names one statement, which was that of the first object.
            State::PropertyWithChild(edge) | State::PropertyWithReference(edge) => {
                self.output.emit(Edge::new(edge.subject, edge.predicate), Value::Node(node));
            }
            State::Collection(edge) => {
                let previous_element = parent.counts.last_child;
                let cell = self.output.list_cell(self.element_number);
                self.extend_list(edge, previous_element, cell);
                self.output.emit_rdf(cell, "first", Value::Node(node));
            }
            _ => {}
        }
    }

    /// Makes `next` follow the cell of the element with the number `previous_element`. If that is
    /// 0, the list is empty so far, and `next` becomes the object of `edge`.
    fn extend_list(&mut self, edge: Edge, previous_element: u64, next: Term) {
        if previous_element == 0 {
            self.output.emit(edge, Value::Node(next));
        } else {
            let cell = self.output.list_cell(previous_element);
            self.output.emit_rdf(cell, "rest", Value::Node(next));
        }
    }

    /// The IRI of a property element. `rdf:li` stands for `rdf:_1`, `rdf:_2` and so on.
    #[inline]
    fn predicate(&mut self, element: &Element<'t>, name: XmlName<'t>) -> Result<Span, String> {
        if name.is_rdf_name("li")
            && let Some(Frame { counts, .. }) = self.frames.last_mut()
        {
            counts.list_items += 1;
            let mut digits = itoa::Buffer::new();
            return Ok(self.output.scope.push([
                rdf::NAMESPACE,
                "_",
                digits.format(counts.list_items),
            ]));
        }
        if name.is_rdf && (is_reserved(name.local) || name.local == "Description") {
            return Err(format!("{} is not allowed as a property", element.name));
        }
        self.output.scope.push_name(name)
    }

    /// Returns the state of a property element. If its attributes give the object, that is emitted.
    #[inline]
    fn start_property(
        &mut self,
        mut edge: Edge,
        element: &Element<'t>,
        content_start: usize,
    ) -> Result<State, String> {
        self.borrowed_text = "";
        self.built_text.clear();
        if element.attributes.is_empty() {
            return Ok(State::Property { edge, datatype: Span::default(), content_start });
        }
        let syntax = element.classify_attributes(&mut self.output.scope, &mut self.properties)?;
        self.name_statement(&mut edge, &syntax)?;
        let object = match (syntax.parse_type, syntax.resource, syntax.node_id) {
            (None, None, None) if syntax.datatype.is_some() || self.properties.is_empty() => {
                self.tolerate_each_property(LITERAL_WITH_PROPERTIES)?;
                let datatype = match syntax.datatype {
                    Some(iri) => self.output.scope.push_iri(iri)?,
                    None => Span::default(),
                };
                return Ok(State::Property { edge, datatype, content_start });
            }
            (None, None, None) => {
                let object = self.output.anonymous_node(self.element_number);
                return Ok(State::PropertyWithAttributes { edge, object });
            }
            (Some(parse_type), None, None) => {
                self.tolerate_each_property("rdf:parseType stands beside a property")?;
                return self.start_parse_type(edge, parse_type, content_start);
            }
            (None, Some(iri), None) => Term::Iri(self.output.scope.push_iri(iri)?),
            (None, None, Some(label)) => self.output.labelled_node(label)?,
            _ => return Err(SEVERAL_OBJECT_ATTRIBUTES.into()),
        };
        self.output.emit(edge, Value::Node(object));
        self.output.emit_attributes(object, &self.properties)?;
        Ok(State::PropertyWithReference(edge))
    }

    /// Notes the nodes that a property's attributes give as names of its statement.
    #[inline]
    fn name_statement(
        &mut self,
        edge: &mut Edge,
        syntax: &SyntaxAttributes<'t>,
    ) -> Result<(), String> {
        if let Some(id) = syntax.id {
            edge.reification = Some(self.output.id_node(id)?);
        }
        if let Some(iri) = syntax.annotation {
            edge.annotation = Some(Term::Iri(self.output.scope.push_iri(iri)?));
        } else if let Some(label) = syntax.annotation_node_id {
            edge.annotation = Some(self.output.labelled_node(label)?);
        }
        Ok(())
    }

    /// Returns the state of a property with an `rdf:parseType`.
    fn start_parse_type(
        &mut self,
        edge: Edge,
        parse_type: &str,
        content_start: usize,
    ) -> Result<State, String> {
        let xml_literal =
            |edge| State::XmlLiteral { edge, datatype: Span::default(), content_start };
        Ok(match parse_type {
            "Resource" => {
                let object = self.output.anonymous_node(self.element_number);
                self.output.emit(edge, Value::Node(object));
                self.output.emit_attributes(object, &self.properties)?;
                State::Node(object)
            }
            "Collection" => State::Collection(edge),
            "Triple" if self.output.scope.inherited.has_version => {
                self.output.open_triple_terms.push(Vec::new());
                State::TripleTerm(edge)
            }
            // Without `rdf:version`, a triple term is passed over.
            "Triple" => xml_literal(None),
            _ => xml_literal(Some(edge)),
        })
    }

    fn set_parent_state(&mut self, state: State) {
        if let Some(parent) = self.frames.last_mut() {
            parent.state = state;
        }
    }

    fn tolerate(&mut self, fault: &str) -> Result<(), String> {
        self.output.scope.decoder.tolerate(fault)
    }

    /// Counts a fault once for each property attribute of the latest element.
    fn tolerate_each_property(&mut self, fault: &str) -> Result<(), String> {
        (0..self.properties.len()).try_for_each(|_| self.tolerate(fault))
    }
}

/// The name of an element that must have a namespace.
#[inline]
fn declared<'t>(name: Option<XmlName<'t>>, element: &Element<'t>) -> Result<XmlName<'t>, String> {
    name.ok_or_else(|| format!("the element {} has no namespace that is declared", element.name))
}

#[inline]
fn is_blank(text: &str) -> bool {
    text.bytes().all(|byte| byte <= b' ')
}

fn has_only_iris(text: &str) -> bool {
    let mut words = text.trim_matches('\u{feff}').split_ascii_whitespace();
    words.all(|word| rdf::is_absolute(word.as_bytes()))
}
