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

/// Notes what stands outside all objects.
#[derive(Default)]
pub(super) struct TopLevel {
    /// The depth of the open object, if any.
    object: Option<usize>,
    has_value: bool,
    /// As where each line is a document.
    pub has_several: bool,
    pub has_nested_arrays: bool,
}

impl TopLevel {
    /// Takes a byte before `nesting` does, and returns whether it belongs to an object.
    #[inline]
    pub fn step(&mut self, byte: u8, nesting: &Nesting) -> bool {
        self.object.take_if(|&mut depth| nesting.depth == depth);
        if self.object.is_none() && !nesting.in_string && matches!(byte, b'{' | b'[' | 0x1e) {
            self.has_several |= nesting.depth == 0
                && (std::mem::replace(&mut self.has_value, true) || byte == 0x1e);
            self.has_nested_arrays |= nesting.depth > 0 && byte == b'[';
            self.object = (byte == b'{').then_some(nesting.depth);
        }
        self.object.is_some()
    }
}

/// Hands on the objects that no other holds as one array, with every line end. Whatever else stands
/// between them stays, for the parser to refuse.
pub(super) fn flatten<E>(
    text: &[u8],
    mut put: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let (mut nesting, mut top, mut copied, mut separator) =
        (Nesting::default(), TopLevel::default(), 0, &b""[..]);
    put(b"[")?;
    for (at, &byte) in text.iter().enumerate() {
        let inside = top.step(byte, &nesting);
        if top.object == Some(nesting.depth) {
            put(&text[copied..at]).and_then(|()| put(std::mem::replace(&mut separator, b",")))?;
            copied = at;
        } else if !inside && !nesting.in_string && b"[],\x1e".contains(&byte) {
            put(&text[copied..at])?;
            copied = at + 1;
        }
        nesting.step(byte);
    }
    put(&text[copied..]).and_then(|()| put(b"]"))
}
