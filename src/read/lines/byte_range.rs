//! Loads the lines that start within one byte range of an uncompressed file.
//!
//! The file is divided into ranges of [`BLOCK_SIZE`] bytes without being read. A line belongs to
//! the range that holds its first byte. So a range passes over the end of the line that it starts
//! in, and reads on past its own end to finish its last line.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use memchr::memchr2;

use crate::read::block::BLOCK_SIZE;
use crate::read::input::fill::{CACHE_LINE, fill_at, shift_to_align};
use crate::read::text::line_ends::{after_line_end, count_lines, line_end};

/// How much the first read takes beyond the range, in the hope that the last line ends there.
const OVERHANG: usize = 4096;

/// The [`BLOCK_SIZE`] bytes of a file from `start` on.
pub(in crate::read) struct ByteRange {
    pub file: Arc<File>,
    /// Where the file's first line starts, which is after any byte-order mark.
    pub text_start: u64,
    pub start: u64,
}

pub(in crate::read) enum Loaded {
    /// Where in the buffer the lines are.
    Lines(Range<usize>),
    /// The last line is too long. It is counted from 0 within the range.
    TooLong { line: u64, reason: String },
}

impl ByteRange {
    /// Reads the lines into `buffer`. Before the buffer grows for a long last line, `admit` gets
    /// the length of that line beyond the range, and may refuse it.
    pub fn load(
        &self,
        buffer: &mut Vec<u8>,
        mut admit: impl FnMut(usize) -> Result<(), String>,
    ) -> io::Result<Loaded> {
        // The byte before the range is read too, as it says whether a line starts with the range.
        let lookbehind = usize::from(self.start > self.text_start);
        let offset = self.start - lookbehind as u64;
        // The positions below count from `offset`.
        let last_in_range = BLOCK_SIZE + lookbehind - 1;
        let mut filled = 0;
        let mut wanted = BLOCK_SIZE + OVERHANG;
        buffer.resize(buffer.len().max(wanted + CACHE_LINE), 0);
        let shift = shift_to_align(buffer, offset);
        loop {
            if buffer.len() < shift + wanted {
                buffer.reserve_exact(shift + wanted - buffer.len());
                buffer.resize(shift + wanted, 0);
            }
            let search_from = last_in_range.max(filled.max(1) - 1);
            let unfilled = &mut buffer[shift + filled..shift + wanted];
            filled += fill_at(&self.file, unfilled, offset + filled as u64)?;
            let text = &buffer[shift..shift + filled];

            let first_line = if lookbehind == 0 {
                Some(0)
            } else {
                let in_range = &text[..filled.min(last_in_range)];
                memchr2(b'\n', b'\r', in_range).map(|end| after_line_end(text, end))
            };
            let Some(first_line) = first_line.filter(|&start| start <= last_in_range) else {
                return Ok(Loaded::Lines(0..0));
            };
            let end = line_end(text, search_from.min(filled));
            let has_file_ended = filled < wanted;
            // A line end in the last byte may be the first half of a CRLF.
            if has_file_ended || end + 1 < filled {
                return Ok(Loaded::Lines(shift + first_line..shift + after_line_end(text, end)));
            }
            if let Err(reason) = admit(filled - last_in_range) {
                let line = count_lines(&text[first_line..last_in_range]);
                return Ok(Loaded::TooLong { line, reason });
            }
            wanted += BLOCK_SIZE.max(wanted / 8);
        }
    }
}
