//! Finds the tokens of the Turtle family without judging them.
//!
//! oxttl does the parsing. This only says where statements, strings and IRIs end, so that text can
//! be cut exactly, and so that an unclosed quote or `<` stops at its own line.

use std::ops::Range;

use memchr::{memchr2, memchr3};

use super::quotes::BrokenString;
use crate::read::lines::scan::{after_line_end, line_end};

/// How deep brackets may nest. Lists written out as nested nodes reach the thousands.
pub(in crate::read) const MOST_BRACKETS: usize = 10_000;
/// How deep triple terms may nest. They are recursive values, so each level takes stack.
pub(in crate::read) const MOST_TRIPLE_TERMS: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::read) enum Token {
    Iri,
    String,
    /// A string in single quotes that a later line closes.
    BrokenString,
    /// A prefixed name, a label, a number, a keyword or a language tag.
    Word,
    Dot,
    /// `;` or `,`.
    Separator,
    /// `[`, `(`, `<<` or `{|`.
    Open,
    Close,
    GraphOpen,
    GraphClose,
    Newline,
    Other,
    /// A string or IRI that its line does not close, up to the line's end.
    Unclosed,
    /// The first line of a long string that is not closed, or not yet.
    UnclosedLong,
}

#[derive(Clone)]
pub(in crate::read) struct Lexer<'a> {
    text: &'a [u8],
    pub at: usize,
    brackets: usize,
    lists: usize,
    triple_terms: usize,
    /// Whether a token depended on what follows the text.
    pub starved: bool,
}

const ENDS_WORD: [bool; 256] = {
    let (mut table, bytes, mut index) = ([false; 256], b" \t\r\n<>\"'#;,()[]{}|~^@\\", 0);
    while index < bytes.len() {
        table[bytes[index] as usize] = true;
        index += 1;
    }
    table
};

impl<'a> Lexer<'a> {
    pub fn new(text: &'a [u8], at: usize) -> Self {
        Self { text, at, brackets: 0, lists: 0, triple_terms: 0, starved: false }
    }

    /// The reason for refusing the text, if it has nested beyond a limit.
    pub fn too_deep(&self) -> Option<String> {
        let (what, most) = match (self.brackets, self.triple_terms) {
            (brackets, _) if brackets > MOST_BRACKETS => ("brackets", MOST_BRACKETS),
            (_, terms) if terms > MOST_TRIPLE_TERMS => ("triple terms", MOST_TRIPLE_TERMS),
            _ => return None,
        };
        Some(format!(
            "{what} nest deeper than the limit of {most}; flatten or remove the statement"
        ))
    }

    fn byte(&self, at: usize) -> u8 {
        self.text.get(at).copied().unwrap_or(b'\n')
    }

    fn unclosed(&mut self, token: Token, from: usize) -> (Token, usize) {
        let end = line_end(self.text, from.min(self.text.len()));
        self.starved |= end == self.text.len();
        (token, end)
    }

    fn iri(&mut self, start: usize) -> (Token, usize) {
        let rest = &self.text[start + 1..];
        let len = memchr3(b'>', b'\n', b'\r', rest).unwrap_or(rest.len());
        // Real IRIs hold spaces and `<`, but both together mean that the next term has begun.
        let next_term = |at: usize| at > 0 && matches!(rest[at - 1], b' ' | b'\t');
        if rest.get(len) == Some(&b'>') && !memchr::memchr_iter(b'<', &rest[..len]).any(next_term) {
            (Token::Iri, start + len + 2)
        } else {
            self.unclosed(Token::Unclosed, start)
        }
    }

    fn string(&mut self, start: usize, quote: u8) -> (Token, usize) {
        if self.text[start..].starts_with(&[quote; 3]) {
            return self.long_string(start, quote);
        }
        let mut at = start + 1;
        while let Some(offset) = memchr3(quote, b'\n', b'\r', &self.text[at..]) {
            at += offset;
            if self.text[at] != quote {
                break;
            }
            if self.text[..at].iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 0 {
                return (Token::String, at + 1);
            }
            at += 1;
        }
        let broken = BrokenString::at(self.text, start);
        self.starved |= broken.starved;
        match broken.end {
            Some(end) => (Token::BrokenString, end),
            None => self.unclosed(Token::Unclosed, at),
        }
    }

    fn long_string(&mut self, start: usize, quote: u8) -> (Token, usize) {
        let mut at = start + 3;
        while let Some(offset) = self.text.get(at..).and_then(|rest| memchr2(quote, b'\\', rest)) {
            at += offset;
            if !self.text[at..].starts_with(&[quote; 3]) {
                at += if self.text[at] == quote { 1 } else { 2 };
            } else if self.may_follow_literal(at + 3) || line_end(&self.text[..at], start) == at {
                return (Token::String, at + 3);
            } else {
                // These quotes open a later literal, so ours were never closed.
                return self.unclosed(Token::UnclosedLong, start);
            }
        }
        self.starved = true;
        self.unclosed(Token::UnclosedLong, start)
    }

    fn may_follow_literal(&self, at: usize) -> bool {
        let next = self.text[at..].trim_ascii_start().first();
        self.lists > 0 || next.is_none_or(|byte| b".;,])}>#~@^{|".contains(byte))
    }

    fn word(&self, start: usize) -> usize {
        let mut at = start + 1;
        let first = self.text[start];
        if matches!(first, b'@' | b'+' | b'-' | b'.' | b'0'..=b'9') {
            let in_number = |at: usize| match (self.byte(at + 1), self.byte(at + 2)) {
                (b'0'..=b'9', _) | (b'e' | b'E', b'0'..=b'9' | b'+' | b'-') => first != b'@',
                _ => false,
            };
            while matches!(self.byte(at), b'+' | b'-')
                || self.byte(at).is_ascii_alphanumeric()
                || self.byte(at) == b'.' && in_number(at)
            {
                at += 1;
            }
            return at;
        }
        let mut end = at;
        loop {
            match self.byte(at) {
                b'\\' if !self.byte(at + 1).is_ascii_whitespace() => (at, end) = (at + 2, at + 2),
                b'.' => at += 1,
                byte if ENDS_WORD[usize::from(byte)] => return end,
                _ => (at, end) = (at + 1, at + 1),
            }
        }
    }
}

impl Iterator for Lexer<'_> {
    type Item = (Token, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.text.get(self.at)? {
                b' ' | b'\t' => self.at += 1,
                b'#' => self.at = line_end(self.text, self.at),
                _ => break,
            }
        }
        let start = self.at;
        let (token, end) = match (self.text[start], self.byte(start + 1)) {
            (b'\n' | b'\r', _) => (Token::Newline, after_line_end(self.text, start)),
            (b'<', b'<') => {
                self.triple_terms += 1;
                (Token::Open, start + 2)
            }
            (b'>', b'>') => {
                self.triple_terms = self.triple_terms.saturating_sub(1);
                (Token::Close, start + 2)
            }
            (b'<', _) => self.iri(start),
            (quote @ (b'"' | b'\''), _) => self.string(start, quote),
            (byte @ (b'[' | b'('), _) | (byte @ b'{', b'|') => {
                self.brackets += 1;
                self.lists += usize::from(byte == b'(');
                (Token::Open, start + 1 + usize::from(byte == b'{'))
            }
            (byte @ (b']' | b')'), _) | (byte @ b'|', b'}') => {
                self.brackets = self.brackets.saturating_sub(1);
                self.lists = self.lists.saturating_sub(usize::from(byte == b')'));
                (Token::Close, start + 1 + usize::from(byte == b'|'))
            }
            (b'{', _) => (Token::GraphOpen, start + 1),
            (b'}', _) => (Token::GraphClose, start + 1),
            (b';' | b',', _) => (Token::Separator, start + 1),
            (b'.', next) if !next.is_ascii_digit() => (Token::Dot, start + 1),
            (b'>' | b'|' | b'~' | b'^' | b'\\', _) => (Token::Other, start + 1),
            _ => (Token::Word, self.word(start)),
        };
        self.at = end;
        Some((token, start..end))
    }
}

/// Whether a word is the keyword of a directive, in either of its spellings.
pub(in crate::read) fn is_directive(word: &[u8]) -> bool {
    let word = word.strip_prefix(b"@").unwrap_or(word);
    [&b"prefix"[..], b"base", b"version"].iter().any(|keyword| word.eq_ignore_ascii_case(keyword))
}

/// Whether a line changes the meaning of those after it, which only Turtle and TriG allow.
pub(in crate::read) fn opens_turtle(line: &[u8]) -> bool {
    let tokens = || Lexer::new(line, 0);
    let directive = tokens().next().is_some_and(|(_, word)| is_directive(&line[word]));
    match tokens().last() {
        _ if directive => tokens().any(|(token, _)| token == Token::Iri),
        Some((Token::UnclosedLong | Token::GraphOpen, _)) => true,
        Some((Token::Separator | Token::Open, _)) => matches!(line[0], b'<' | b'_' | b'['),
        _ => false,
    }
}
