//! What is in force within an element: namespaces, the base and the language. Their text, and that
//! of the open nodes and predicates, is kept on one stack.

use oxiri::Iri;

use super::text::{Decoder, TextPlace, is_plain};
use crate::rdf;

const XML: &str = "http://www.w3.org/XML/1998/namespace";

/// A text on the stack.
#[derive(Clone, Copy, Default)]
pub(super) struct Span(u32, u32);

impl Span {
    pub fn is_empty(self) -> bool {
        self.0 == self.1
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Inherited {
    pub base: Span,
    pub language: Span,
    /// Whether `rdf:version` allows what RDF 1.2 has added, and whether text has a direction.
    pub is_versioned: bool,
    pub is_directed: bool,
}

/// What to go back to when an element ends.
#[derive(Clone, Copy)]
pub(super) struct Mark(usize, usize, Inherited);

pub(super) struct XmlScope<'t> {
    pub decoder: Decoder<'t>,
    pub inherited: Inherited,
    stack: String,
    /// Each with whether it is RDF's.
    namespaces: Vec<(&'t str, Span, bool)>,
    resolved: String,
}

/// The name of an element or an attribute.
#[derive(Clone, Copy)]
pub(super) struct XmlName<'t> {
    pub namespace: Span,
    pub local: &'t str,
    pub is_rdf: bool,
}

impl<'t> XmlScope<'t> {
    pub fn new(decoder: Decoder<'t>, base: &str) -> Self {
        let (stack, namespaces, resolved, inherited) = Default::default();
        let mut scope = Self { decoder, inherited, stack, namespaces, resolved };
        scope.inherited.base = scope.push([base]);
        let xml = scope.push([XML]);
        scope.namespaces.push(("xml", xml, false));
        scope
    }

    #[inline(always)]
    pub fn get(&self, span: Span) -> &str {
        &self.stack[span.0 as usize..span.1 as usize]
    }

    #[inline(always)]
    fn since(&self, start: usize) -> Span {
        Span(start as u32, self.stack.len() as u32)
    }

    #[inline(always)]
    pub fn push<const N: usize>(&mut self, parts: [&str; N]) -> Span {
        let start = self.stack.len();
        parts.into_iter().for_each(|part| self.stack.push_str(part));
        self.since(start)
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark(self.stack.len(), self.namespaces.len(), self.inherited)
    }

    #[inline]
    pub fn leave(&mut self, Mark(len, namespaces, inherited): Mark) {
        self.stack.truncate(len);
        self.namespaces.truncate(namespaces);
        self.inherited = inherited;
    }

    /// The value of an attribute.
    #[inline]
    pub fn value(&mut self, raw: &str) -> Result<Span, String> {
        if is_plain(raw, TextPlace::Attribute) {
            return Ok(self.push([raw]));
        }
        let start = self.stack.len();
        self.decoder.append(raw, TextPlace::Attribute, &mut self.stack)?;
        if self.stack.len() > u32::MAX as usize / 2 {
            return Err("the open elements exceed the limit of 2 GiB".into());
        }
        Ok(self.since(start))
    }

    fn checked(&self, iri: Span) -> Result<Span, String> {
        match self.decoder.strict.then(|| Iri::parse(self.get(iri)).err()).flatten() {
            Some(error) => Err(format!("<{}> is no IRI: {error}", self.get(iri))),
            None => Ok(iri),
        }
    }

    /// The IRI that a value refers to.
    #[inline]
    pub fn iri(&mut self, raw: &str) -> Result<Span, String> {
        self.value(raw).and_then(|value| self.resolve(value))
    }

    #[inline]
    pub fn resolve(&mut self, reference: Span) -> Result<Span, String> {
        if rdf::is_absolute(self.get(reference).as_bytes()) {
            return self.checked(reference);
        }
        let mut resolved = std::mem::take(&mut self.resolved);
        resolved.clear();
        Iri::parse_unchecked(self.get(self.inherited.base))
            .resolve_into_unchecked(self.get(reference), &mut resolved);
        let iri = self.push([&resolved]);
        self.resolved = resolved;
        self.checked(iri)
    }

    /// Follows an attribute whose name starts with `xml`.
    pub fn declare(&mut self, name: &'t str, raw: &str) -> Result<(), String> {
        match name.split_once(':').unwrap_or((name, "")) {
            ("xmlns", prefix) => {
                let namespace = self.value(raw)?;
                let namespace =
                    if namespace.is_empty() { namespace } else { self.resolve(namespace)? };
                self.namespaces.push((prefix, namespace, self.get(namespace) == rdf::NAMESPACE));
            }
            ("xml", "base") => self.inherited.base = self.iri(raw)?,
            ("xml", "lang") => {
                let mut tag = self.value(raw)?;
                let is_invalid = || {
                    !tag.is_empty()
                        && oxrdf::Literal::new_language_tagged_literal("", self.get(tag)).is_err()
                };
                if self.get(tag).contains('_') || self.decoder.strict && is_invalid() {
                    self.decoder.tolerate("xml:lang is no language tag")?;
                    tag = self.push([&self.get(tag).replace('_', "-")]);
                }
                self.inherited.language = tag;
            }
            _ => {}
        }
        Ok(())
    }

    /// A name, if its prefix is declared or, without one, if there is a default namespace.
    #[inline]
    pub fn name(&self, name: &'t str) -> Option<XmlName<'t>> {
        let (prefix, local) = name
            .bytes()
            .position(|byte| byte == b':')
            .map_or(("", name), |at| (&name[..at], &name[at + 1..]));
        let &(_, namespace, is_rdf) = self.namespaces.iter().rev().find(|own| own.0 == prefix)?;
        (!namespace.is_empty()).then_some(XmlName { namespace, local, is_rdf })
    }

    /// The IRI that a name stands for.
    #[inline]
    pub fn expand(&mut self, name: XmlName<'_>) -> Result<Span, String> {
        let start = self.stack.len();
        self.stack.extend_from_within(name.namespace.0 as usize..name.namespace.1 as usize);
        self.stack.push_str(name.local);
        self.checked(self.since(start))
    }
}
