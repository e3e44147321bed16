//! Checks that the splits of a compressed file, which were decoded apart, make up the whole file.
//!
//! A *split* is a byte range of the file. It decodes the *units* (bzip2 blocks, gzip members or
//! zstd frames) that start in it, and has to guess where the first one is. Afterwards it records a
//! [`SplitBoundary`]. If each split ends where the next one starts, no guess was wrong.
//!
//! These structs are stored as bytes, so the order and the types of their fields are fixed.

use bytemuck::{Pod, Zeroable};

/// The position of the unit after the last one.
pub(super) const END_OF_FILE: u64 = u64::MAX;

/// Which units one split has decoded. It is all zeros if there were none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct SplitBoundary {
    /// The position of the split's first unit.
    pub(super) start: u64,
    /// The position of the first unit after the split, or [`END_OF_FILE`].
    pub(super) end: u64,
    pub(super) checksums: Checksums,
}

/// What one split knows of the checksums of bzip2 streams.
///
/// A stream ends in a CRC that combines those of its blocks: for each block, rotate left by one bit
/// and XOR the block's CRC. A stream may span many splits, so each split combines its blocks, and
/// [`SplitBoundary::all_fit`] combines the splits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Checksums {
    /// The number of blocks since the last end of a stream, or else since the split's start.
    open_blocks: u32,
    /// The combined CRC of those blocks.
    open_crc: u32,
    /// 1 if a stream has ended in the split, and else 0. The fields below are about the first such.
    has_stream_ended: u32,
    /// The number of that stream's blocks within the split.
    first_stream_blocks: u32,
    /// The combined CRC of those blocks.
    first_stream_crc: u32,
    /// The CRC that is written at the end of that stream.
    first_stream_stated_crc: u32,
}

impl Checksums {
    pub fn add_block(&mut self, crc: u32) {
        self.open_blocks = self.open_blocks.wrapping_add(1);
        self.open_crc = self.open_crc.rotate_left(1) ^ crc;
    }

    /// Ends a stream, and returns whether the CRC that it states may be right. If the decoder
    /// `started_midway` in the file, the first stream lacks blocks, so its CRC is only noted.
    pub fn end_stream(&mut self, stated_crc: u32, started_midway: bool) -> bool {
        let blocks = std::mem::take(&mut self.open_blocks);
        let crc = std::mem::take(&mut self.open_crc);
        if self.has_stream_ended == 0 {
            self.has_stream_ended = 1;
            self.first_stream_blocks = blocks;
            self.first_stream_crc = crc;
            self.first_stream_stated_crc = stated_crc;
            return started_midway || crc == stated_crc;
        }
        crc == stated_crc
    }
}

impl SplitBoundary {
    /// Whether the splits of a file, given in order, meet each other and reach the file's end, and
    /// whether the bzip2 streams that span splits have the CRCs that they state.
    pub fn all_fit(boundaries: impl Iterator<Item = Self>) -> bool {
        let mut previous_end = None;
        // The combined CRC of the blocks so far of the stream that is open.
        let mut open_crc = 0u32;
        for Self { start, end, checksums } in boundaries.filter(|split| *split != Self::default()) {
            if previous_end.is_some_and(|previous_end| previous_end != start) {
                return false;
            }
            previous_end = Some(end);
            if checksums.has_stream_ended == 0 {
                open_crc = open_crc.rotate_left(checksums.open_blocks) ^ checksums.open_crc;
                continue;
            }
            let crc =
                open_crc.rotate_left(checksums.first_stream_blocks) ^ checksums.first_stream_crc;
            if crc != checksums.first_stream_stated_crc {
                return false;
            }
            open_crc = checksums.open_crc;
        }
        previous_end.is_none_or(|end| end == END_OF_FILE)
    }
}
