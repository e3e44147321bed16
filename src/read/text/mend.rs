//! Mends the faults of real dumps that leave no doubt about what a statement means.
//!
//! [`decode`] turns the bytes of any text format into a string. [`terms`] rewrites a statement of
//! N-Triples or Turtle that the parser has rejected, so that it can be tried again.

use std::borrow::Cow;
use std::ops::Range;

use super::lexer::{Lexer, Token};
use super::line_ends::count_lines;
use crate::read::block::BlockReport;

/// The text of some bytes. Those that are not UTF-8 are read as Windows-1252, a superset of
/// Latin-1, and each line with any counts as mended. Under `strict`, the first such line is
/// reported as a problem, and the text is empty.
pub(in crate::read) fn decode<'a>(
    bytes: &'a [u8],
    strict: bool,
    report: &mut BlockReport,
) -> Cow<'a, str> {
    if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    if strict {
        let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let line_start = valid.rfind(['\n', '\r']).map_or(0, |end| end + 1);
        report.skip(count_lines(valid.as_bytes()), "the text is not UTF-8", &valid[line_start..]);
        return Cow::Borrowed("");
    }
    let mut text = String::with_capacity(bytes.len() + bytes.len() / 16);
    let mut is_line_counted = false;
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        if chunk.valid().contains(['\n', '\r']) {
            is_line_counted = false;
        }
        if !chunk.invalid().is_empty() {
            let (decoded, _) =
                encoding_rs::WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
            text.push_str(&decoded);
            report.mended += u64::from(!is_line_counted);
            is_line_counted = true;
        }
    }
    Cow::Owned(text)
}

/// Like [`decode`], for text whose faults are counted elsewhere or not at all.
pub(in crate::read) fn decode_leniently(bytes: &[u8]) -> Cow<'_, str> {
    decode(bytes, false, &mut BlockReport::default())
}

/// The text with its faults mended, or `None` if it has none of these: stray backslashes, lone
/// surrogates, an `_` in a language tag, a `:` in the label of a blank node, and a string that
/// spans lines without triple quotes.
pub(in crate::read) fn terms(text: &str) -> Option<String> {
    let mut editor = Editor { original: text, edited: String::new(), copied: 0 };
    for (token, range) in Lexer::new(text.as_bytes(), 0) {
        match token {
            Token::Iri => editor.mend_escapes(range, true),
            Token::String => editor.mend_escapes(range, false),
            Token::BrokenString => editor.make_long_string(range),
            _ if text.as_bytes()[range.start] == b'@' => editor.mend_language_tag(range.start),
            _ if text.as_bytes()[range.start..].starts_with(b"_:") => editor.mend_label(range),
            _ => {}
        }
    }
    (editor.copied > 0).then(|| editor.edited + &text[editor.copied..])
}

/// Makes a copy of a text with some replacements, from left to right.
struct Editor<'a> {
    original: &'a str,
    edited: String,
    /// How much of the original `edited` stands for.
    copied: usize,
}

impl<'a> Editor<'a> {
    fn replace(&mut self, range: Range<usize>, replacement: &str) {
        self.edited.push_str(&self.original[self.copied..range.start]);
        self.edited.push_str(replacement);
        self.copied = range.end;
    }

    /// A part of the original, unless an earlier replacement reaches into it.
    fn unedited(&self, range: &Range<usize>) -> Option<&'a str> {
        self.original.get(range.clone()).filter(|_| range.start >= self.copied)
    }

    /// Turns `@en_GB` into `@en-GB`. The lexer's token ends at the `_`, so the end is found here.
    fn mend_language_tag(&mut self, start: usize) {
        let is_in_tag = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
        let len = self.original.as_bytes()[start + 1..].iter().take_while(is_in_tag).count();
        let range = start..start + 1 + len;
        if let Some(tag) = self.unedited(&range).filter(|tag| tag.contains('_')) {
            self.replace(range, &tag.replace('_', "-"));
        }
    }

    /// Replaces the colons in the label of a blank node. `token` includes the `_:`.
    fn mend_label(&mut self, token: Range<usize>) {
        let range = token.start + 2..token.end;
        if let Some(label) = self.unedited(&range).filter(|label| label.contains(':')) {
            // The character that stands for a colon may not start a label.
            let lead = if label.starts_with(':') { "_" } else { "" };
            let label = label.replace(':', crate::rdf::COLON_IN_LABEL);
            self.replace(range, &format!("{lead}{label}"));
        }
    }

    /// Triples the quotes of a string. It keeps its line ends, so later lines keep their numbers.
    fn make_long_string(&mut self, string: Range<usize>) {
        let two_quotes = self.original[string.start..=string.start].repeat(2);
        self.replace(string.start..string.start, &two_quotes);
        self.mend_escapes(string.clone(), false);
        self.replace(string.end..string.end, &two_quotes);
    }

    fn mend_escapes(&mut self, token: Range<usize>, in_iri: bool) {
        let bytes = &self.original.as_bytes()[..token.end];
        let mut position = token.start;
        while let Some(offset) = memchr::memchr(b'\\', &bytes[position.min(token.end)..]) {
            position += offset;
            let Escape { len, replacement } = Escape::starting(&bytes[position..], in_iri);
            if let Some(replacement) = replacement {
                self.replace(position..position + len, replacement);
            }
            position += len;
        }
    }
}

/// What to do at a backslash.
struct Escape {
    /// How many bytes to replace or to pass over, with the backslash.
    len: usize,
    /// `None` if the escape is valid.
    replacement: Option<&'static str>,
}

impl Escape {
    /// Judges the escape that starts `text`.
    fn starting(text: &[u8], in_iri: bool) -> Self {
        const SURROGATES: Range<u32> = 0xd800..0xe000;
        const HIGH_SURROGATES: Range<u32> = 0xd800..0xdc00;
        const LOW_SURROGATES: Range<u32> = 0xdc00..0xe000;
        const CODE_POINTS: Range<u32> = 0..0x11_0000;
        let valid = |len| Self { len, replacement: None };
        let invalid = |len, replacement| Self { len, replacement: Some(replacement) };
        let code_at = |start: usize, marker: &[u8], digits: usize| {
            let hex = text.get(start..)?.strip_prefix(marker)?.get(..digits)?;
            hex.iter().try_fold(0, |code, &digit| Some(code << 4 | char::from(digit).to_digit(16)?))
        };
        let is_in =
            |code: Option<u32>, codes: Range<u32>| code.is_some_and(|code| codes.contains(&code));
        let short_code = code_at(0, b"\\u", 4);
        let long_code = code_at(0, b"\\U", 8);
        if is_in(short_code, HIGH_SURROGATES) && is_in(code_at(6, b"\\u", 4), LOW_SURROGATES) {
            return valid(12);
        }
        match text.get(1) {
            _ if is_in(short_code, SURROGATES) => invalid(6, "\\uFFFD"),
            _ if is_in(long_code, SURROGATES) => invalid(10, "\\uFFFD"),
            _ if short_code.is_some() || is_in(long_code, CODE_POINTS) => valid(2),
            Some(letter) if !in_iri && b"tbnrf\"'\\".contains(letter) => valid(2),
            // An IRI allows only numeric escapes. U+0022 is a quote, and U+005C a backslash.
            Some(b'"') => invalid(2, "\\u0022"),
            Some(b'\\') => invalid(2, "\\u005C"),
            _ => invalid(1, "\\u005C"),
        }
    }
}
