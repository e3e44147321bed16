//! Cuts text into blocks that can be parsed apart: streams in order, plain files by byte range.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::FileExt;

use memchr::{memchr2, memmem, memrchr2};

use super::block::{BLOCK_SIZE, Payload};
use super::lines::scan::{after_line_end, line_end};
use super::schedule::emitter::{Emitter, Halt, Oversize};
use super::text::lexer::opens_turtle;
use super::turtle;
use super::turtle::Context;

pub(super) const CACHE_LINE: usize = 64;

/// Makes the block of the text up to a cut.
pub(super) type Wrap = Box<dyn FnOnce(Vec<u8>) -> Payload>;

pub(super) trait Cutter {
    /// Finds the end of the last whole statement in `text`, which is all that is left if `last`.
    /// Returns it with a way to make the block, or `None` if more text is needed.
    /// It may rewrite the text.
    fn cut(&mut self, text: &mut Vec<u8>, last: bool) -> Option<(usize, Wrap)>;
}

/// Cuts the Turtle family. A document that starts as lines may go on as Turtle.
pub(super) enum TextCutter {
    Lines { then_turtle: Option<Context> },
    Turtle(Context),
}

impl Cutter for TextCutter {
    fn cut(&mut self, text: &mut Vec<u8>, last: bool) -> Option<(usize, Wrap)> {
        match self {
            Self::Lines { then_turtle } => {
                // A CR at the very end may be half of a CRLF.
                let settled = text.strip_suffix(b"\r").unwrap_or(text);
                let end = if last { text.len() } else { memrchr2(b'\n', b'\r', settled)? + 1 };
                let turtle = then_turtle.as_ref().and_then(|_| turtle_start(&text[..end]));
                if let Some(context) = then_turtle.take_if(|_| turtle.is_some()) {
                    *self = Self::Turtle(context);
                }
                Some((turtle.unwrap_or(end), Box::new(Payload::Lines)))
            }
            Self::Turtle(context) => {
                let find_end =
                    |own: &mut _| if last { Some(text.len()) } else { turtle::cut(own, text) };
                turtle_block(context, find_end, 0, last)
            }
        }
    }
}

/// The end of a block of Turtle, and a way to make it from a buffer that has it from `start` on.
pub(super) fn turtle_block(
    context: &mut Context,
    find_end: impl FnOnce(&mut Context) -> Option<usize>,
    start: usize,
    last: bool,
) -> Option<(usize, Wrap)> {
    let before = context.clone();
    let end = find_end(context)?;
    context.serial += 1;
    let wrap: Wrap = match context.too_large() {
        Some(reason) => Box::new(|_| Payload::Refusal(reason)),
        None => Box::new(move |text| Payload::Turtle { text, start, context: before, last }),
    };
    Some((end, wrap))
}

/// The start of the first line that makes those after it Turtle. It runs on the thread that reads
/// a stream, so it looks closely only at lines with long quotes or an unusual first or last byte.
fn turtle_start(text: &[u8]) -> Option<usize> {
    let long_quotes = |from: usize| {
        let found = [b"\"\"\"", b"'''"].map(|quotes| memmem::find(&text[from..], quotes));
        found.map(|offset| offset.map_or(usize::MAX, |offset| from + offset))
    };
    let (mut quotes, mut start) = (long_quotes(0), 0);
    while start < text.len() {
        let end = line_end(text, start);
        let line = &text[start..end];
        let quoted = quotes[0].min(quotes[1]) < end;
        if (quoted || !matches!(line, [b'<' | b'_', .., b'.'])) && opens_turtle(line) {
            return Some(start);
        }
        start = after_line_end(text, end);
        for (next, pattern) in quotes.iter_mut().zip([b"\"\"\"", b"'''"]).filter(|_| quoted) {
            if *next < start {
                *next = memmem::find(&text[start..], pattern).map_or(usize::MAX, |at| start + at);
            }
        }
    }
    None
}

/// Reads until `buffer` has `len` bytes, and says whether the input ended first.
pub(super) fn fill(input: &mut dyn Read, buffer: &mut Vec<u8>, len: usize) -> io::Result<bool> {
    let mut filled = buffer.len();
    buffer.reserve_exact(len.saturating_sub(filled));
    while filled < len {
        // Most members of an archive are short, and zeroing a whole block for each would show.
        buffer.resize(len.min(4 * filled + 8192).max(buffer.len()), 0);
        match input.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    buffer.truncate(filled);
    Ok(filled < len)
}

/// Emits a block. A refusal ends its document.
pub(super) fn hand_on(
    content: Payload,
    oversize: &Oversize,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let is_refusal = matches!(content, Payload::Refusal(_));
    emitter.emit(content, oversize.is_held() || is_refusal)?;
    if is_refusal { Err(Halt::Refused) } else { Ok(()) }
}

/// Lets a statement go on beyond `len` bytes, and returns the length at which to seek its end again.
pub(super) fn grow(
    len: usize,
    oversize: &mut Oversize,
    emitter: &mut dyn Emitter,
) -> Result<usize, Halt> {
    if let Err(reason) = oversize.admit(len, emitter.shared()) {
        hand_on(Payload::Refusal(reason), oversize, emitter)?;
    }
    Ok(len + BLOCK_SIZE.max(len / 8))
}

/// Cuts a stream into blocks.
pub(super) fn stream(
    input: &mut dyn Read,
    cutter: &mut dyn Cutter,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let mut buffer = emitter.buffer();
    let mut oversize = Oversize::default();
    let (mut len, mut ended) = (BLOCK_SIZE, false);
    loop {
        let last = ended || fill(input, &mut buffer, len)?;
        let Some((end, wrap)) = cutter.cut(&mut buffer, last) else {
            len = grow(buffer.len(), &mut oversize, emitter)?;
            continue;
        };
        let mut rest = emitter.buffer();
        rest.extend_from_slice(&buffer[end..]);
        buffer.truncate(end);
        hand_on(wrap(std::mem::replace(&mut buffer, rest)), &oversize, emitter)?;
        if last && buffer.is_empty() {
            return Ok(());
        }
        (len, oversize, ended) = (BLOCK_SIZE, Oversize::default(), last);
    }
}

/// Where in `buffer` to put a file's bytes from `offset` on, within the first `CACHE_LINE`. The kernel
/// copies several times faster where source and target are aligned alike.
pub(super) fn shift_to_align(buffer: &[u8], offset: u64) -> usize {
    (offset as usize).wrapping_sub(buffer.as_ptr().addr()) % CACHE_LINE
}

/// Reads from `offset` until `buffer` is full or the file ends, and returns how much that is.
pub(super) fn fill_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match file.read_at(&mut buffer[filled..], offset + filled as u64)? {
            0 => break,
            count => filled += count,
        }
    }
    Ok(filled)
}

/// Reads the lines that start in a block's range of a file, and returns where they are in
/// `buffer`. `admit` may refuse to let the buffer grow.
pub(super) fn load_range(
    file: &File,
    origin: u64,
    start: u64,
    buffer: &mut Vec<u8>,
    mut admit: impl FnMut(usize) -> Result<(), String>,
) -> io::Result<Result<std::ops::Range<usize>, (usize, String)>> {
    // The byte before the range says whether a line starts with it.
    let before = usize::from(start > origin);
    let (offset, boundary) = (start - before as u64, BLOCK_SIZE + before - 1);
    let (mut filled, mut len) = (0, BLOCK_SIZE + 4096);
    buffer.resize(buffer.len().max(len + CACHE_LINE), 0);
    let shift = shift_to_align(buffer, offset);
    loop {
        if buffer.len() < shift + len {
            buffer.reserve_exact(shift + len - buffer.len());
            buffer.resize(shift + len, 0);
        }
        let searched = boundary.max(filled.max(1) - 1);
        filled += fill_at(file, &mut buffer[shift + filled..shift + len], offset + filled as u64)?;
        let text = &buffer[shift..shift + filled];
        let first = match memchr2(b'\n', b'\r', &text[..filled.min(boundary)]) {
            _ if before == 0 => 0,
            Some(end) => after_line_end(text, end),
            None => return Ok(Ok(0..0)),
        };
        if first > boundary {
            return Ok(Ok(0..0));
        }
        let end = line_end(text, searched.min(filled));
        if filled < len || end + 1 < filled {
            return Ok(Ok(shift + first..shift + after_line_end(text, end)));
        }
        if let Err(reason) = admit(filled - boundary) {
            return Ok(Err((
                super::lines::scan::count_lines(&text[first..boundary]) as usize,
                reason,
            )));
        }
        len += BLOCK_SIZE.max(len / 8);
    }
}
