//! Cuts XML after an end tag, and keeps the start tags that are open there.
//!
//! It follows only the nesting, and so expands the entities that hold markup. What it cannot
//! follow is left to the parser, which says what is wrong.

use std::ops::Range;
use std::sync::Arc;

use memchr::{memchr, memchr2, memchr3, memmem};

use super::doctype::{DocumentType, doctype_len};
use super::has_rdf_element;
use crate::read::block::BLOCK_SIZE;
use crate::read::cut::{Cut, Cutter};
use crate::read::payload::Payload;
use crate::read::text::lexer::MOST_BRACKETS;

/// A cut is between top-level nodes if one ends within the first size, and else after the second.
const SHORTEST: usize = BLOCK_SIZE / 4 * 3;
const LONGEST: usize = 2 * BLOCK_SIZE;
const MOST_OPEN_BYTES: usize = 4 << 20;
/// A block may grow by this much through entities that hold markup.
const MOST_INSERTED_BYTES: usize = 4 << 20;

/// What an element has counted of its children.
#[derive(Clone, Copy, Default)]
pub(super) struct Tallies {
    /// Elements are numbered from 1 in the order of their start tags.
    pub number: u64,
    pub last_child: u64,
    /// Its `rdf:li` children.
    pub members: u64,
}

/// What a parser knows at the start of a block.
#[derive(Clone, Default)]
pub(in crate::read) struct Context {
    pub(super) doctype: Arc<DocumentType>,
    pub(super) open: Vec<(Arc<[u8]>, Tallies)>,
    pub(super) elements: u64,
    /// Whether a root that is not `rdf:RDF` only wraps the RDF, and is not a node itself.
    pub(super) enveloped: bool,
}

enum Tag {
    Kept(Arc<[u8]>),
    InText(Range<usize>),
}

pub(in crate::read) struct XmlCutter {
    context: Context,
    open: Vec<(Tag, Tallies)>,
    elements: u64,
    /// How far the text has been followed.
    at: usize,
    /// What entities have added since the last cut.
    inserted_bytes: usize,
}

/// The end of the start tag that `at` is in.
#[inline]
fn tag_end(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr3(b'>', b'"', b'\'', &text[at..])?;
        if text[at] == b'>' {
            return Some(at + 1);
        }
        at += 2 + memchr(text[at], &text[at + 1..])?;
    }
}

#[inline]
fn qualified_name(tag: &[u8]) -> &[u8] {
    tag[1..].split(|&byte| byte <= b' ' || byte == b'>' || byte == b'/').next().unwrap_or_default()
}

#[inline]
fn local_name(tag: &[u8]) -> &[u8] {
    qualified_name(tag).rsplit(|&byte| byte == b':').next().unwrap_or_default()
}

fn default_attributes<'a>(tag: &[u8], doctype: &'a DocumentType) -> &'a [(String, String)] {
    doctype.attribute_lists.defaults(&String::from_utf8_lossy(qualified_name(tag)))
}

/// Whether an element's content may be one term, which no cut may divide.
fn is_opaque(tag: &[u8], doctype: &DocumentType) -> bool {
    let is_one_term = |kind: &[u8]| kind != b"Resource" && kind != b"Collection";
    let kind = memmem::find(tag, b"parseType")
        .and_then(|at| tag[at..].split(|byte| b"\"'".contains(byte)).nth(1));
    kind.is_some_and(is_one_term)
        || memmem::find(tag, b"datatype").is_some()
        || default_attributes(tag, doctype).iter().any(|(name, value)| {
            name.ends_with("datatype")
                || kind.is_none() && name.ends_with("parseType") && is_one_term(value.as_bytes())
        })
}

/// Whether the root of the document that starts with `head` only wraps the RDF.
fn is_enveloped(head: &[u8]) -> bool {
    let first_tag = |from: usize| {
        let is_start = |&at: &usize| head.get(at + 1).is_some_and(u8::is_ascii_alphabetic);
        memchr::memchr_iter(b'<', &head[from..]).map(|at| from + at).find(is_start)
    };
    let declaration = memmem::find(&head[..first_tag(0).unwrap_or(0)], b"<!DOCTYPE")
        .and_then(|at| Some(at..at + doctype_len(&head[at..])?))
        .unwrap_or_default();
    let root = first_tag(declaration.end).and_then(|at| head.get(at..tag_end(head, at)?));
    let knows_rdf = |text: &[u8]| memmem::find(text, b"22-rdf-syntax-ns#").is_some();
    let may_know_rdf = |text: &[u8]| knows_rdf(text) || text.contains(&b'&');
    let is_foreign = |tag: &[u8]| {
        let doctype = DocumentType::parse(&head[declaration]).unwrap_or_default();
        let defaults = default_attributes(tag, &doctype);
        !may_know_rdf(tag) && !defaults.iter().any(|(_, value)| may_know_rdf(value.as_bytes()))
    };
    has_rdf_element(head) || knows_rdf(head) && root.is_some_and(is_foreign)
}

impl Tag {
    fn bytes<'a>(&'a self, text: &'a [u8]) -> &'a [u8] {
        match self {
            Self::Kept(tag) => tag,
            Self::InText(range) => &text[range.clone()],
        }
    }
}

fn refusal(reason: &'static str) -> Option<Cut> {
    Some(Cut { end: 0, make_payload: Box::new(|_| Payload::Refusal(reason.to_owned())) })
}

impl XmlCutter {
    /// `head` is the start of the document.
    pub fn new(head: &[u8]) -> Self {
        Self {
            context: Context { enveloped: is_enveloped(head), ..Context::default() },
            open: Vec::new(),
            elements: 0,
            at: 0,
            inserted_bytes: 0,
        }
    }

    fn block(&mut self, text: &[u8], end: usize, last: bool) -> Option<Cut> {
        let context = self.context.clone();
        self.context.open.clear();
        for (tag, counts) in &mut self.open {
            let kept =
                if let Tag::Kept(kept) = tag { Arc::clone(kept) } else { tag.bytes(text).into() };
            *tag = Tag::Kept(Arc::clone(&kept));
            self.context.open.push((kept, *counts));
        }
        (self.context.elements, self.at) = (self.elements, 0);
        self.inserted_bytes = 0;
        if self.context.open.iter().map(|own| own.0.len()).sum::<usize>() > MOST_OPEN_BYTES {
            return refusal("the open elements exceed the limit of 4 MiB; flatten the document");
        }
        Some(Cut {
            end,
            make_payload: Box::new(move |text| Payload::Xml { text, context, is_last: last }),
        })
    }

    fn may_cut(&self, text: &[u8]) -> bool {
        let mut open = self.open.iter().map(|own| own.0.bytes(text));
        let is_top = open.clone().next_back().is_none_or(|tag| local_name(tag) == b"RDF");
        (is_top || self.at >= LONGEST) && !open.any(|tag| is_opaque(tag, &self.context.doctype))
    }

    #[inline]
    fn start(&mut self, text: &[u8], tag: Range<usize>) {
        self.elements += 1;
        if let Some((_, parent)) = self.open.last_mut() {
            parent.last_child = self.elements;
            parent.members += u64::from(local_name(&text[tag.clone()]) == b"li");
        }
        if text[tag.end - 2] != b'/' {
            self.open
                .push((Tag::InText(tag), Tallies { number: self.elements, ..Tallies::default() }));
        }
    }

    /// Expands the entities that hold markup, up to the next markup.
    fn insert_markup(&mut self, text: &mut Vec<u8>) -> Result<(), &'static str> {
        let mut at = self.at;
        while let Some(offset) = memchr2(b'&', b'<', &text[at..])
            && text[at + offset] == b'&'
        {
            at += offset;
            let rest = &text[at + 1..];
            if let Some(len) = memchr3(b';', b'&', b'<', rest).filter(|&len| rest[len] == b';')
                && let Some(markup) = self.context.doctype.entities.markup(&rest[..len])
            {
                self.inserted_bytes += markup.len();
                if self.inserted_bytes > MOST_INSERTED_BYTES {
                    return Err(
                        "entities expand beyond the limit of 4 MiB in one literal; write them out",
                    );
                }
                text.splice(at..at + len + 2, markup.bytes());
            } else {
                at += 1;
            }
        }
        Ok(())
    }

    /// Follows the text up to a cut. Returns `None` at its end, or in markup that goes on.
    fn follow(&mut self, text: &mut Vec<u8>) -> Option<Cut> {
        loop {
            if self.context.doctype.entities.has_markup()
                && let Err(reason) = self.insert_markup(text)
            {
                return refusal(reason);
            }
            let start = self.at + memchr(b'<', &text[self.at..])?;
            let (rest, depth) = (&text[start..], self.open.len());
            let after = |closer: &[u8], from: usize| {
                Some(start + from + closer.len() + memmem::find(rest.get(from..)?, closer)?)
            };
            self.at = match rest.get(1)? {
                b'/' => (start + 1 + memchr(b'>', rest)?, self.open.pop()).0,
                b'?' => after(b"?>", 1)?,
                b'!' if rest.starts_with(b"<!--") => after(b"-->", 4)?,
                b'!' if rest.starts_with(b"<![") => after(b"]]>", 3)?,
                // The entities so far apply up to here.
                b'!' if self.elements > self.context.elements => {
                    return self.block(text, start, false);
                }
                b'!' => {
                    let len = rest.get(..9).and_then(|_| doctype_len(rest))?;
                    match DocumentType::parse(&rest[..len]) {
                        Ok(doctype) => self.context.doctype = doctype.into(),
                        Err(reason) => return refusal(reason),
                    }
                    text[start..start + len]
                        .iter_mut()
                        .filter(|byte| !b"\r\n".contains(byte))
                        .for_each(|byte| *byte = b' ');
                    start + len
                }
                _ => tag_end(text, start).inspect(|&end| self.start(text, start..end))?,
            };
            let has_closed = self.open.len() < depth || text[self.at - 2..self.at] == *b"/>";
            if self.open.len() > MOST_BRACKETS
                || has_closed && self.at >= SHORTEST && self.may_cut(text)
            {
                return self.block(text, self.at, false);
            }
        }
    }
}

impl Cutter for XmlCutter {
    fn cut(&mut self, text: &mut Vec<u8>, last: bool) -> Option<Cut> {
        let is_simple = last
            && text.len() <= LONGEST
            && !self.context.doctype.entities.has_markup()
            && memmem::find(text, b"<!DOCTYPE").is_none();
        let cut = if is_simple { None } else { self.follow(text) };
        match cut {
            // The parser must be told where the document ends.
            Some(Cut { end, make_payload: wrap }) if last && end == text.len() => Some(Cut {
                end,
                make_payload: Box::new(|text| match wrap(text) {
                    Payload::Xml { text, context, .. } => {
                        Payload::Xml { text, context, is_last: true }
                    }
                    other => other,
                }),
            }),
            None if last => self.block(text, text.len(), true),
            cut => cut,
        }
    }
}
