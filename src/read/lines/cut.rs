//! Cuts a stream of N-Triples or N-Quads at line ends, into blocks that can be parsed apart.
//!
//! N-Triples is a subset of Turtle, so a document that starts as lines may go on as Turtle. The
//! cutter can watch for the first line that shows this, and cut the remainder as Turtle.

use fearless_simd::{Level, dispatch};
use memchr::{memmem, memrchr2};

use crate::read::cut::{Cut, Cutter};
use crate::read::payload::Payload;
use crate::read::text::lexer::opens_turtle;
use crate::read::text::line_ends::{after_line_end, line_end};
use crate::read::turtle::TurtleCutter;

const LONG_QUOTES: [&[u8]; 2] = [b"\"\"\"", b"'''"];

pub(in crate::read) struct LineCutter {
    /// The cutter to switch to, or `None` if the text is not watched for Turtle.
    turtle: Option<TurtleCutter>,
    has_switched: bool,
}

impl LineCutter {
    pub fn new(turtle: Option<TurtleCutter>) -> Self {
        Self { turtle, has_switched: false }
    }
}

impl Cutter for LineCutter {
    fn cut(&mut self, text: &mut Vec<u8>, is_last: bool) -> Option<Cut> {
        if self.has_switched
            && let Some(turtle) = &mut self.turtle
        {
            return turtle.cut(text, is_last);
        }
        // A CR at the very end may be half of a CRLF.
        let settled = text.strip_suffix(b"\r").unwrap_or(text);
        let mut end = if is_last { text.len() } else { memrchr2(b'\n', b'\r', settled)? + 1 };
        if self.turtle.is_some()
            && let Some(start) = turtle_start(&text[..end])
        {
            self.has_switched = true;
            end = start;
        }
        Some(Cut { end, make_payload: Box::new(Payload::Lines) })
    }
}

/// The start of the first line that makes those after it Turtle.
///
/// This runs on the one thread that reads the stream, so it must be cheap. It lexes only the lines
/// that have triple quotes, or an unusual first or last byte.
fn turtle_start(text: &[u8]) -> Option<usize> {
    if dispatch!(Level::new(), _ => has_only_plain_lines(text)) {
        return None;
    }
    let find = |quotes: &[u8], from: usize| {
        memmem::find(&text[from..], quotes).map_or(usize::MAX, |offset| from + offset)
    };
    let mut next_long_quotes = LONG_QUOTES.map(|quotes| find(quotes, 0));
    let mut start = 0;
    while start < text.len() {
        let end = line_end(text, start);
        let line = &text[start..end];
        let has_long_quotes = next_long_quotes.iter().any(|&position| position < end);
        if (has_long_quotes || !matches!(line, [b'<' | b'_', .., b'.'])) && opens_turtle(line) {
            return Some(start);
        }
        start = after_line_end(text, end);
        if has_long_quotes {
            for (position, quotes) in next_long_quotes.iter_mut().zip(LONG_QUOTES) {
                if *position < start {
                    *position = find(quotes, start);
                }
            }
        }
    }
    None
}

/// Whether each line starts with `<` or `_` and ends with a dot and a line feed, and none has
/// triple quotes. The loop has no branch, so that the compiler turns it into vector instructions.
#[inline(always)]
fn has_only_plain_lines(text: &[u8]) -> bool {
    let [b'<' | b'_', .., b'.', b'\n'] = text else { return false };
    let mut is_unusual = false;
    for ((&before, &byte), &after) in text.iter().zip(&text[1..]).zip(&text[2..]) {
        let is_plain_break = (before == b'.') & ((after == b'<') | (after == b'_'));
        let is_quote = (byte == b'"') | (byte == b'\'');
        is_unusual |= (byte == b'\n') & !is_plain_break
            | (byte == b'\r')
            | is_quote & (before == byte) & (after == byte);
    }
    !is_unusual
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_lines_are_told_from_all_others() {
        let mut random = fastrand::Rng::with_seed(1);
        let pieces = [".\n<", ".\n_", "a", "a", "\"", "'", "\n", "\r", ".", "<"];
        let mut plain_count = 0;
        for _ in 0..5000 {
            let middle: String =
                (0..random.usize(..8)).map(|_| pieces[random.usize(..10)]).collect();
            let text = format!("<{middle}.\n");
            let is_plain = |line: &str| {
                matches!(line.as_bytes(), [b'<' | b'_', .., b'.'])
                    && !["\"\"\"", "'''", "\r"].iter().any(|odd| line.contains(odd))
            };
            let expected = text.split_terminator('\n').all(is_plain);
            assert_eq!(has_only_plain_lines(text.as_bytes()), expected, "{text:?}");
            plain_count += usize::from(expected);
        }
        assert!(plain_count > 1000);
    }
}
