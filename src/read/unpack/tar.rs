//! Recognises a tar archive, and visits its files in order with the `tar` crate.
//!
//! An archive is a series of 512-byte blocks: each member has a header block and then its content,
//! and blocks of zeros end the archive.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use crate::read::compression::errors::explain;
use crate::read::schedule::halt::Halt;

/// What messages call an archive.
const LAYER: &str = "tar archive";
const BLOCK_SIZE: usize = 512;

// Where a header has its fields.
const CHECKSUM_FIELD: Range<usize> = 148..156;
const TYPE_FIELD: usize = 156;
const MAGIC_FIELD: Range<usize> = 257..262;

/// The type of the header with which GNU tar labels a volume.
const VOLUME_LABEL: u8 = b'V';

/// The checksum is the sum of the header's bytes, with spaces in place of the checksum itself.
fn has_valid_checksum(header: &[u8]) -> bool {
    let sum: u32 = header[..CHECKSUM_FIELD.start]
        .iter()
        .chain(b"        ")
        .chain(&header[CHECKSUM_FIELD.end..])
        .map(|&byte| u32::from(byte))
        .sum();
    tar::Header::from_byte_slice(header).cksum().ok() == Some(sum)
}

/// The oldest kind of tar has no magic number, so a valid checksum counts too.
pub(super) fn is_tar(head: &[u8]) -> bool {
    head.get(..BLOCK_SIZE).is_some_and(|header| {
        header.contains(&0) && (&header[MAGIC_FIELD] == b"ustar" || has_valid_checksum(header))
    })
}

/// Stands between the input and the `tar` crate, and does two things that the crate does not.
///
/// - It fails if the input does not end in a block of zeros, as the archive is then truncated.
/// - It turns a volume label into zeros, since such a header has no size for the crate to parse.
struct Checked<R> {
    input: R,
    /// How many zeros the input so far ends in. Counting may stop once they fill a block.
    trailing_zeros: usize,
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // The crate asks for each header by itself. It must be read whole to be recognised.
        let may_be_header = buffer.len() == BLOCK_SIZE;
        let mut count = self.input.read(buffer)?;
        while may_be_header && (1..BLOCK_SIZE).contains(&count) {
            match self.input.read(&mut buffer[count..])? {
                0 => break,
                more => count += more,
            }
        }
        let last_block = buffer[..count].iter().rev().take(BLOCK_SIZE);
        let zeros = last_block.take_while(|&&byte| byte == 0).count();
        self.trailing_zeros = if zeros == count { self.trailing_zeros + zeros } else { zeros };
        let has_input_ended = count == 0 && !buffer.is_empty();
        if has_input_ended && self.trailing_zeros < BLOCK_SIZE {
            return Err(explain(ErrorKind::UnexpectedEof.into(), LAYER));
        }
        if may_be_header
            && count == BLOCK_SIZE
            && buffer[TYPE_FIELD] == VOLUME_LABEL
            && has_valid_checksum(buffer)
        {
            buffer.fill(0);
        }
        Ok(count)
    }
}

/// Calls `visit` with the path, the size and the content of each file in the archive.
pub(super) fn walk(
    input: &mut dyn Read,
    mut visit: impl FnMut(&[u8], u64, &mut dyn Read) -> Result<(), Halt>,
) -> Result<(), Halt> {
    let mut archive = tar::Archive::new(Checked { input, trailing_zeros: 0 });
    // Archives joined with `cat` go on after their zeros. Reading to the very end also makes a
    // decoder around the archive verify its checksum.
    archive.set_ignore_zeros(true);
    for entry in archive.entries()? {
        let mut entry = entry.map_err(|error| explain(error, LAYER))?;
        let kind = entry.header().entry_type();
        if kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse() {
            let path = entry.path_bytes().to_vec();
            visit(&path, entry.size(), &mut entry)?;
        }
    }
    Ok(())
}
