//! The fast path for N-Triples and N-Quads: reads the usual lines without copying any text.
//!
//! It works in two stages, as simdjson does. One SIMD pass sets a bit, a *mark*, for each byte that
//! can end an IRI or a string. Reading a line is then a few hops from mark to mark:
//!
//! ```text
//! text   <a:s> <a:p> "x\n" .⏎
//! marks  ^   ^ ^   ^ ^ ^ ^  ^
//! ```
//!
//! At anything unusual, valid or not, the scanner returns `None`, and the caller gives that line to
//! a complete parser. Turtle's fast path reads its IRIs and strings with the same scanner.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64};

use crate::rdf;
use crate::read::statement::{Node, Object, Statement};
use crate::read::text::line_ends::after_line_end;

/// Chunks of 64 bytes after the whole chunks of a text, so that a search can load past its end.
const PADDING_CHUNKS: usize = 4;
/// A search loads 128 marks and shifts out up to 7, so at least this many are left.
const MARKS_PER_WINDOW: usize = 120;

/// A bit for each byte of a text, set for `<`, `>`, `"`, `\`, control characters and the end.
#[derive(Default)]
pub(in crate::read) struct Marks {
    bits: Vec<u8>,
}

#[inline(always)]
fn mark<S: Simd>(simd: S, chunks: &[[u8; 64]], bitmaps: &mut [[u8; 8]]) {
    for (chunk, bitmap) in chunks.iter().zip(bitmaps) {
        let bytes = u8x64::from_slice(simd, chunk);
        // `<` and `>` differ in one bit, so one comparison finds both.
        let angles = (bytes | (b'<' ^ b'>')).simd_eq(b'>');
        let marked = angles | bytes.simd_eq(b'"') | bytes.simd_eq(b'\\') | bytes.simd_le(0x1f);
        *bitmap = marked.to_bitmask().to_le_bytes();
    }
}

impl Marks {
    fn fill(&mut self, text: &[u8]) {
        let (chunks, remainder) = text.as_chunks::<64>();
        // Zeros are control characters, so the padding marks the end.
        let mut padded = [[0; 64]; PADDING_CHUNKS];
        padded[0][..remainder.len()].copy_from_slice(remainder);
        self.bits.resize(8 * (chunks.len() + padded.len()), 0);
        let (bitmaps, _) = self.bits.as_chunks_mut::<8>();
        let (chunk_bitmaps, padded_bitmaps) = bitmaps.split_at_mut(chunks.len());
        dispatch!(Level::new(), simd => {
            mark(simd, chunks, chunk_bitmaps);
            mark(simd, &padded, padded_bitmaps);
        });
    }
}

/// A string as it is written.
pub(in crate::read) struct Quoted<'a> {
    /// What stands between the quotes.
    pub text: &'a str,
    /// Whether the text has escapes. They have been checked.
    pub escaped: bool,
    /// The position after the closing quote.
    pub end: usize,
}

/// The methods that read a term take its start, and return the term and the position after it.
#[derive(Clone, Copy)]
pub(in crate::read) struct Scanner<'a> {
    pub text: &'a str,
    marks: &'a [u8],
    allows_graph_names: bool,
    /// Where the unread text starts.
    pub position: usize,
}

impl<'a> Scanner<'a> {
    /// `marks` is scratch space, which the caller keeps so that it is allocated once.
    pub fn new(text: &'a str, allows_graph_names: bool, marks: &'a mut Marks) -> Self {
        marks.fill(text.as_bytes());
        Self { text, marks: &marks.bits, allows_graph_names, position: 0 }
    }

    /// Reads the next line and moves past it, or stays if the line is not plainly a statement.
    #[inline(always)]
    pub fn statement(&mut self) -> Option<Statement<'a>> {
        let (subject, subject_end) = self.node(self.position)?;
        let (predicate, predicate_end) = self.iri(self.after_space(subject_end))?;
        let object_start = self.after_space(predicate_end);
        let (object, object_end) = match self.byte(object_start) {
            b'"' => self.literal(object_start)?,
            _ => self.node(object_start).map(|(node, end)| (Object::Node(node), end))?,
        };
        self.position = match self.text.as_bytes().get(object_end..object_end + 3) {
            Some(b" .\n") => object_end + 3,
            _ => self.after_statement(object_end)?,
        };
        Some(Statement { subject, predicate, object })
    }

    /// The byte at a position, or a line feed past the end.
    #[inline(always)]
    pub fn byte(&self, position: usize) -> u8 {
        self.text.as_bytes().get(position).copied().unwrap_or(b'\n')
    }

    /// The first mark at or after `position`, which must not be past the end of the text.
    #[inline(always)]
    pub fn next_mark(&self, mut position: usize) -> Option<usize> {
        loop {
            let bytes = *self.marks.get(position / 8..)?.first_chunk()?;
            let window = u128::from_le_bytes(bytes) >> (position % 8);
            if window != 0 {
                return Some(position + window.trailing_zeros() as usize);
            }
            position += MARKS_PER_WINDOW;
        }
    }

    /// The first position from `position` on whose byte is not to be skipped.
    #[inline(always)]
    pub fn skip_while(&self, mut position: usize, is_skipped: impl Fn(u8) -> bool) -> usize {
        while is_skipped(self.byte(position)) {
            position += 1;
        }
        position
    }

    #[inline(always)]
    fn after_space(&self, position: usize) -> usize {
        // This is only a shortcut for the usual single space.
        if let Some([b' ', b'!'..=u8::MAX]) = self.text.as_bytes().get(position..position + 2) {
            return position + 1;
        }
        self.skip_while(position, |byte| matches!(byte, b' ' | b'\t'))
    }

    /// An absolute IRI without escapes.
    #[inline(always)]
    pub fn iri(&self, start: usize) -> Option<(&'a str, usize)> {
        if self.byte(start) != b'<' {
            return None;
        }
        let end = self.next_mark(start + 1)?;
        let iri = self.text.get(start + 1..end)?;
        (self.byte(end) == b'>' && rdf::is_absolute(iri.as_bytes())).then_some((iri, end + 1))
    }

    /// An IRI, or a blank node whose label is ASCII without dots.
    #[inline(always)]
    fn node(&self, start: usize) -> Option<(Node<'a>, usize)> {
        if self.byte(start) != b'_' {
            return self.iri(start).map(|(iri, end)| (Node::Iri(iri), end));
        }
        let label_start = start + 2;
        let is_in_label = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-';
        let end = self.skip_while(label_start, is_in_label);
        let is_valid =
            self.byte(start + 1) == b':' && end > label_start && self.byte(label_start) != b'-';
        let label = self.text.get(label_start..end)?;
        (is_valid && matches!(self.byte(end), b' ' | b'\t')).then_some((Node::Blank(label), end))
    }

    /// A string on one line, between one `"` on each side.
    #[inline(always)]
    pub fn quoted(&self, start: usize) -> Option<Quoted<'a>> {
        let mut mark = self.next_mark(start + 1)?;
        let mut escaped = false;
        loop {
            mark = match self.byte(mark) {
                b'"' => break,
                b'\n' | b'\r' => return None,
                b'\\' => {
                    escaped = true;
                    self.next_mark(self.after_escape(mark)?)?
                }
                _ => self.next_mark(mark + 1)?,
            };
        }
        Some(Quoted { text: self.text.get(start + 1..mark)?, escaped, end: mark + 1 })
    }

    #[inline(always)]
    fn literal(&self, start: usize) -> Option<(Object<'a>, usize)> {
        let Quoted { text, escaped, end } = self.quoted(start)?;
        let literal = |datatype, language| Object::Literal { text, escaped, datatype, language };
        match self.byte(end) {
            b'^' if self.byte(end + 1) == b'^' => {
                let (datatype, datatype_end) = self.iri(end + 2)?;
                Some((literal(datatype, ""), datatype_end))
            }
            b'@' => {
                let tag_end = self.after_language(end + 1)?;
                Some((literal(rdf::LANG_STRING, self.text.get(end + 1..tag_end)?), tag_end))
            }
            _ => Some((literal(rdf::STRING, ""), end)),
        }
    }

    /// The end of the escape that starts at `backslash`, if the escape is valid.
    pub fn after_escape(&self, backslash: usize) -> Option<usize> {
        let digits = match self.byte(backslash + 1) {
            b't' | b'b' | b'n' | b'r' | b'f' | b'"' | b'\'' | b'\\' => return Some(backslash + 2),
            b'u' => 4,
            b'U' => 8,
            _ => return None,
        };
        let end = backslash + 2 + digits;
        let mut code = 0;
        for position in backslash + 2..end {
            code = code << 4 | char::from(self.byte(position)).to_digit(16)?;
        }
        char::from_u32(code).map(|_| end)
    }

    /// The end of a language tag such as `en-GB`, if the tag is well-formed.
    #[inline]
    pub fn after_language(&self, start: usize) -> Option<usize> {
        let mut subtag_start = start;
        let mut end = self.skip_while(start, |byte| byte.is_ascii_alphabetic());
        while end > subtag_start && self.byte(end) == b'-' {
            subtag_start = end + 1;
            end = self.skip_while(subtag_start, |byte| byte.is_ascii_alphanumeric());
        }
        (end > subtag_start).then_some(end)
    }

    /// Passes the graph name, the dot and the line end, and returns the start of the next line.
    fn after_statement(&self, object_end: usize) -> Option<usize> {
        let mut dot = self.after_space(object_end);
        if self.allows_graph_names && self.byte(dot) != b'.' {
            let (_, graph_name_end) = self.node(dot)?;
            dot = self.after_space(graph_name_end);
        }
        if self.byte(dot) != b'.' {
            return None;
        }
        let end = self.after_space(dot + 1);
        matches!(self.byte(end), b'\n' | b'\r').then(|| after_line_end(self.text.as_bytes(), end))
    }
}
