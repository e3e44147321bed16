//! The fixed-size records that frame a segment file. The [parent module](super) shows the layout.
//!
//! These structs are written to disk as they lie in memory, so their fields must not change.

use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::xxh3_64;

pub(super) const MAGIC: [u8; 8] = *b"STATIX\r\n";
/// The format version that is written. All earlier versions can be read.
pub(super) const VERSION: u32 = 3;
/// Sections start at a multiple of this many bytes, so that they can be cast to slices in place.
pub(super) const ALIGNMENT: usize = 16;
/// A section is hashed this many bytes at a time. The checksum does not depend on this number.
pub(super) const CHECKSUM_STEP_BYTES: usize = 1 << 20;

/// The first bytes of a segment.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    pub magic: [u8; 8],
    pub version: u32,
    /// The version with its bits inverted, so that a damaged header is not taken for a newer one.
    pub inverted_version: u32,
}

impl Header {
    pub fn new(version: u32) -> Self {
        Self { magic: MAGIC, version, inverted_version: !version }
    }
}

/// A range of bytes in a segment, and their XXH3 checksum.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Extent {
    pub offset: u64,
    pub len: u64,
    pub(super) checksum: u64,
}

impl Extent {
    /// Describes `bytes`, which lie at `offset` in the file.
    pub fn new(offset: u64, bytes: &[u8]) -> Self {
        Self { offset, len: bytes.len() as u64, checksum: xxh3_64(bytes) }
    }
}

/// The last bytes of a segment.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Trailer {
    pub file_len: u64,
    /// Where the table of sections is. The table is an array of one [`Extent`] for each section.
    pub table: Extent,
}
