//! Takes a block's events from quick-xml to the grammar.

use foldhash::HashMap;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::Context;
use super::attribute_lists::{AttributeLists, normalized};
use super::grammar::{Element, Grammar};
use super::scope::XmlScope;
use super::text::{Decoder, TextPlace};
use crate::read::block::{BlockReport, Document};
use crate::read::statement::Sink;
use crate::read::text::line_ends::count_lines;
use crate::read::text::mend;

const TRUNCATED: &str =
    "the document is truncated, or an element is not closed; fetch the file again";

/// The part of `text` that some borrowed bytes are.
#[inline(always)]
fn within<'t>(text: &'t str, bytes: &[u8]) -> &'t str {
    let start = bytes.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
    text.get(start..start.wrapping_add(bytes.len())).unwrap_or_default()
}

fn reader(text: &str) -> Reader<&[u8]> {
    let mut reader = Reader::from_str(text);
    // A block may close what another has opened.
    (reader.config_mut().check_end_names, reader.config_mut().allow_unmatched_ends) = (false, true);
    reader
}

/// Sets `element` to a start tag of `text`.
#[inline]
fn take_tag<'t>(
    text: &'t str,
    tag: &BytesStart<'_>,
    element: &mut Element<'t>,
) -> Result<(), String> {
    element.name = within(text, tag.name().0);
    element.attributes.clear();
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|error| error.to_string())?;
        element.attributes.push((within(text, attribute.key.0), within(text, &attribute.value)));
    }
    Ok(())
}

/// Applies a document type's attribute lists to the elements of a block.
struct DeclaredAttributes<'a> {
    lists: &'a AttributeLists,
    /// The values of tokenized attributes that differ from how they are written. An element only
    /// borrows its values, so these are made beforehand.
    normalized_values: HashMap<&'a str, String>,
}

impl<'a> DeclaredAttributes<'a> {
    fn new(lists: &'a AttributeLists, texts: impl Iterator<Item = &'a str>) -> Self {
        let mut declared = Self { lists, normalized_values: HashMap::default() };
        if lists.has_tokenized() {
            texts.for_each(|text| declared.normalize_values(text));
        }
        declared
    }

    /// It stops at an error, which the parser then reports.
    fn normalize_values(&mut self, text: &'a str) {
        let mut events = reader(text);
        let mut element = Element::default();
        loop {
            match events.read_event() {
                Ok(Event::Start(tag) | Event::Empty(tag)) => {
                    if take_tag(text, &tag, &mut element).is_err() {
                        return;
                    }
                }
                Ok(Event::Eof) | Err(_) => return,
                Ok(_) => continue,
            }
            for &(name, raw) in &element.attributes {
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
        for (name, raw) in &mut element.attributes {
            if let Some(value) = self.normalized_values.get(*raw)
                && self.lists.is_tokenized(element.name, name)
            {
                *raw = value;
            }
        }
        let written = element.attributes.len();
        for (name, raw) in self.lists.defaults(element.name) {
            if element.attributes[..written].iter().all(|(other, _)| other != name) {
                element.attributes.push((name, raw));
            }
        }
    }
}

fn read<'t>(
    text: &'t str,
    declared: &'t DeclaredAttributes<'_>,
    reader: &mut Reader<&'t [u8]>,
    grammar: &mut Grammar<'t, '_, impl Sink>,
) -> Result<(), String> {
    let mut element = Element::default();
    loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event().map_err(|error| error.to_string())? {
            ref event @ (Event::Start(ref tag) | Event::Empty(ref tag)) => {
                take_tag(text, tag, &mut element)?;
                declared.apply(&mut element);
                grammar.start(&mut element, reader.buffer_position() as usize)?;
                if matches!(event, Event::Empty(_)) {
                    grammar.end(element.name, &text[..reader.buffer_position() as usize])?;
                }
            }
            Event::End(tag) => grammar.end(within(text, tag.name().0), &text[..start])?,
            Event::Text(raw) => grammar.text(within(text, &raw), TextPlace::Text)?,
            Event::CData(raw) => grammar.text(within(text, &raw), TextPlace::Verbatim)?,
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

/// `last` says that the document ends with the block.
pub(in crate::read) fn parse(
    text: &str,
    context: &Context,
    last: bool,
    document: &Document,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    // quick-xml would not count a byte-order mark in its positions.
    let text = text.trim_start_matches('\u{feff}');
    let tags: Vec<_> = context
        .open
        .iter()
        .map(|own| mend::decode(&own.0, false, &mut BlockReport::default()))
        .collect();
    let texts = tags.iter().map(|tag| &**tag).chain([text]);
    let declared = DeclaredAttributes::new(&context.doctype.attribute_lists, texts);
    let decoder =
        Decoder { entities: &context.doctype.entities, strict: document.strict, mended: 0 };
    let mut grammar = Grammar::new(XmlScope::new(decoder, &document.base), context, sink);
    let (mut events, mut element) = (reader(text), Element::default());
    let reopened =
        tags.iter().zip(&context.open).try_for_each(|(tag, &(_, counts))| {
            match reader(tag).read_event() {
                Ok(Event::Start(start)) => {
                    take_tag(tag, &start, &mut element)?;
                    declared.apply(&mut element);
                    grammar.reopen(&mut element, counts)
                }
                _ => Err("an element that is open here is malformed".to_owned()),
            }
        });
    grammar.resume(context.elements);
    let outcome = reopened.and_then(|()| read(text, &declared, &mut events, &mut grammar));
    let line = || {
        count_lines(
            text.as_bytes()[..text.len().min(events.buffer_position() as usize)].trim_ascii_end(),
        )
    };
    match outcome {
        Err(reason) => report
            .refuse(line(), &format!("{reason}; RDF/XML cannot be read past an error, so mend it")),
        Ok(()) if last && grammar.is_open() => report.refuse(line(), TRUNCATED),
        Ok(()) => {}
    }
    report.mended += grammar.mended();
    report.lines = count_lines(text.as_bytes());
}
