//! A common view of the compressed formats that consist of independent parts.
//!
//! A *unit* is a part that decodes without those before it: a bzip2 block, a gzip member or a zstd
//! frame. Its *position* is where it starts in the file, in bits for bzip2 and else in bytes.

use std::io::{self, Read};

use super::split_boundary::Checksums;

/// A decoder that stops at the end of each unit.
pub(super) trait Units {
    /// Starts the next unit and returns its position, or returns `None` at the end of the input.
    fn next_unit(&mut self) -> io::Result<Option<u64>>;

    /// Reads on in the current unit, and returns 0 at its end.
    fn read_unit(&mut self, buffer: &mut [u8]) -> io::Result<usize>;

    /// The combined checksums of the units before the current one. Only bzip2 has such.
    fn checksums(&self) -> Checksums {
        Checksums::default()
    }
}

/// Reads the text of all units, one after another.
pub(super) struct Concatenated<U> {
    pub units: U,
}

impl<U: Units> Read for Concatenated<U> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.units.read_unit(buffer)?;
            if count > 0 || buffer.is_empty() || self.units.next_unit()?.is_none() {
                return Ok(count);
            }
        }
    }
}
