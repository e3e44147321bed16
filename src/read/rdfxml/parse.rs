//! Parses a block of RDF/XML: quick-xml finds its tags and texts, and the [`Grammar`] turns them
//! into statements.
//!
//! A *block* is a part of a document that may start and end within elements. So the start tags that
//! are open around it, which its [`Context`] has, are read first.

use std::borrow::Cow;

use bumpalo::Bump;
use foldhash::HashMap;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::context::Context;
use super::dtd::attribute_lists::{AttributeLists, normalized};
use super::element::{Attribute, Element};
use super::grammar::Grammar;
use super::scope::XmlScope;
use super::text::{Decoder, TextKind};
use crate::read::block::{BlockReport, Document};
use crate::read::statement::Sink;
use crate::read::text::line_ends::count_lines;
use crate::read::text::mend;

const TRUNCATED: &str =
    "the document is truncated, or an element is not closed; fetch the file again";

/// Hands the statements of a block to `sink`. `is_last` says that the document ends with the block.
/// `arena` is for what the parser needs only during this block.
pub(in crate::read) fn parse(
    text: &str,
    context: &Context,
    is_last: bool,
    document: &Document,
    arena: &Bump,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    // quick-xml would not count a byte-order mark in its positions.
    let text = text.trim_start_matches('\u{feff}');
    let open_tags: Vec<_> =
        context.open_elements.iter().map(|open| mend::decode_leniently(&open.start_tag)).collect();
    let all_texts = open_tags.iter().map(|tag| &**tag).chain([text]);
    let declared = DeclaredAttributes::new(&context.doctype.attribute_lists, all_texts);
    let decoder =
        Decoder { entities: &context.doctype.entities, strict: document.strict, mended: 0 };
    let scope = XmlScope::new(decoder, &document.base, arena);
    let mut grammar = Grammar::new(scope, context.is_enveloped, sink);
    let mut reader = new_reader(text);

    let reopened = reopen_elements(&open_tags, context, &declared, &mut grammar);
    grammar.resume(context.elements_before);
    let outcome = reopened.and_then(|()| read_events(text, &declared, &mut reader, &mut grammar));

    let current_line = || {
        let position = text.len().min(reader.buffer_position() as usize);
        count_lines(text.as_bytes()[..position].trim_ascii_end())
    };
    match outcome {
        Err(reason) => {
            let message = format!("{reason}; RDF/XML cannot be read past an error, so mend it");
            report.refuse(current_line(), &message);
        }
        Ok(()) if is_last && grammar.has_open_elements() => {
            report.refuse(current_line(), TRUNCATED)
        }
        Ok(()) => {}
    }
    report.mended += grammar.mended();
    report.lines = count_lines(text.as_bytes());
}

/// `open_tags` are the start tags of the context's open elements, as text.
fn reopen_elements<'t>(
    open_tags: &'t [Cow<'_, str>],
    context: &Context,
    declared: &'t DeclaredAttributes<'_>,
    grammar: &mut Grammar<'t, '_, impl Sink>,
) -> Result<(), String> {
    let mut element = Element::default();
    for (text, open) in open_tags.iter().zip(&context.open_elements) {
        let Ok(Event::Start(tag)) = new_reader(text).read_event() else {
            return Err("an element that is open here is malformed".to_owned());
        };
        load_element(text, &tag, &mut element)?;
        declared.apply(&mut element);
        grammar.reopen(&mut element, open.counts)?;
    }
    Ok(())
}

fn read_events<'t>(
    text: &'t str,
    declared: &'t DeclaredAttributes<'_>,
    reader: &mut Reader<&'t [u8]>,
    grammar: &mut Grammar<'t, '_, impl Sink>,
) -> Result<(), String> {
    let mut element = Element::default();
    loop {
        let event_start = reader.buffer_position() as usize;
        match reader.read_event().map_err(|error| error.to_string())? {
            ref event @ (Event::Start(ref tag) | Event::Empty(ref tag)) => {
                let tag_end = reader.buffer_position() as usize;
                load_element(text, tag, &mut element)?;
                declared.apply(&mut element);
                grammar.start(&mut element, tag_end)?;
                if matches!(event, Event::Empty(_)) {
                    grammar.end(element.name, &text[..tag_end])?;
                }
            }
            Event::End(tag) => {
                grammar.end(substring(text, tag.name().as_ref()), &text[..event_start])?
            }
            Event::Text(raw) => grammar.text(substring(text, &raw), TextKind::Content)?,
            Event::CData(raw) => grammar.text(substring(text, &raw), TextKind::CData)?,
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

fn new_reader(text: &str) -> Reader<&[u8]> {
    let mut reader = Reader::from_str(text);
    // A block may close what another has opened. The grammar checks the end tags.
    reader.config_mut().check_end_names = false;
    reader.config_mut().allow_unmatched_ends = true;
    reader
}

/// The part of `text` that quick-xml has lent as `bytes`. Finding it by its address saves checking
/// again that it is UTF-8, and gives it the lifetime of the text.
#[inline(always)]
fn substring<'t>(text: &'t str, bytes: &[u8]) -> &'t str {
    let start = bytes.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
    text.get(start..start.wrapping_add(bytes.len())).unwrap_or_default()
}

/// Sets `element` to a start tag of `text`.
#[inline]
fn load_element<'t>(
    text: &'t str,
    tag: &BytesStart<'_>,
    element: &mut Element<'t>,
) -> Result<(), String> {
    element.name = substring(text, tag.name().as_ref());
    element.attributes.clear();
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|error| error.to_string())?;
        element.attributes.push(Attribute {
            name: substring(text, attribute.key.as_ref()),
            raw: substring(text, &attribute.value),
        });
    }
    Ok(())
}

/// Applies the `<!ATTLIST>` declarations of a document type to the elements of a block: it adds the
/// default attributes, and normalizes the white space in the values of tokenized ones.
struct DeclaredAttributes<'a> {
    lists: &'a AttributeLists,
    /// The normalized form of each such value with white space. An element only borrows its values,
    /// so these are made beforehand, in a pass of their own.
    normalized_values: HashMap<&'a str, String>,
}

impl<'a> DeclaredAttributes<'a> {
    fn new(lists: &'a AttributeLists, texts: impl Iterator<Item = &'a str>) -> Self {
        let mut declared = Self { lists, normalized_values: HashMap::default() };
        if lists.has_tokenized() {
            for text in texts {
                declared.normalize_values(text);
            }
        }
        declared
    }

    /// This stops at an error, which the main pass then reports.
    fn normalize_values(&mut self, text: &'a str) {
        let mut reader = new_reader(text);
        let mut element = Element::default();
        loop {
            let tag = match reader.read_event() {
                Ok(Event::Start(tag) | Event::Empty(tag)) => tag,
                Ok(Event::Eof) | Err(_) => return,
                Ok(_) => continue,
            };
            if load_element(text, &tag, &mut element).is_err() {
                return;
            }
            for &Attribute { name, raw } in &element.attributes {
                if raw.contains([' ', '\t', '\n', '\r'])
                    && self.lists.is_tokenized(element.name, name)
                {
                    self.normalized_values.insert(raw, normalized(raw));
                }
            }
        }
    }

    #[inline]
    fn apply<'t>(&'t self, element: &mut Element<'t>) {
        if self.lists.is_empty() {
            return;
        }
        for attribute in &mut element.attributes {
            if let Some(value) = self.normalized_values.get(attribute.raw)
                && self.lists.is_tokenized(element.name, attribute.name)
            {
                attribute.raw = value;
            }
        }
        let written_count = element.attributes.len();
        for default in self.lists.defaults(element.name) {
            if element.attributes[..written_count]
                .iter()
                .all(|written| written.name != default.name)
            {
                element.attributes.push(Attribute { name: &default.name, raw: &default.raw });
            }
        }
    }
}
