//! Cuts a stream of N-Triples or N-Quads at line ends, into blocks that can be parsed apart.
//!
//! N-Triples is a subset of Turtle, so a document that starts as lines may go on as Turtle. The
//! cutter can watch for the first line that shows this, and cut the remainder as Turtle.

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
