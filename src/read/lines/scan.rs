//! A cursor in a text, by which the fast parser of Turtle reads IRIs, strings and language tags
//! with the [functions for N-Triples](super::usual).
//!
//! The methods that read a term take its start, and return the term and the position after it. At
//! anything unusual they return `None`.

use fearless_simd::{Level, dispatch};

use super::marks;
use super::usual::{self, Quoted};
use crate::read::statement::Statement;

#[derive(Clone, Copy)]
pub(in crate::read) struct Scanner<'a> {
    pub text: &'a str,
    /// Where the unread text starts.
    pub position: usize,
    /// The vector instructions that the processor has.
    level: Level,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, position: 0, level: Level::new() }
    }

    /// The position at which `later`, a suffix of the text, starts.
    #[inline(always)]
    fn position_of(&self, later: &str) -> usize {
        self.text.len() - later.len()
    }

    /// Reads the next line as N-Quads and moves past it, or stays if it is not plainly a statement.
    #[inline(always)]
    pub fn statement(&mut self) -> Option<Statement<'a>> {
        let unread = self.text.get(self.position..)?;
        let (statement, later) =
            dispatch!(self.level, simd => usual::statement(simd, unread, true))?;
        self.position = self.position_of(later);
        Some(statement)
    }

    /// The byte at a position, or a line feed past the end.
    #[inline(always)]
    pub fn byte(&self, position: usize) -> u8 {
        self.text.as_bytes().get(position).copied().unwrap_or(b'\n')
    }

    /// The first byte at or after `position` that can end an IRI, or else the end of the text.
    pub fn next_mark(&self, position: usize) -> Option<usize> {
        let unread = self.text.as_bytes().get(position..)?;
        Some(position + dispatch!(self.level, simd => marks::in_iri(simd, unread)))
    }

    /// The first position from `position` on whose byte is not to be skipped.
    #[inline(always)]
    pub fn skip_while(&self, mut position: usize, is_skipped: impl Fn(u8) -> bool) -> usize {
        while is_skipped(self.byte(position)) {
            position += 1;
        }
        position
    }

    /// An absolute IRI without escapes.
    #[inline(always)]
    pub fn iri(&self, start: usize) -> Option<(&'a str, usize)> {
        let unread = self.text.get(start..)?;
        let (iri, later) = dispatch!(self.level, simd => usual::iri(simd, unread))?;
        Some((iri, self.position_of(later)))
    }

    /// A string on one line, between one `"` on each side.
    #[inline(always)]
    pub fn quoted(&self, start: usize) -> Option<(Quoted<'a>, usize)> {
        let unread = self.text.get(start..)?;
        let (string, later) = dispatch!(self.level, simd => usual::quoted(simd, unread))?;
        Some((string, self.position_of(later)))
    }

    /// The end of the escape that starts at `backslash`, if the escape is valid.
    pub fn after_escape(&self, backslash: usize) -> Option<usize> {
        Some(backslash + usual::escape_len(self.text.as_bytes().get(backslash..)?)?)
    }

    /// The end of a language tag such as `en-GB`, if the tag is well-formed.
    #[inline]
    pub fn after_language(&self, start: usize) -> Option<usize> {
        Some(start + usual::language_len(self.text.as_bytes().get(start..)?)?)
    }
}
