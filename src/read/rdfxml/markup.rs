//! Finds where a tag or other XML markup ends, and what a tag is called, without parsing it.
//!
//! The functions for ends and lengths return `None` if the text stops first.

use memchr::{memchr, memchr3, memmem};

/// The position after the first `terminator` from `position` on that is outside quotes.
#[inline]
fn after_unquoted(text: &[u8], mut position: usize, terminator: u8) -> Option<usize> {
    loop {
        position += memchr3(terminator, b'"', b'\'', &text[position..])?;
        if text[position] == terminator {
            return Some(position + 1);
        }
        let quoted_len = memchr(text[position], &text[position + 1..])?;
        position += quoted_len + 2;
    }
}

/// The position after the `>` of the tag or declaration at `start`. A quoted value may hold a `>`.
#[inline]
pub(super) fn tag_end(text: &[u8], start: usize) -> Option<usize> {
    after_unquoted(text, start, b'>')
}

/// The length of the tag, declaration, comment, instruction or CDATA section that starts `text`.
pub(super) fn markup_len(text: &[u8]) -> Option<usize> {
    let through = |closer: &[u8], from: usize| {
        Some(from + memmem::find(&text[from..], closer)? + closer.len())
    };
    match text {
        [b'<', b'!', b'-', b'-', ..] => through(b"-->", "<!--".len()),
        [b'<', b'!', b'[', ..] => through(b"]]>", 0),
        [b'<', b'?', ..] => through(b"?>", 0),
        _ => tag_end(text, 0),
    }
}

/// The length of the document type that starts `text`, up to and with the `[` of its internal
/// subset or, if it has none, its `>`.
pub(super) fn doctype_opening_len(text: &[u8]) -> Option<usize> {
    let first_tag_end = tag_end(text, 0);
    after_unquoted(&text[..first_tag_end.unwrap_or(text.len())], 0, b'[').or(first_tag_end)
}

/// The length of the whole document type that starts `text`.
pub(in crate::read) fn doctype_len(text: &[u8]) -> Option<usize> {
    let mut position = doctype_opening_len(text)?;
    if text[position - 1] == b'>' {
        return Some(position);
    }
    loop {
        position += match *text.get(position)? {
            b']' => return tag_end(text, position),
            b'<' => markup_len(&text[position..])?,
            _ => 1,
        };
    }
}

/// The name of a start tag with its prefix, such as `rdf:li`.
#[inline]
pub(super) fn qualified_name(tag: &[u8]) -> &[u8] {
    tag[1..].split(|&byte| byte <= b' ' || byte == b'>' || byte == b'/').next().unwrap_or_default()
}

/// The name of a start tag without its prefix.
#[inline]
pub(super) fn local_name(tag: &[u8]) -> &[u8] {
    qualified_name(tag).rsplit(|&byte| byte == b':').next().unwrap_or_default()
}
