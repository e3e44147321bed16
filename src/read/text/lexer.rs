//! Splits N-Triples, N-Quads, Turtle or TriG into tokens, without checking that they are valid.
//!
//! The parsing is done elsewhere. This lexer only says where statements, strings and IRIs end, so
//! that text can be cut exactly, and so that an unclosed quote or `<` spoils only its own line. It
//! never fails, and it passes over spaces and comments.
//!
//! A *long string* is one in triple quotes, which may span lines. A *short string* may not.

use std::ops::Range;

use memchr::{memchr_iter, memchr2, memchr3};

use super::line_ends::{after_line_end, line_end};
use super::quotes::{self, LONGEST_BROKEN_STRING};

/// How deep brackets may nest. Lists written out as nested nodes reach the thousands.
pub(in crate::read) const MOST_BRACKETS: usize = 10_000;
/// How deep triple terms may nest. They are recursive values, so each level takes stack.
pub(in crate::read) const MOST_TRIPLE_TERMS: usize = 128;
/// What messages say of a [`Token::Unclosed`] or a [`Token::UnclosedLong`].
pub(in crate::read) const UNCLOSED: &str = "a quote or '<' is not closed";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::read) enum Token {
    Iri,
    String,
    /// A short string that a later line closes. See [`BrokenString`].
    BrokenString,
    /// A prefixed name, a label, a number, a keyword or a language tag.
    Word,
    Dot,
    /// `;` or `,`.
    Separator,
    /// `[`, `(`, `<<` or `{|`.
    Open,
    /// `]`, `)`, `>>` or `|}`.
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

/// An iterator over the tokens of a text, each with its range.
#[derive(Clone)]
pub(in crate::read) struct Lexer<'a> {
    text: &'a [u8],
    /// Where the last token ended.
    pub position: usize,
    /// The open `[`, `(` and `{|`.
    open_brackets: usize,
    open_lists: usize,
    open_triple_terms: usize,
    /// Whether a token so far might be another if the text went on.
    pub needs_more_text: bool,
}

/// For each byte, whether it ends a word.
const ENDS_WORD: [bool; 256] = {
    let delimiters = b" \t\r\n<>\"'#;,()[]{}|~^@\\";
    let mut table = [false; 256];
    let mut index = 0;
    while index < delimiters.len() {
        table[delimiters[index] as usize] = true;
        index += 1;
    }
    table
};

// The methods that read a token take its start, and return its kind and its end.
impl<'a> Lexer<'a> {
    pub fn new(text: &'a [u8], position: usize) -> Self {
        Self {
            text,
            position,
            open_brackets: 0,
            open_lists: 0,
            open_triple_terms: 0,
            needs_more_text: false,
        }
    }

    /// The reason for refusing the text, if it has nested beyond a limit.
    pub fn too_deep(&self) -> Option<String> {
        let message = |what: &str, limit: usize| {
            format!("{what} nest deeper than the limit of {limit}; flatten or remove the statement")
        };
        if self.open_brackets > MOST_BRACKETS {
            Some(message("brackets", MOST_BRACKETS))
        } else if self.open_triple_terms > MOST_TRIPLE_TERMS {
            Some(message("triple terms", MOST_TRIPLE_TERMS))
        } else {
            None
        }
    }

    /// The byte at a position, or a line feed past the end.
    fn byte(&self, position: usize) -> u8 {
        self.text.get(position).copied().unwrap_or(b'\n')
    }

    /// Ends an unclosed token with the line that holds `position`.
    fn unclosed(&mut self, token: Token, position: usize) -> (Token, usize) {
        let end = line_end(self.text, position.min(self.text.len()));
        self.needs_more_text |= end == self.text.len();
        (token, end)
    }

    fn iri(&mut self, start: usize) -> (Token, usize) {
        let inside = &self.text[start + 1..];
        let len = memchr3(b'>', b'\n', b'\r', inside).unwrap_or(inside.len());
        // IRIs in real dumps hold spaces and `<`, but a `<` after a space starts the next term.
        let follows_space =
            |offset: usize| offset > 0 && matches!(inside[offset - 1], b' ' | b'\t');
        if inside.get(len) == Some(&b'>') && !memchr_iter(b'<', &inside[..len]).any(follows_space) {
            (Token::Iri, start + len + 2)
        } else {
            self.unclosed(Token::Unclosed, start)
        }
    }

    fn string(&mut self, start: usize, quote: u8) -> (Token, usize) {
        if self.text[start..].starts_with(&[quote; 3]) {
            return self.long_string(start, quote);
        }
        let mut position = start + 1;
        while let Some(offset) = memchr3(quote, b'\n', b'\r', &self.text[position..]) {
            position += offset;
            if self.text[position] != quote {
                break;
            }
            if !quotes::is_escaped(self.text, position) {
                return (Token::String, position + 1);
            }
            position += 1;
        }
        let broken = BrokenString::starting_at(self.text, start);
        self.needs_more_text |= broken.needs_more_text;
        match broken.end {
            Some(end) => (Token::BrokenString, end),
            None => self.unclosed(Token::Unclosed, position),
        }
    }

    fn long_string(&mut self, start: usize, quote: u8) -> (Token, usize) {
        let text = self.text;
        let mut position = start + 3;
        while let Some(offset) = text.get(position..).and_then(|tail| memchr2(quote, b'\\', tail)) {
            position += offset;
            if !text[position..].starts_with(&[quote; 3]) {
                // A backslash takes the next byte with it.
                position += if text[position] == quote { 1 } else { 2 };
                continue;
            }
            let is_on_one_line = || line_end(&text[..position], start) == position;
            if self.may_follow_literal(position + 3) || is_on_one_line() {
                return (Token::String, position + 3);
            }
            // These quotes open a later literal, so the ones at `start` were never closed.
            return self.unclosed(Token::UnclosedLong, start);
        }
        self.needs_more_text = true;
        self.unclosed(Token::UnclosedLong, start)
    }

    /// Whether the text from `position` on may follow a literal. Within a list, any term may.
    fn may_follow_literal(&self, position: usize) -> bool {
        let next = self.text[position..].trim_ascii_start().first();
        self.open_lists > 0 || next.is_none_or(|byte| b".;,])}>#~@^{|".contains(byte))
    }

    fn word_end(&self, start: usize) -> usize {
        match self.text[start] {
            b'@' => self.tag_or_number_end(start, false),
            b'+' | b'-' | b'.' | b'0'..=b'9' => self.tag_or_number_end(start, true),
            _ => self.name_end(start),
        }
    }

    /// The end of a number, or of a word that starts with `@`.
    fn tag_or_number_end(&self, start: usize, is_number: bool) -> usize {
        let is_decimal_point = |dot: usize| {
            let following = [self.byte(dot + 1), self.byte(dot + 2)];
            is_number
                && matches!(following, [b'0'..=b'9', _] | [b'e' | b'E', b'0'..=b'9' | b'+' | b'-'])
        };
        let mut end = start + 1;
        while matches!(self.byte(end), b'+' | b'-')
            || self.byte(end).is_ascii_alphanumeric()
            || self.byte(end) == b'.' && is_decimal_point(end)
        {
            end += 1;
        }
        end
    }

    /// The end of a name. It may have dots inside, but those at its end are not part of it.
    fn name_end(&self, start: usize) -> usize {
        let mut position = start + 1;
        let mut end = position;
        loop {
            match self.byte(position) {
                b'.' => {
                    position += 1;
                    continue;
                }
                b'\\' if !self.byte(position + 1).is_ascii_whitespace() => position += 2,
                byte if ENDS_WORD[usize::from(byte)] => return end,
                _ => position += 1,
            }
            end = position;
        }
    }
}

impl Iterator for Lexer<'_> {
    type Item = (Token, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.text.get(self.position)? {
                b' ' | b'\t' => self.position += 1,
                b'#' => self.position = line_end(self.text, self.position),
                _ => break,
            }
        }
        let start = self.position;
        let (token, end) = match (self.text[start], self.byte(start + 1)) {
            (b'\n' | b'\r', _) => (Token::Newline, after_line_end(self.text, start)),
            (b'<', b'<') => {
                self.open_triple_terms += 1;
                (Token::Open, start + 2)
            }
            (b'>', b'>') => {
                self.open_triple_terms = self.open_triple_terms.saturating_sub(1);
                (Token::Close, start + 2)
            }
            (b'<', _) => self.iri(start),
            (quote @ (b'"' | b'\''), _) => self.string(start, quote),
            (byte @ (b'[' | b'('), _) | (byte @ b'{', b'|') => {
                self.open_brackets += 1;
                self.open_lists += usize::from(byte == b'(');
                (Token::Open, start + 1 + usize::from(byte == b'{'))
            }
            (byte @ (b']' | b')'), _) | (byte @ b'|', b'}') => {
                self.open_brackets = self.open_brackets.saturating_sub(1);
                self.open_lists = self.open_lists.saturating_sub(usize::from(byte == b')'));
                (Token::Close, start + 1 + usize::from(byte == b'|'))
            }
            (b'{', _) => (Token::GraphOpen, start + 1),
            (b'}', _) => (Token::GraphClose, start + 1),
            (b';' | b',', _) => (Token::Separator, start + 1),
            (b'.', next) if !next.is_ascii_digit() => (Token::Dot, start + 1),
            (b'>' | b'|' | b'~' | b'^' | b'\\', _) => (Token::Other, start + 1),
            _ => (Token::Word, self.word_end(start)),
        };
        self.position = end;
        Some((token, start..end))
    }
}

/// What the text says of a quote that its line does not close.
///
/// Either its writer broke a short string over lines, which can be mended, or the quote is never
/// closed. The next quote tells which: it either closes this string, or opens another.
///
/// ```text
/// :a :p "broken         :a :p "never closed .
/// over lines" .         :b :p "another" .
/// ```
#[derive(Default)]
pub(in crate::read) struct BrokenString {
    /// Where the string ends, if a later line closes it.
    pub end: Option<usize>,
    /// Whether `end` might be different if the text went on.
    pub needs_more_text: bool,
}

impl BrokenString {
    /// Judges the quote at the position `opening`.
    pub fn starting_at(text: &[u8], opening: usize) -> Self {
        if !quotes::may_open(text, opening) {
            return Self::default();
        }
        let limit = opening + LONGEST_BROKEN_STRING;
        let Some(closing) = quotes::next_quote(text, opening, limit) else {
            return Self { end: None, needs_more_text: text.len() < limit };
        };
        let end = closing + 1;
        let is_closed =
            quotes::may_follow_string(&text[end..]) && !leaves_quote_unpaired(text, closing);
        let next_token = text.len() - text[end..].trim_ascii_start().len();
        Self {
            end: is_closed.then_some(end),
            needs_more_text: line_end(text, next_token) == text.len(),
        }
    }
}

/// Whether taking the quote at `closing` for the end of a string leaves a later quote of its line
/// without a partner. The first quote of the string `", "` looks like a closing one, and only the
/// second shows that it is not. A quote that may open another broken string does not count.
fn leaves_quote_unpaired(text: &[u8], closing: usize) -> bool {
    let up_to_line_end = &text[..line_end(text, closing + 1)];
    let is_unpaired = |quote: usize| {
        !quotes::may_open(text, quote)
            || quotes::may_open(text, closing) && quotes::may_close(up_to_line_end, quote)
    };
    Lexer::new(up_to_line_end, closing + 1)
        .any(|(token, range)| token == Token::Unclosed && is_unpaired(range.start))
}

/// Whether a word is the keyword of a directive, with or without its `@`.
pub(in crate::read) fn is_directive(word: &[u8]) -> bool {
    let word = word.strip_prefix(b"@").unwrap_or(word);
    [&b"prefix"[..], b"base", b"version"].iter().any(|keyword| word.eq_ignore_ascii_case(keyword))
}

/// Whether a line changes the meaning of those after it, which only Turtle and TriG allow. It does
/// if it is a directive, or leaves a long string, a graph or a statement open.
pub(in crate::read) fn opens_turtle(line: &[u8]) -> bool {
    let tokens = || Lexer::new(line, 0);
    if tokens().next().is_some_and(|(_, word)| is_directive(&line[word])) {
        return tokens().any(|(token, _)| token == Token::Iri);
    }
    match tokens().last() {
        Some((Token::UnclosedLong | Token::GraphOpen, _)) => true,
        Some((Token::Separator | Token::Open, _)) => matches!(line[0], b'<' | b'_' | b'['),
        _ => false,
    }
}
