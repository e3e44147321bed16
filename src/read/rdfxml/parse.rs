//! Takes a block's events from quick-xml to the grammar.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::super::block::{BlockReport, Document};
use super::super::mend;
use super::super::scan::count_lines;
use super::super::statement::Sink;
use super::Context;
use super::grammar::{Element, Grammar};
use super::scope::XmlScope;
use super::text::{Decoder, TextPlace};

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

fn read<'t>(
    text: &'t str,
    reader: &mut Reader<&'t [u8]>,
    grammar: &mut Grammar<'t, '_, impl Sink>,
) -> Result<(), String> {
    let mut element = Element::default();
    loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event().map_err(|error| error.to_string())? {
            ref event @ (Event::Start(ref tag) | Event::Empty(ref tag)) => {
                take_tag(text, tag, &mut element)?;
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
    let decoder = Decoder { entities: &context.entities, strict: document.strict, mended: 0 };
    let mut grammar = Grammar::new(XmlScope::new(decoder, &document.base), context, sink);
    let (mut events, mut element) = (reader(text), Element::default());
    let reopened =
        tags.iter().zip(&context.open).try_for_each(|(tag, &(_, counts))| {
            match reader(tag).read_event() {
                Ok(Event::Start(start)) => take_tag(tag, &start, &mut element)
                    .and_then(|()| grammar.reopen(&mut element, counts)),
                _ => Err("an element that is open here is malformed".to_owned()),
            }
        });
    grammar.resume(context.elements);
    let outcome = reopened.and_then(|()| read(text, &mut events, &mut grammar));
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
