//! Mends the faults of real dumps that leave no doubt about the statement.

use std::borrow::Cow;

use super::lexer::{Lexer, Token};
use crate::read::block::BlockReport;
use crate::read::lines::scan::count_lines;

/// The text of a block. Bytes that are not UTF-8 are read as Windows-1252, a superset of Latin-1.
/// Under `strict`, the first line with such bytes is a problem, and the text ends before it.
pub(in crate::read) fn decode<'a>(
    bytes: &'a [u8],
    strict: bool,
    report: &mut BlockReport,
) -> Cow<'a, str> {
    let valid = match simdutf8::basic::from_utf8(bytes) {
        Ok(text) => return Cow::Borrowed(text),
        Err(_) => bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()),
    };
    if strict {
        let line = valid.rfind(['\n', '\r']).map_or(0, |end| end + 1);
        let reason = "the text is not UTF-8";
        report.skip(count_lines(valid.as_bytes()), reason, &valid[line..]);
        return Cow::Borrowed("");
    }
    let mut text = String::with_capacity(bytes.len() + bytes.len() / 16);
    let mut counted = false;
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        counted &= !chunk.valid().contains(['\n', '\r']);
        if !chunk.invalid().is_empty() {
            text.push_str(
                &encoding_rs::WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0,
            );
            report.mended += u64::from(!std::mem::replace(&mut counted, true));
        }
    }
    Cow::Owned(text)
}

/// The text with its faults mended, if it has any: stray backslashes, lone surrogates, an `_` in a
/// language tag, a `:` in the label of a blank node, and a string in single quotes over several lines.
pub(in crate::read) fn terms(text: &str) -> Option<String> {
    let (mut mended, mut copied) = (String::new(), 0);
    for (token, range) in Lexer::new(text.as_bytes(), 0) {
        let in_tag = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
        let (part, wrong, right) = match text.as_bytes()[range.start..] {
            [b'@', ref tag @ ..] => (
                range.start..range.start + 1 + tag.iter().take_while(|own| in_tag(own)).count(),
                '_',
                "-",
            ),
            [b'_', b':', ..] => (range.start + 2..range.end, ':', crate::rdf::COLON_IN_LABEL),
            _ => (0..0, ' ', ""),
        };
        if let Some(word) =
            text.get(part.clone()).filter(|word| part.start >= copied && word.contains(wrong))
        {
            let lead = if wrong == ':' && word.starts_with(':') { "_" } else { "" };
            mended.extend([&text[copied..part.start], lead, &word.replace(wrong, right)]);
            copied = part.end;
        }
        if !matches!(token, Token::Iri | Token::String | Token::BrokenString) {
            continue;
        }
        // As a long string it keeps its line ends, so the lines after it keep their numbers.
        let quote = (token == Token::BrokenString).then(|| &text[range.start..=range.start]);
        if let Some(quote) = quote {
            mended.extend([&text[copied..range.start], quote, quote]);
            copied = range.start;
        }
        let mut at = range.start;
        while let Some(offset) =
            memchr::memchr(b'\\', &text.as_bytes()[at.min(range.end)..range.end])
        {
            at += offset;
            let (len, replacement) = escape(&text.as_bytes()[at..range.end], token == Token::Iri);
            if let Some(replacement) = replacement {
                mended.extend([&text[copied..at], replacement]);
                copied = at + len;
            }
            at += len;
        }
        if let Some(quote) = quote {
            mended.extend([&text[copied..range.end], quote, quote]);
            copied = range.end;
        }
    }
    (copied > 0).then(|| mended + &text[copied..])
}

/// The length of the escape that starts `text`, and what must stand in its place.
fn escape(text: &[u8], in_iri: bool) -> (usize, Option<&'static str>) {
    let code = |at: usize, marker: &[u8], digits: usize| {
        let hex = text.get(at..)?.strip_prefix(marker)?.get(..digits)?;
        hex.iter().try_fold(0, |code, &digit| Some(code << 4 | char::from(digit).to_digit(16)?))
    };
    match (code(0, b"\\u", 4), code(0, b"\\U", 8), text.get(1)) {
        (Some(0xd800..0xdc00), ..) if matches!(code(6, b"\\u", 4), Some(0xdc00..0xe000)) => {
            (12, None)
        }
        (Some(0xd800..0xe000), ..) => (6, Some("\\uFFFD")),
        (_, Some(0xd800..0xe000), _) => (10, Some("\\uFFFD")),
        (Some(_), ..) | (_, Some(..0x11_0000), _) => (2, None),
        (.., Some(next)) if !in_iri && b"tbnrf\"'\\".contains(next) => (2, None),
        (.., Some(b'"')) => (2, Some("\\u0022")),
        (.., Some(b'\\')) => (2, Some("\\u005C")),
        _ => (1, Some("\\u005C")),
    }
}
