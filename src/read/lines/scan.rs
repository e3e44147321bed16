//! The fast path for N-Triples and N-Quads: a zero-copy scan of the lines that it is sure of.
//!
//! One vectorised pass marks the bytes that can end a term. Reading a line is then a few hops from
//! mark to mark. Anything unusual makes the scan stop at that line, which oxttl then gets.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64};

use crate::rdf;
use crate::read::statement::{Node, Object, Statement};

/// A bit for each byte of a text, set for `<`, `>`, `"`, `\`, control characters and the end.
#[derive(Default)]
pub(in crate::read) struct Marks(Vec<u8>);

#[inline(always)]
fn mark<S: Simd>(simd: S, chunks: &[[u8; 64]], out: &mut [[u8; 8]]) {
    for (chunk, bits) in chunks.iter().zip(out) {
        let bytes = u8x64::from_slice(simd, chunk);
        let angles = (bytes | (b'<' ^ b'>')).simd_eq(b'>');
        let marked = angles | bytes.simd_eq(b'"') | bytes.simd_eq(b'\\') | bytes.simd_le(0x1f);
        *bits = marked.to_bitmask().to_le_bytes();
    }
}

impl Marks {
    fn fill(&mut self, text: &[u8]) {
        let (chunks, rest) = text.as_chunks::<64>();
        // Zeros are control characters, so the padding marks the end.
        let mut last = [[0; 64]; 4];
        last[0][..rest.len()].copy_from_slice(rest);
        self.0.resize(8 * (chunks.len() + last.len()), 0);
        let (body, tail) = self.0.as_chunks_mut::<8>().0.split_at_mut(chunks.len());
        dispatch!(Level::new(), simd => {
            mark(simd, chunks, body);
            mark(simd, &last, tail);
        });
    }
}

#[derive(Clone, Copy)]
pub(in crate::read) struct Scanner<'a> {
    pub text: &'a str,
    marks: &'a [u8],
    quads: bool,
    /// The start of the next line.
    pub at: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, quads: bool, marks: &'a mut Marks) -> Self {
        marks.fill(text.as_bytes());
        Self { text, marks: &marks.0, quads, at: 0 }
    }

    /// Reads the next line and moves past it, or stays if the line is not plainly a statement.
    #[inline(always)]
    pub fn statement(&mut self) -> Option<Statement<'a>> {
        let (subject, at) = self.node(self.at)?;
        let (predicate, at) = self.iri(self.after_space(at))?;
        let at = self.after_space(at);
        let (object, at) = match self.byte(at) {
            b'"' => self.literal(at)?,
            _ => self.node(at).map(|(node, at)| (Object::Node(node), at))?,
        };
        self.at = match self.text.as_bytes().get(at..at + 3) {
            Some(b" .\n") => at + 3,
            _ => self.rest_of_line(at)?,
        };
        Some(Statement { subject, predicate, object })
    }

    #[inline(always)]
    pub fn byte(&self, at: usize) -> u8 {
        self.text.as_bytes().get(at).copied().unwrap_or(b'\n')
    }

    /// The first mark at or after `at`, which must not be past the end of the text.
    #[inline(always)]
    pub fn next_mark(&self, mut at: usize) -> Option<usize> {
        loop {
            let window = u128::from_le_bytes(*self.marks.get(at / 8..)?.first_chunk()?) >> (at % 8);
            if window != 0 {
                return Some(at + window.trailing_zeros() as usize);
            }
            at += 120;
        }
    }

    #[inline(always)]
    fn after_space(&self, mut at: usize) -> usize {
        while matches!(self.byte(at), b' ' | b'\t') {
            at += 1;
        }
        at
    }

    #[inline(always)]
    pub fn after(&self, mut at: usize, wanted: impl Fn(u8) -> bool) -> usize {
        while wanted(self.byte(at)) {
            at += 1;
        }
        at
    }

    #[inline(always)]
    pub fn iri(&self, at: usize) -> Option<(&'a str, usize)> {
        if self.byte(at) != b'<' {
            return None;
        }
        let end = self.next_mark(at + 1)?;
        let iri = self.text.get(at + 1..end)?;
        (self.byte(end) == b'>' && rdf::is_absolute(iri.as_bytes())).then_some((iri, end + 1))
    }

    #[inline(always)]
    fn node(&self, at: usize) -> Option<(Node<'a>, usize)> {
        if self.byte(at) != b'_' {
            return self.iri(at).map(|(iri, at)| (Node::Iri(iri), at));
        }
        let end = self.after(at + 2, |b| b.is_ascii_alphanumeric() || b == b'_' || b == b'-');
        let plain = self.byte(at + 1) == b':' && end > at + 2 && self.byte(at + 2) != b'-';
        let label = self.text.get(at + 2..end)?;
        (plain && matches!(self.byte(end), b' ' | b'\t')).then_some((Node::Blank(label), end))
    }

    /// A short string: its text, whether that has escapes, and its end.
    #[inline(always)]
    pub fn quoted(&self, start: usize) -> Option<(&'a str, bool, usize)> {
        let (mut end, mut escaped) = (self.next_mark(start + 1)?, false);
        loop {
            end = match self.byte(end) {
                b'"' => break,
                b'\n' | b'\r' => return None,
                b'\\' => {
                    escaped = true;
                    self.next_mark(self.after_escape(end)?)?
                }
                _ => self.next_mark(end + 1)?,
            };
        }
        Some((self.text.get(start + 1..end)?, escaped, end + 1))
    }

    #[inline(always)]
    fn literal(&self, start: usize) -> Option<(Object<'a>, usize)> {
        let (text, escaped, after) = self.quoted(start)?;
        let end = after - 1;
        let (datatype, language, at) = match self.byte(after) {
            b'^' if self.byte(end + 2) == b'^' => {
                self.iri(end + 3).map(|(datatype, at)| (datatype, "", at))?
            }
            b'@' => {
                let at = self.after_language(end + 2)?;
                (rdf::LANG_STRING, self.text.get(end + 2..at)?, at)
            }
            _ => (rdf::STRING, "", end + 1),
        };
        Some((Object::Literal { text, escaped, datatype, language }, at))
    }

    pub fn after_escape(&self, at: usize) -> Option<usize> {
        let digits = match self.byte(at + 1) {
            b't' | b'b' | b'n' | b'r' | b'f' | b'"' | b'\'' | b'\\' => return Some(at + 2),
            b'u' => 4,
            b'U' => 8,
            _ => return None,
        };
        let end = at + 2 + digits;
        let digit = |at| char::from(self.byte(at)).to_digit(16);
        let code = (at + 2..end).try_fold(0, |code, at| Some(code << 4 | digit(at)?))?;
        char::from_u32(code).map(|_| end)
    }

    #[inline]
    pub fn after_language(&self, start: usize) -> Option<usize> {
        let (mut part, mut at) = (start, self.after(start, |b| b.is_ascii_alphabetic()));
        while at > part && self.byte(at) == b'-' {
            part = at + 1;
            at = self.after(part, |b| b.is_ascii_alphanumeric());
        }
        (at > part).then_some(at)
    }

    /// Passes the graph name, the dot and the line's end.
    fn rest_of_line(&self, at: usize) -> Option<usize> {
        let mut at = self.after_space(at);
        if self.quads && self.byte(at) != b'.' {
            at = self.after_space(self.node(at)?.1);
        }
        if self.byte(at) != b'.' {
            return None;
        }
        let at = self.after_space(at + 1);
        matches!(self.byte(at), b'\n' | b'\r').then(|| after_line_end(self.text.as_bytes(), at))
    }
}

/// Where the line that holds `at` ends, before its LF, CRLF or CR.
pub(in crate::read) fn line_end(text: &[u8], at: usize) -> usize {
    memchr::memchr2(b'\n', b'\r', &text[at..]).map_or(text.len(), |offset| at + offset)
}

/// The start of the line after the one that ends at `end`.
pub(in crate::read) fn after_line_end(text: &[u8], end: usize) -> usize {
    text.len().min(end + if text[end..].starts_with(b"\r\n") { 2 } else { 1 })
}

/// How many line ends the text holds.
pub(in crate::read) fn count_lines(text: &[u8]) -> u64 {
    let lone = |&at: &usize| text.get(at + 1) != Some(&b'\n');
    (memchr::memchr_iter(b'\n', text).count()
        + memchr::memchr_iter(b'\r', text).filter(lone).count()) as u64
}
