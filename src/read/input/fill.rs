//! Fills a buffer from a stream or from a place in a file, and repeats reads that come back short.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::FileExt;

pub(in crate::read) const CACHE_LINE: usize = 64;
/// The room that is offered to the first read into an empty buffer.
const FIRST_READ: usize = 8192;

/// Appends to `buffer` until it has `len` bytes. Returns whether the input ended before that. After
/// an error, the buffer may end in zeros that were not read.
pub(in crate::read) fn fill(
    input: &mut dyn Read,
    buffer: &mut Vec<u8>,
    len: usize,
) -> io::Result<bool> {
    let mut filled = buffer.len();
    buffer.reserve_exact(len.saturating_sub(filled));
    while filled < len {
        // The room grows in steps. This runs for each member of an archive, most of which are short,
        // and zeroing all `len` bytes for each would take noticeable time.
        let room = len.min(4 * filled + FIRST_READ);
        buffer.resize(room.max(buffer.len()), 0);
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

/// Reads from `offset` until `buffer` is full or the file ends. Returns the number of bytes read.
pub(in crate::read) fn fill_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match file.read_at(&mut buffer[filled..], offset + filled as u64) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// How many bytes to skip at the start of `buffer`, so that the address there and the `offset` in
/// the file are equal modulo a cache line. The kernel then copies several times faster. The buffer
/// needs [`CACHE_LINE`] spare bytes for this.
pub(in crate::read) fn shift_to_align(buffer: &[u8], offset: u64) -> usize {
    (offset as usize).wrapping_sub(buffer.as_ptr().addr()) % CACHE_LINE
}
