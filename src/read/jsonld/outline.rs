//! Finds the extent of JSON values without parsing them. What it cannot follow is left to the
//! parser, which says what is wrong.

use std::ops::Range;

/// Follows the nesting of JSON text.
#[derive(Default)]
pub(super) struct Nesting {
    pub depth: usize,
    pub in_string: bool,
    escaped: bool,
}

impl Nesting {
    #[inline]
    pub fn step(&mut self, byte: u8) {
        if self.in_string {
            self.in_string = self.escaped || byte != b'"';
            self.escaped = !self.escaped && byte == b'\\';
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

pub(super) fn trimmed(text: &[u8], range: Range<usize>) -> Range<usize> {
    let rest = text[range.clone()].trim_ascii_start();
    let start = range.end - rest.len();
    start..start + rest.trim_ascii_end().len()
}

/// The parts of a range between its outermost `separator`s.
pub(super) fn parts(
    text: &[u8],
    range: Range<usize>,
    separator: u8,
) -> impl Iterator<Item = Range<usize>> {
    let mut next = Some(range.start);
    std::iter::from_fn(move || {
        let (start, mut nesting) = (next?, Nesting::default());
        let len = text[start..range.end].iter().position(|&byte| {
            nesting.step(byte);
            byte == separator && nesting.depth == 0 && !nesting.in_string
        });
        next = len.map(|len| start + len + 1);
        Some(trimmed(text, start..len.map_or(range.end, |len| start + len)))
    })
}

/// The key of an object's member, and where its value is.
pub(super) fn member(text: &[u8], range: Range<usize>) -> Option<(String, Range<usize>)> {
    let key = parts(text, range.clone(), b':').next()?;
    let colon = trimmed(text, key.end..range.end).start;
    let value = trimmed(text, (colon + 1).min(range.end)..range.end);
    Some((serde_json::from_slice(&text[key]).ok()?, value))
}
