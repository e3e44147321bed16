//! Recognises a string in single quotes that runs over lines, as only one in triple quotes may.
//!
//! A quote that is never closed looks the same on its first line. What tells them apart is the next
//! quote: it either closes this string, or opens another.

use memchr::{memchr_iter, memrchr_iter};

use super::lexer::{Lexer, Token};
use crate::read::lines::scan::line_end;

const LONGEST: usize = 64 << 10;

/// What the text says of a quote that its line does not close.
#[derive(Default)]
pub(in crate::read) struct BrokenString {
    /// Where the string ends, if a later line closes it.
    pub end: Option<usize>,
    /// More text could change that.
    pub starved: bool,
}

fn is_escaped(text: &[u8], at: usize) -> bool {
    text[..at].iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1
}

/// Whether an object may start here, as it does not within a word.
fn may_open(text: &[u8], at: usize) -> bool {
    text[..at].last().is_some_and(|before| b" \t\r\n,>".contains(before))
}

fn may_follow_object(rest: &[u8]) -> bool {
    match rest {
        [b'@', letter, ..] => letter.is_ascii_alphabetic(),
        [b'^', b'^', ..] => true,
        _ => match rest.trim_ascii_start() {
            [b'.', next, ..] => next.is_ascii_whitespace() || b"#}".contains(next),
            [b'.' | b';' | b',' | b']' | b')' | b'}', ..] => true,
            _ => false,
        },
    }
}

impl BrokenString {
    /// `start` is the place of the quote.
    pub fn at(text: &[u8], start: usize) -> Self {
        if !may_open(text, start) {
            return Self::default();
        }
        let limit = start + LONGEST;
        let closing = memchr_iter(text[start], &text[start + 1..limit.min(text.len())])
            .map(|offset| start + 1 + offset)
            .find(|&at| !is_escaped(text, at));
        let Some(closing) = closing else { return Self { end: None, starved: text.len() < limit } };
        let end = closing + 1;
        let line = &text[..line_end(text, end)];
        // A string such as ", " starts with what may follow one. Its second quote is then left over,
        // and does not open another broken string.
        let may_close = |at: usize| {
            let rest = &line[at + 1..];
            rest.trim_ascii().is_empty() || may_follow_object(rest)
        };
        let is_left_over =
            |at: usize| !may_open(text, at) || may_open(text, closing) && may_close(at);
        let closes = may_follow_object(&text[end..])
            && !Lexer::new(line, end)
                .any(|(token, range)| token == Token::Unclosed && is_left_over(range.start));
        let next_token = text.len() - text[end..].trim_ascii_start().len();
        Self { end: closes.then_some(end), starved: line_end(text, next_token) == text.len() }
    }
}

/// The first quote from `from` on that may open such a string around `place`. It takes no lexing, so
/// the quote may also be part of something else.
pub(in crate::read) fn possible_start(text: &[u8], from: usize, place: usize) -> Option<usize> {
    let from = from.max(place.saturating_sub(LONGEST));
    let last = |quote: u8| {
        memrchr_iter(quote, &text[from..place])
            .map(|offset| from + offset)
            .find(|&at| !is_escaped(text, at))
    };
    let may_go_on = |&start: &usize| {
        let string = BrokenString::at(text, start);
        string.starved || string.end.is_some()
    };
    [b'"', b'\''].into_iter().filter_map(last).filter(may_go_on).min()
}
