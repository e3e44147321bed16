//! The grammar of RDF/XML: nodes and properties take turns down the tree of elements.

use super::Context;
use super::cut::Tallies;
pub(super) use super::element::Element;
use super::element::{Syntax, is_reserved};
use super::output::{Arc, Statements, Term, Value};
use super::scope::{Mark, Span, XmlName, XmlScope};
use super::text::{TextPlace, is_plain};
use crate::read::statement::Sink;
use crate::read::text::lexer::{MOST_BRACKETS, MOST_TRIPLE_TERMS};

const SEVERAL_OBJECTS: &str = "a property has more than one object";

#[derive(Clone, Copy)]
enum State {
    /// It wraps the RDF.
    Envelope,
    /// `rdf:RDF`.
    Nodes,
    Node(Term),
    /// A property whose object is its text or its child. Its content starts at this place.
    Property {
        arc: Arc,
        datatype: Span,
        content: usize,
    },
    /// A property that has had a node as its child.
    Filled(Arc),
    /// A property whose `rdf:resource` or `rdf:nodeID` is its object.
    Referring(Arc),
    /// A property whose attributes describe its object, unless it has text.
    Described {
        arc: Arc,
        object: Term,
    },
    Collection(Arc),
    Triple(Arc),
    /// A property whose content is a literal, markup and all, or is passed over.
    Literal {
        arc: Option<Arc>,
        datatype: Span,
        content: usize,
    },
    Markup,
}

struct Frame<'t> {
    name: &'t str,
    state: State,
    counts: Tallies,
    mark: Mark,
}

pub(super) struct Grammar<'t, 's, S> {
    out: Statements<'t, 's, S>,
    frames: Vec<Frame<'t>>,
    elements: u64,
    enveloped: bool,
    properties: Vec<(XmlName<'t>, &'t str)>,
    /// The text of the open property: as the block has it, or else put together.
    plain: &'t str,
    built: String,
}

#[inline]
fn is_blank(text: &str) -> bool {
    text.bytes().all(|byte| byte <= b' ')
}

impl<'t, 's, S: Sink> Grammar<'t, 's, S> {
    pub fn new(scope: XmlScope<'t>, context: &Context, sink: &'s mut S) -> Self {
        let (frames, properties, plain, built) = Default::default();
        Self {
            out: Statements::new(scope, sink),
            frames,
            elements: 0,
            enveloped: context.enveloped,
            properties,
            plain,
            built,
        }
    }

    /// Opens an element that an earlier block has started.
    pub fn reopen(&mut self, element: &mut Element<'t>, counts: Tallies) -> Result<(), String> {
        self.elements = counts.number - 1;
        let parent = self.frames.last_mut().map(|parent| {
            // The cutter has counted this child already.
            let counted = parent.counts;
            parent.counts.members = counted.members.saturating_sub(1);
            counted
        });
        self.start(element, 0)?;
        let depth = self.frames.len();
        parent.into_iter().for_each(|counted| self.frames[depth - 2].counts = counted);
        self.frames[depth - 1].counts = counts;
        Ok(())
    }

    /// Goes on with the block itself, after so many elements.
    pub fn resume(&mut self, elements: u64) {
        if let Some(frame) = self.frames.last_mut()
            && let State::Property { arc, .. } = frame.state
            && frame.counts.last_child > 0
        {
            frame.state = State::Filled(arc);
        }
        (self.elements, self.out.is_muted, self.out.scope.decoder.mended) = (elements, false, 0);
    }

    pub fn is_open(&self) -> bool {
        !self.frames.is_empty()
    }

    pub fn mended(&self) -> u64 {
        self.out.scope.decoder.mended
    }

    fn tolerate(&mut self, fault: &str) -> Result<(), String> {
        self.out.scope.decoder.tolerate(fault)
    }

    fn set_state(&mut self, state: State) {
        self.frames.last_mut().into_iter().for_each(|frame| frame.state = state);
    }

    /// A start tag, which ends at `content`.
    pub fn start(&mut self, element: &mut Element<'t>, content: usize) -> Result<(), String> {
        if self.frames.len() >= MOST_BRACKETS || self.out.quoted.len() > MOST_TRIPLE_TERMS {
            return Err(format!(
                "elements nest deeper than the limit of {MOST_BRACKETS}, or triple terms than {MOST_TRIPLE_TERMS}"
            ));
        }
        self.elements += 1;
        let mark = self.out.scope.mark();
        let (parent, before) = match self.frames.last_mut() {
            Some(parent) => (
                Some(parent.state),
                std::mem::replace(&mut parent.counts.last_child, self.elements),
            ),
            None => (None, 0),
        };
        let state = match parent {
            Some(State::Literal { .. } | State::Markup) => State::Markup,
            _ => element
                .declare(&mut self.out.scope)
                .and_then(|()| self.child(element, (parent, before), content))?,
        };
        let counts = Tallies { number: self.elements, ..Tallies::default() };
        self.frames.push(Frame { name: element.name, state, counts, mark });
        Ok(())
    }

    /// The state of an element, given its parent's and the number of the sibling before it.
    #[inline]
    fn child(
        &mut self,
        element: &Element<'t>,
        (parent, before): (Option<State>, u64),
        content: usize,
    ) -> Result<State, String> {
        let name = self.out.scope.name(element.name);
        let is = |local: &str| name.is_some_and(|name| name.is_rdf && name.local == local);
        let known = || {
            name.ok_or_else(|| {
                format!("the element {} has no namespace that is declared", element.name)
            })
        };
        if parent.is_none() {
            self.out.root = self.elements;
            if self.elements > 1 && self.out.scope.decoder.strict {
                return Err("the document has a second root".into());
            }
        }
        match parent {
            None | Some(State::Envelope) if is("RDF") => {
                element.sort(&mut self.out.scope, &mut self.properties).map(|_| State::Nodes)
            }
            None | Some(State::Envelope)
                if (self.enveloped || parent.is_some())
                    && !is("Description")
                    && !element.names_node(&self.out.scope) =>
            {
                Ok(State::Envelope)
            }
            Some(State::Node(subject)) => self.property(subject, (element, known()?), content),
            Some(State::Property { arc, datatype, content })
                if !datatype.is_empty()
                    || name.is_none() && !element.name.contains(':')
                    || !is_blank(self.plain)
                    || !is_blank(&self.built) =>
            {
                self.tolerate("a literal holds markup without rdf:parseType")?;
                self.set_state(State::Literal { arc: Some(arc), datatype, content });
                Ok(State::Markup)
            }
            // Any other child may as well be meant as a property of the object.
            Some(State::Referring(_)) if !element.names_node(&self.out.scope) => {
                Err(SEVERAL_OBJECTS.into())
            }
            Some(State::Described { .. }) => Err(SEVERAL_OBJECTS.into()),
            Some(State::Filled(arc) | State::Referring(arc)) => {
                self.tolerate(SEVERAL_OBJECTS)?;
                let node = self.node(element, known()?)?;
                // An `rdf:ID` names one statement, which is the first.
                self.out.state(Arc::new(arc.subject, arc.predicate), Value::Node(node));
                Ok(State::Node(node))
            }
            _ => {
                let node = self.node(element, known()?)?;
                match parent {
                    Some(State::Property { arc, .. }) => {
                        self.out.state(arc, Value::Node(node));
                        self.set_state(State::Filled(arc));
                    }
                    Some(State::Collection(arc)) => {
                        let cell = self.out.anonymous(self.elements, true);
                        self.extend_list(arc, before, cell);
                        self.out.state_rdf(cell, "first", Value::Node(node));
                    }
                    _ => {}
                }
                Ok(State::Node(node))
            }
        }
    }

    /// Makes `next` follow the cell of the element `last`, or be the list if there is none.
    fn extend_list(&mut self, arc: Arc, last: u64, next: Term) {
        if last == 0 {
            return self.out.state(arc, Value::Node(next));
        }
        let cell = self.out.anonymous(last, true);
        self.out.state_rdf(cell, "rest", Value::Node(next));
    }

    #[inline]
    fn node(&mut self, element: &Element<'t>, name: XmlName<'t>) -> Result<Term, String> {
        if name.is_rdf && (is_reserved(name.local) || name.local == "li") {
            return Err(format!("{} is not allowed as a node", element.name));
        }
        let (out, properties) = (&mut self.out, &mut self.properties);
        let syntax = element.sort(&mut out.scope, properties)?;
        let node = match (syntax.about, syntax.id, syntax.node_id) {
            (Some(iri), None, None) => Term::Iri(out.scope.iri(iri)?),
            (None, Some(id), None) => out.fragment(id)?,
            (None, None, Some(label)) => out.blank(label)?,
            (None, None, None) => out.anonymous(self.elements, false),
            _ => return Err("a node has more than one of rdf:about, rdf:ID and rdf:nodeID".into()),
        };
        if !(name.is_rdf && name.local == "Description") {
            let class = Term::Iri(out.scope.expand(name)?);
            out.state_rdf(node, "type", Value::Node(class));
        }
        out.attributes(node, properties).map(|()| node)
    }

    #[inline]
    fn property(
        &mut self,
        subject: Term,
        (element, name): (&Element<'t>, XmlName<'t>),
        content: usize,
    ) -> Result<State, String> {
        let (out, properties) = (&mut self.out, &mut self.properties);
        let predicate = match (name.is_rdf, name.local, self.frames.last_mut()) {
            (true, "li", Some(Frame { counts, .. })) => {
                counts.members += 1;
                out.scope.push([
                    crate::rdf::NAMESPACE,
                    "_",
                    itoa::Buffer::new().format(counts.members),
                ])
            }
            (true, local, _) if is_reserved(local) || local == "Description" => {
                return Err(format!("{} is not allowed as a property", element.name));
            }
            _ => out.scope.expand(name)?,
        };
        let mut arc = Arc::new(subject, predicate);
        self.plain = "";
        self.built.clear();
        if element.attributes.is_empty() {
            return Ok(State::Property { arc, datatype: Span::default(), content });
        }
        let Syntax {
            id,
            node_id,
            resource,
            datatype,
            parse_type,
            annotation,
            annotation_node_id,
            ..
        } = element.sort(&mut out.scope, properties)?;
        arc.reified = id.map(|id| out.fragment(id)).transpose()?;
        arc.annotation = annotation
            .map(|iri| out.scope.iri(iri).map(Term::Iri))
            .or_else(|| Some(out.blank(annotation_node_id?)))
            .transpose()?;
        let object = match (parse_type, resource, node_id) {
            (None, None, None) if datatype.is_some() || properties.is_empty() => {
                properties
                    .iter()
                    .try_for_each(|_| out.scope.decoder.tolerate("a literal has properties"))?;
                let datatype =
                    datatype.map(|iri| out.scope.iri(iri)).transpose()?.unwrap_or_default();
                return Ok(State::Property { arc, datatype, content });
            }
            (None, None, None) => {
                return Ok(State::Described { arc, object: out.anonymous(self.elements, false) });
            }
            (None, Some(iri), None) => Term::Iri(out.scope.iri(iri)?),
            (None, None, Some(label)) => out.blank(label)?,
            (Some(kind), None, None) => {
                properties.iter().try_for_each(|_| {
                    out.scope.decoder.tolerate("rdf:parseType stands beside a property")
                })?;
                return self.parsed(arc, kind, content);
            }
            _ => {
                return Err(
                    "a property has more than one of rdf:resource, rdf:nodeID and rdf:parseType"
                        .into(),
                );
            }
        };
        out.state(arc, Value::Node(object));
        out.attributes(object, properties).map(|()| State::Referring(arc))
    }

    /// The state of a property with an `rdf:parseType`.
    fn parsed(&mut self, arc: Arc, kind: &str, content: usize) -> Result<State, String> {
        Ok(match kind {
            "Resource" => {
                let object = self.out.anonymous(self.elements, false);
                self.out.state(arc, Value::Node(object));
                self.out.attributes(object, &self.properties)?;
                State::Node(object)
            }
            "Collection" => State::Collection(arc),
            "Triple" if self.out.scope.inherited.is_versioned => {
                self.out.quoted.push(Vec::new());
                State::Triple(arc)
            }
            _ => State::Literal {
                arc: (kind != "Triple").then_some(arc),
                datatype: Span::default(),
                content,
            },
        })
    }

    #[inline]
    pub fn text(&mut self, raw: &'t str, place: TextPlace) -> Result<(), String> {
        match self.frames.last().map(|frame| &frame.state) {
            Some(State::Property { .. } | State::Described { .. }) => {
                if self.plain.is_empty() && self.built.is_empty() && is_plain(raw, place) {
                    self.plain = raw;
                    return Ok(());
                }
                self.built.push_str(std::mem::take(&mut self.plain));
                self.out.scope.decoder.append(raw, place, &mut self.built)
            }
            Some(State::Envelope | State::Literal { .. } | State::Markup) => Ok(()),
            _ if is_blank(raw) || self.out.scope.decoder.expands_to_blank(raw, place) => Ok(()),
            Some(State::Filled(_) | State::Referring(_)) => {
                self.tolerate("a property has text beside its object")
            }
            // Some dumps have a document a line, each after a line with its IRI.
            None if !self.out.scope.decoder.strict && is_caption(raw) => Ok(()),
            _ => Err(format!("text stands where an element should: {}", raw.trim())),
        }
    }

    /// An end tag. `before` is the block up to it.
    #[inline]
    pub fn end(&mut self, name: &str, before: &str) -> Result<(), String> {
        let Frame { name: open, state, counts, mark } =
            self.frames.pop().ok_or_else(|| format!("</{name}> closes nothing"))?;
        if open != name {
            return Err(format!("</{name}> stands where </{open}> should"));
        }
        let text = if self.built.is_empty() { self.plain } else { &self.built };
        match state {
            State::Property { arc, datatype, .. } => {
                self.out.state(arc, Value::Literal(text, datatype))
            }
            State::Described { arc, object } if is_blank(text) => {
                self.out.state(arc, Value::Node(object));
                self.out.attributes(object, &self.properties)?;
            }
            State::Described { arc, .. } => {
                self.out.scope.decoder.tolerate("a literal has properties")?;
                self.out.state(arc, Value::Literal(text, Span::default()));
            }
            State::Literal { arc: Some(arc), datatype, content } => {
                let datatype =
                    if datatype.is_empty() { self.out.rdf("XMLLiteral") } else { datatype };
                self.out.state(
                    arc,
                    Value::Literal(before.get(content..).unwrap_or_default(), datatype),
                );
            }
            State::Collection(arc) => {
                let nil = Term::Iri(self.out.rdf("nil"));
                self.extend_list(arc, counts.last_child, nil);
            }
            State::Triple(arc) => match self.out.quoted.pop().as_deref() {
                Some(&[hash]) => self.out.state(arc, Value::Triple(hash)),
                _ => return Err("a triple term must hold one statement".into()),
            },
            _ => {}
        }
        self.out.scope.leave(mark);
        Ok(())
    }
}

fn is_caption(text: &str) -> bool {
    let mut words = text.trim_matches('\u{feff}').split_ascii_whitespace();
    words.all(|word| crate::rdf::is_absolute(word.as_bytes()))
}
