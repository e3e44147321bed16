//! Cuts RDF/XML after an end tag into *blocks* that can be parsed apart. Each block gets a
//! [`Context`] with the start tags that are open where it starts.
//!
//! The cutter follows only the nesting of the tags. For that it must read the document type, and
//! write out the entities that hold markup. What it cannot follow is left to the parser, which says
//! what is wrong.

use std::ops::Range;
use std::sync::Arc;

use memchr::{memchr, memchr2, memchr3, memmem};

use super::context::{Context, ElementCounts, OpenElement};
use super::dtd::doctype::DocumentType;
use super::envelope::is_enveloped;
use super::markup::{doctype_len, local_name, markup_len, tag_end};
use crate::read::block::BLOCK_SIZE;
use crate::read::cut::{Cut, Cutter};
use crate::read::payload::Payload;
use crate::read::text::lexer::MOST_BRACKETS;

/// From this length on, a block ends after any node at the top level.
const SHORTEST_BLOCK: usize = BLOCK_SIZE / 4 * 3;
/// From this length on, it may also end after a nested element.
const LONG_BLOCK: usize = 2 * BLOCK_SIZE;
const MOST_OPEN_TAG_BYTES: usize = 4 << 20;
/// A block may grow by this much through entities that hold markup.
const MOST_INSERTED_BYTES: usize = 4 << 20;
const DOCTYPE: &[u8] = b"<!DOCTYPE";

/// The start tag of an open element.
enum StartTag {
    /// It is in an earlier block, so this is a copy.
    Copied(Arc<[u8]>),
    InText(Range<usize>),
}

impl StartTag {
    fn bytes<'a>(&'a self, text: &'a [u8]) -> &'a [u8] {
        match self {
            Self::Copied(tag) => tag,
            Self::InText(range) => &text[range.clone()],
        }
    }
}

/// Where a block ends, or why the document is refused.
type BlockEnd = Result<usize, &'static str>;

pub(in crate::read) struct XmlCutter {
    /// The context of the block that is being cut.
    context: Context,
    /// How far the text has been followed. The two fields below are as of there.
    position: usize,
    open_elements: Vec<(StartTag, ElementCounts)>,
    element_count: u64,
    /// What entities have added to the block.
    inserted_bytes: usize,
}

impl Cutter for XmlCutter {
    fn cut(&mut self, text: &mut Vec<u8>, is_last: bool) -> Option<Cut> {
        // A short end of the document need not be followed, unless the cutter has to rewrite it.
        let needs_following = !is_last
            || text.len() > LONG_BLOCK
            || self.context.doctype.entities.has_markup()
            || memmem::find(text, DOCTYPE).is_some();
        let block_end = if needs_following { self.follow(text) } else { None };
        Some(match block_end {
            Some(Ok(end)) => self.end_block(text, end, is_last && end == text.len()),
            Some(Err(reason)) => refusal(reason),
            None if is_last => self.end_block(text, text.len(), true),
            None => return None,
        })
    }
}

impl XmlCutter {
    /// `head` is the start of the document.
    pub fn new(head: &[u8]) -> Self {
        Self {
            context: Context { is_enveloped: is_enveloped(head), ..Context::default() },
            position: 0,
            open_elements: Vec::new(),
            element_count: 0,
            inserted_bytes: 0,
        }
    }

    /// Follows the text up to a cut. Returns `None` at the end of the text, or at markup whose end
    /// is not in it. The next call goes on from there.
    fn follow(&mut self, text: &mut Vec<u8>) -> Option<BlockEnd> {
        loop {
            if self.context.doctype.entities.has_markup()
                && let Err(reason) = self.expand_markup_entities(text)
            {
                return Some(Err(reason));
            }
            let start = self.position + memchr(b'<', &text[self.position..])?;
            let markup = &text[start..];
            let depth_before = self.open_elements.len();
            self.position = match markup.get(1)? {
                b'/' => {
                    let end = start + memchr(b'>', markup)? + 1;
                    self.open_elements.pop();
                    end
                }
                b'?' => start + markup_len(markup)?,
                b'!' if markup.starts_with(b"<!--") || markup.starts_with(b"<![") => {
                    start + markup_len(markup)?
                }
                // A block has one document type, so another one starts a new block.
                b'!' if self.element_count > self.context.elements_before => {
                    return Some(Ok(start));
                }
                b'!' if markup.len() < DOCTYPE.len() => return None,
                b'!' => {
                    let end = start + doctype_len(markup)?;
                    if let Err(reason) = self.take_doctype(&mut text[start..end]) {
                        return Some(Err(reason));
                    }
                    end
                }
                _ => {
                    let end = tag_end(text, start)?;
                    self.start_element(text, start..end);
                    end
                }
            };
            let has_element_ended =
                self.open_elements.len() < depth_before || text[..self.position].ends_with(b"/>");
            // Where the nesting is too deep, a block is cut at once, for the parser to refuse.
            if self.open_elements.len() > MOST_BRACKETS
                || has_element_ended && self.position >= SHORTEST_BLOCK && self.may_cut(text)
            {
                return Some(Ok(self.position));
            }
        }
    }

    /// Reads a document type, and blanks all of it but its line ends, so the parser does not see
    /// it.
    fn take_doctype(&mut self, declaration: &mut [u8]) -> Result<(), &'static str> {
        self.context.doctype = DocumentType::parse(declaration)?.into();
        for byte in declaration.iter_mut().filter(|byte| !b"\r\n".contains(byte)) {
            *byte = b' ';
        }
        Ok(())
    }

    #[inline]
    fn start_element(&mut self, text: &[u8], tag: Range<usize>) {
        self.element_count += 1;
        if let Some((_, parent)) = self.open_elements.last_mut() {
            parent.last_child = self.element_count;
            parent.list_items += u64::from(local_name(&text[tag.clone()]) == b"li");
        }
        let closes_itself = text[tag.end - 2] == b'/';
        if !closes_itself {
            self.open_elements
                .push((StartTag::InText(tag), ElementCounts::new(self.element_count)));
        }
    }

    /// Writes out the entities that hold markup, from the position up to the next `<`.
    fn expand_markup_entities(&mut self, text: &mut Vec<u8>) -> Result<(), &'static str> {
        let mut position = self.position;
        while let Some(offset) = memchr2(b'&', b'<', &text[position..])
            && text[position + offset] == b'&'
        {
            position += offset;
            let following = &text[position + 1..];
            if let Some(name_len) = memchr3(b';', b'&', b'<', following)
                && following[name_len] == b';'
                && let Some(markup) = self.context.doctype.entities.markup(&following[..name_len])
            {
                self.inserted_bytes += markup.len();
                if self.inserted_bytes > MOST_INSERTED_BYTES {
                    return Err(
                        "entities expand beyond the limit of 4 MiB in one literal; write them out",
                    );
                }
                // The position stays, as the inserted text may have references too.
                text.splice(position..position + name_len + "&;".len(), markup.bytes());
            } else {
                position += 1;
            }
        }
        Ok(())
    }

    fn may_cut(&self, text: &[u8]) -> bool {
        let mut open_tags = self.open_elements.iter().map(|(tag, _)| tag.bytes(text));
        let is_top_level =
            open_tags.clone().next_back().is_none_or(|tag| local_name(tag) == b"RDF");
        (is_top_level || self.position >= LONG_BLOCK)
            && !open_tags.any(|tag| may_hold_one_term(tag, &self.context.doctype))
    }

    /// Makes the text up to `end` a block, and sets up the context of the next one.
    fn end_block(&mut self, text: &[u8], end: usize, is_last: bool) -> Cut {
        let context = self.context.clone();
        self.context.open_elements.clear();
        let mut open_tag_bytes = 0;
        for (tag, counts) in &mut self.open_elements {
            let start_tag = match tag {
                StartTag::Copied(copy) => Arc::clone(copy),
                StartTag::InText(range) => text[range.clone()].into(),
            };
            open_tag_bytes += start_tag.len();
            *tag = StartTag::Copied(Arc::clone(&start_tag));
            self.context.open_elements.push(OpenElement { start_tag, counts: *counts });
        }
        self.context.elements_before = self.element_count;
        self.position = 0;
        self.inserted_bytes = 0;
        if open_tag_bytes > MOST_OPEN_TAG_BYTES {
            return refusal("the open elements exceed the limit of 4 MiB; flatten the document");
        }
        Cut { end, make_payload: Box::new(move |text| Payload::Xml { text, context, is_last }) }
    }
}

fn refusal(reason: &'static str) -> Cut {
    Cut { end: 0, make_payload: Box::new(|_| Payload::Refusal(reason.to_owned())) }
}

/// Whether an element's content may be one literal or triple term, which no cut may divide. This
/// only searches the tag for words, and errs on the side of not cutting.
fn may_hold_one_term(tag: &[u8], doctype: &DocumentType) -> bool {
    let is_one_term = |parse_type: &[u8]| parse_type != b"Resource" && parse_type != b"Collection";
    let parse_type = memmem::find(tag, b"parseType")
        .and_then(|start| tag[start..].split(|byte| b"\"'".contains(byte)).nth(1));
    parse_type.is_some_and(is_one_term)
        || memmem::find(tag, b"datatype").is_some()
        || doctype.default_attributes(tag).iter().any(|default| {
            default.name.ends_with("datatype")
                || parse_type.is_none()
                    && default.name.ends_with("parseType")
                    && is_one_term(default.raw.as_bytes())
        })
}
