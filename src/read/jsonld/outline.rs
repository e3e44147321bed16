//! Finds where JSON values start and end, by following brackets and strings and parsing nothing.
//!
//! Nothing here fails. Invalid JSON is passed on to the parser, which says what is wrong.

use std::ops::Range;

/// Starts each document of a JSON text sequence (RFC 7464).
const RECORD_SEPARATOR: u8 = 0x1e;

/// Follows the nesting of JSON text, byte by byte.
#[derive(Default)]
pub(super) struct Nesting {
    /// The number of open arrays and objects.
    pub depth: usize,
    pub in_string: bool,
    after_backslash: bool,
}

impl Nesting {
    #[inline]
    pub fn step(&mut self, byte: u8) {
        if self.in_string {
            self.in_string = self.after_backslash || byte != b'"';
            self.after_backslash = !self.after_backslash && byte == b'\\';
        } else {
            match byte {
                b'"' => self.in_string = true,
                b'[' | b'{' => self.depth += 1,
                b']' | b'}' => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
        }
    }
}

/// A range of the text without the white space at its ends.
pub(super) fn trimmed(text: &[u8], range: Range<usize>) -> Range<usize> {
    let from_start = text[range.clone()].trim_ascii_start();
    let start = range.end - from_start.len();
    start..start + from_start.trim_ascii_end().len()
}

/// Whether the text is one value: the bracket that it starts with closes at its last byte.
pub(super) fn is_one_value(text: &[u8]) -> bool {
    let mut nesting = Nesting::default();
    let closing = text.iter().position(|&byte| {
        nesting.step(byte);
        nesting.depth == 0
    });
    closing == Some(text.len() - 1)
}

/// Splits a range at each `separator` that is outside all brackets and strings, and trims the
/// parts.
pub(super) fn split_outermost(
    text: &[u8],
    range: Range<usize>,
    separator: u8,
) -> impl Iterator<Item = Range<usize>> {
    let mut next_start = Some(range.start);
    std::iter::from_fn(move || {
        let start = next_start?;
        let mut nesting = Nesting::default();
        let len = text[start..range.end].iter().position(|&byte| {
            nesting.step(byte);
            byte == separator && nesting.depth == 0 && !nesting.in_string
        });
        next_start = len.map(|len| start + len + 1);
        Some(trimmed(text, start..len.map_or(range.end, |len| start + len)))
    })
}

/// The key of the `"key": value` in a range, and where its value is.
pub(super) fn key_and_value(text: &[u8], range: Range<usize>) -> Option<(String, Range<usize>)> {
    let key = split_outermost(text, range.clone(), b':').next()?;
    let colon = trimmed(text, key.end..range.end).start;
    let value = trimmed(text, (colon + 1).min(range.end)..range.end);
    Some((serde_json::from_slice(&text[key]).ok()?, value))
}

/// Follows what stands outside all objects, to find the texts that need [`flatten`].
#[derive(Default)]
pub(super) struct TopLevel {
    /// The depth just outside the outermost open object, if one is open.
    object_depth: Option<usize>,
    has_value: bool,
    /// The text is a series of documents, as in JSON Lines.
    pub has_several_values: bool,
    /// An array outside all objects holds another.
    pub has_nested_arrays: bool,
}

impl TopLevel {
    /// Takes a byte before `nesting` does, and returns whether the byte belongs to an object.
    #[inline]
    pub fn step(&mut self, byte: u8, nesting: &Nesting) -> bool {
        if self.object_depth == Some(nesting.depth) {
            self.object_depth = None;
        }
        if self.object_depth.is_none()
            && !nesting.in_string
            && matches!(byte, b'{' | b'[' | RECORD_SEPARATOR)
        {
            if nesting.depth == 0 {
                self.has_several_values |= self.has_value || byte == RECORD_SEPARATOR;
                self.has_value = true;
            } else if byte == b'[' {
                self.has_nested_arrays = true;
            }
            self.object_depth = (byte == b'{').then_some(nesting.depth);
        }
        self.object_depth.is_some()
    }
}

/// Writes the outermost objects of a text as one array: `{a} [[{b}], {c}]` becomes
/// `[{a} ,{b} ,{c}]`. Line ends stay, so that line numbers do. So does anything else between the
/// objects, for the parser to refuse.
pub(super) fn flatten<E>(
    text: &[u8],
    mut write: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let mut nesting = Nesting::default();
    let mut top_level = TopLevel::default();
    let mut copied = 0;
    let mut separator: &[u8] = b"";
    write(b"[")?;
    for (position, &byte) in text.iter().enumerate() {
        let is_in_object = top_level.step(byte, &nesting);
        let starts_object = top_level.object_depth == Some(nesting.depth);
        if starts_object {
            write(&text[copied..position])?;
            write(separator)?;
            separator = b",";
            copied = position;
        } else if !is_in_object
            && !nesting.in_string
            && matches!(byte, b'[' | b']' | b',' | RECORD_SEPARATOR)
        {
            write(&text[copied..position])?;
            copied = position + 1;
        }
        nesting.step(byte);
    }
    write(&text[copied..])?;
    write(b"]")
}
