//! What is in force within an XML element: its namespaces, its base IRI and its language.
//!
//! Their texts, and those of the subjects and predicates of the open elements, are kept in one
//! string that is used as a stack. A text is known by its [`Span`] there, and the end of an element
//! pops all that the element has pushed. So an element needs no allocation.
//!
//! A *raw* value is that of an attribute as it is written, with references such as `&amp;`.

use std::ops::Range;

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;
use oxiri::Iri;

use super::text::{Decoder, TextKind, is_plain};
use crate::rdf;

const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
/// This is enough for the namespaces and the open elements of most documents.
const FIRST_STACK_BYTES: usize = 4096;

/// Where a text is on the stack. The default is the empty text.
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    #[inline(always)]
    fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// What an element passes on to its children.
#[derive(Clone, Copy, Default)]
pub(super) struct Inherited {
    pub base: Span,
    pub language: Span,
    /// Whether `rdf:version` is given, which allows what RDF 1.2 has added.
    pub has_version: bool,
    /// Whether `its:dir` gives text a writing direction.
    pub has_direction: bool,
}

/// The state to go back to when an element ends.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint {
    stack_len: usize,
    namespace_count: usize,
    inherited: Inherited,
}

struct Namespace<'t> {
    /// Empty for the default namespace.
    prefix: &'t str,
    iri: Span,
    is_rdf: bool,
}

/// The name of an element or an attribute, with its prefix looked up.
#[derive(Clone, Copy)]
pub(super) struct XmlName<'t> {
    pub namespace: Span,
    pub local: &'t str,
    /// Whether the namespace is that of RDF.
    pub is_rdf: bool,
}

impl XmlName<'_> {
    /// Whether this is `rdf:` followed by `local`.
    #[inline(always)]
    pub fn is_rdf_name(&self, local: &str) -> bool {
        self.is_rdf && self.local == local
    }
}

pub(super) struct XmlScope<'t> {
    pub decoder: Decoder<'t>,
    pub inherited: Inherited,
    /// Memory for what the parser needs only during this block of input.
    pub arena: &'t Bump,
    stack: String,
    /// A later declaration of a prefix hides an earlier one.
    namespaces: ArenaVec<'t, Namespace<'t>>,
    /// Scratch space for resolving an IRI.
    resolved: String,
}

impl<'t> XmlScope<'t> {
    pub fn new(decoder: Decoder<'t>, base: &str, arena: &'t Bump) -> Self {
        let mut scope = Self {
            decoder,
            inherited: Inherited::default(),
            stack: String::with_capacity(FIRST_STACK_BYTES),
            arena,
            namespaces: ArenaVec::new_in(arena),
            resolved: String::new(),
        };
        scope.inherited.base = scope.push([base]);
        let iri = scope.push([XML_NAMESPACE]);
        scope.namespaces.push(Namespace { prefix: "xml", iri, is_rdf: false });
        scope
    }

    #[inline(always)]
    pub fn get(&self, span: Span) -> &str {
        &self.stack[span.range()]
    }

    #[inline(always)]
    fn pushed_since(&self, start: usize) -> Span {
        Span { start: start as u32, end: self.stack.len() as u32 }
    }

    /// Pushes the parts as one text.
    #[inline(always)]
    pub fn push<const N: usize>(&mut self, parts: [&str; N]) -> Span {
        let start = self.stack.len();
        for part in parts {
            self.stack.push_str(part);
        }
        self.pushed_since(start)
    }

    #[inline]
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            stack_len: self.stack.len(),
            namespace_count: self.namespaces.len(),
            inherited: self.inherited,
        }
    }

    #[inline]
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        self.stack.truncate(checkpoint.stack_len);
        self.namespaces.truncate(checkpoint.namespace_count);
        self.inherited = checkpoint.inherited;
    }

    /// Pushes the text that a raw value stands for.
    #[inline]
    pub fn push_value(&mut self, raw: &str) -> Result<Span, String> {
        if is_plain(raw, TextKind::Attribute) {
            return Ok(self.push([raw]));
        }
        let start = self.stack.len();
        self.decoder.append(raw, TextKind::Attribute, &mut self.stack)?;
        // Entities can expand a value. The limit leaves room, so that every span fits 32 bits.
        if self.stack.len() > u32::MAX as usize / 2 {
            return Err("the open elements exceed the limit of 2 GiB".into());
        }
        Ok(self.pushed_since(start))
    }

    /// Pushes the absolute IRI that a raw value refers to.
    #[inline]
    pub fn push_iri(&mut self, raw: &str) -> Result<Span, String> {
        self.push_value(raw).and_then(|value| self.resolve(value))
    }

    /// Pushes the IRI that a name stands for.
    #[inline]
    pub fn push_name(&mut self, name: XmlName<'_>) -> Result<Span, String> {
        let start = self.stack.len();
        self.stack.extend_from_within(name.namespace.range());
        self.stack.push_str(name.local);
        self.validated(self.pushed_since(start))
    }

    /// The absolute form of an IRI that may be relative to the base.
    #[inline]
    pub fn resolve(&mut self, reference: Span) -> Result<Span, String> {
        if rdf::is_absolute(self.get(reference).as_bytes()) {
            return self.validated(reference);
        }
        let mut resolved = std::mem::take(&mut self.resolved);
        resolved.clear();
        Iri::parse_unchecked(self.get(self.inherited.base))
            .resolve_into_unchecked(self.get(reference), &mut resolved);
        let iri = self.push([&resolved]);
        self.resolved = resolved;
        self.validated(iri)
    }

    /// Only a strict reading refuses an invalid IRI.
    fn validated(&self, iri: Span) -> Result<Span, String> {
        if self.decoder.strict
            && let Err(error) = Iri::parse(self.get(iri))
        {
            return Err(format!("<{}> is no IRI: {error}", self.get(iri)));
        }
        Ok(iri)
    }

    /// Applies `xmlns`, `xml:base` or `xml:lang`. Any other attribute is ignored.
    pub fn apply_xml_attribute(&mut self, name: &'t str, raw: &str) -> Result<(), String> {
        match name.split_once(':').unwrap_or((name, "")) {
            ("xmlns", prefix) => {
                let value = self.push_value(raw)?;
                // An empty value undeclares the prefix.
                let iri = if value.is_empty() { value } else { self.resolve(value)? };
                let is_rdf = self.get(iri) == rdf::NAMESPACE;
                self.namespaces.push(Namespace { prefix, iri, is_rdf });
            }
            ("xml", "base") => self.inherited.base = self.push_iri(raw)?,
            ("xml", "lang") => self.inherited.language = self.push_language(raw)?,
            _ => {}
        }
        Ok(())
    }

    /// Pushes a language tag, with `en_GB` mended to `en-GB`. A strict reading refuses it instead.
    fn push_language(&mut self, raw: &str) -> Result<Span, String> {
        let span = self.push_value(raw)?;
        let tag = self.get(span);
        let is_invalid =
            || !tag.is_empty() && oxrdf::Literal::new_language_tagged_literal("", tag).is_err();
        if tag.contains('_') || self.decoder.strict && is_invalid() {
            let mended = tag.replace('_', "-");
            self.decoder.tolerate("xml:lang is no language tag")?;
            return Ok(self.push([&mended]));
        }
        Ok(span)
    }

    /// Looks up a name's prefix, or the default namespace if it has none.
    #[inline]
    pub fn look_up(&self, name: &'t str) -> Option<XmlName<'t>> {
        let colon = name.bytes().position(|byte| byte == b':');
        let (prefix, local) =
            colon.map_or(("", name), |colon| (&name[..colon], &name[colon + 1..]));
        let &Namespace { iri, is_rdf, .. } =
            self.namespaces.iter().rev().find(|namespace| namespace.prefix == prefix)?;
        (!iri.is_empty()).then_some(XmlName { namespace: iri, local, is_rdf })
    }
}
