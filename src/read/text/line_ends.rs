//! Finds and counts the ends of lines. A line ends in LF, in CRLF, or in a CR alone.

use memchr::{memchr_iter, memchr2};

/// Where the line that holds `position` ends, before its LF, CRLF or CR.
pub(in crate::read) fn line_end(text: &[u8], position: usize) -> usize {
    memchr2(b'\n', b'\r', &text[position..]).map_or(text.len(), |offset| position + offset)
}

/// The start of the line after the one that ends at `end`.
pub(in crate::read) fn after_line_end(text: &[u8], end: usize) -> usize {
    let terminator_len = if text[end..].starts_with(b"\r\n") { 2 } else { 1 };
    text.len().min(end + terminator_len)
}

/// How many line ends the text holds.
pub(in crate::read) fn count_lines(text: &[u8]) -> u64 {
    let line_feeds = memchr_iter(b'\n', text).count();
    let lone_returns =
        memchr_iter(b'\r', text).filter(|&position| text.get(position + 1) != Some(&b'\n')).count();
    (line_feeds + lone_returns) as u64
}
