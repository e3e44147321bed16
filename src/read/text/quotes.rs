//! Judges from the bytes around a quote whether it opens or closes a string of Turtle.
//!
//! The lexer needs this for a quote that its line does not close. See
//! [`BrokenString`](super::lexer::BrokenString).

/// How far the closing quote of a string that is broken over lines may be from its opening quote.
pub(in crate::read) const LONGEST_BROKEN_STRING: usize = 64 << 10;

/// Whether an odd number of backslashes stands before the byte at `position`.
#[inline]
pub(in crate::read) fn is_escaped(text: &[u8], position: usize) -> bool {
    text[..position].iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1
}

/// Whether the quote at `position` stands where an object may start, and so not within a word.
pub(super) fn may_open(text: &[u8], position: usize) -> bool {
    text[..position].last().is_some_and(|before| b" \t\r\n,>".contains(before))
}

/// Whether the quote at `position` is followed by the end of `line`, or by what may follow a
/// string.
pub(super) fn may_close(line: &[u8], position: usize) -> bool {
    let following = &line[position + 1..];
    following.trim_ascii().is_empty() || may_follow_string(following)
}

/// Whether a text starts with a language tag, a datatype, or punctuation that ends an object.
pub(super) fn may_follow_string(following: &[u8]) -> bool {
    match following {
        [b'@', letter, ..] => letter.is_ascii_alphabetic(),
        [b'^', b'^', ..] => true,
        _ => match following.trim_ascii_start() {
            [b'.', next, ..] => next.is_ascii_whitespace() || b"#}".contains(next),
            [b'.' | b';' | b',' | b']' | b')' | b'}', ..] => true,
            _ => false,
        },
    }
}

/// The next quote before `limit` that is of the same kind as that at `opening`, and not escaped.
pub(super) fn next_quote(text: &[u8], opening: usize, limit: usize) -> Option<usize> {
    memchr::memchr_iter(text[opening], &text[opening + 1..limit.min(text.len())])
        .map(|offset| opening + 1 + offset)
        .find(|&position| !is_escaped(text, position))
}
