//! Walks the members of a tar archive.

use std::io::{self, ErrorKind, Read};

use crate::read::compression::format::explain;
use crate::read::schedule::emitter::Halt;

const LAYER: &str = "tar archive";
const BLOCK: usize = 512;

fn has_checksum(header: &[u8]) -> bool {
    let sum: u32 = header[..148]
        .iter()
        .chain(b"        ")
        .chain(&header[156..])
        .map(|&byte| u32::from(byte))
        .sum();
    tar::Header::from_byte_slice(header).cksum().ok() == Some(sum)
}

/// The oldest kind of tar has no magic, so the header's checksum decides.
pub(super) fn is_tar(head: &[u8]) -> bool {
    head.get(..BLOCK).is_some_and(|header| {
        header.contains(&0) && (&header[257..262] == b"ustar" || has_checksum(header))
    })
}

/// Does two things that the `tar` crate does not. It blanks the label of a volume, which has no size,
/// and fails at the end unless that is a block of zeros.
struct Checked<R> {
    input: R,
    zeros: usize,
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut count = self.input.read(buffer)?;
        // Headers are asked for one at a time.
        while buffer.len() == BLOCK && (1..BLOCK).contains(&count) {
            match self.input.read(&mut buffer[count..])? {
                0 => break,
                more => count += more,
            }
        }
        let zeros = buffer[..count].iter().rev().take(BLOCK).take_while(|&&byte| byte == 0).count();
        self.zeros = zeros + if zeros == count { self.zeros } else { 0 };
        if count == 0 && !buffer.is_empty() && self.zeros < BLOCK {
            return Err(explain(ErrorKind::UnexpectedEof.into(), LAYER));
        }
        if count == BLOCK && buffer.len() == BLOCK && buffer[156] == b'V' && has_checksum(buffer) {
            buffer.fill(0);
        }
        Ok(count)
    }
}

/// Visits each file with its path and its size.
pub(super) fn walk(
    input: &mut dyn Read,
    mut visit: impl FnMut(&[u8], u64, &mut dyn Read) -> Result<(), Halt>,
) -> Result<(), Halt> {
    let mut archive = tar::Archive::new(Checked { input, zeros: 0 });
    // Archives joined with `cat` go on after their zeros. It also has the checksums of the layers
    // around the archive verified, which stand at their very end.
    archive.set_ignore_zeros(true);
    for entry in archive.entries()? {
        let mut entry = entry.map_err(|error| explain(error, LAYER))?;
        let kind = entry.header().entry_type();
        if kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse() {
            let (path, size) = (entry.path_bytes().to_vec(), entry.size());
            visit(&path, size, &mut entry)?;
        }
    }
    Ok(())
}
