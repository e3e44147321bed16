//! Checks that the stretches of a compressed file, which were decoded apart, make the whole file.

use bytemuck::{Pod, Zeroable};

/// What one stretch has decoded. It is all zeros if that is nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct SplitBoundary {
    /// Where its first unit starts, and the first one after its own, or the greatest number.
    pub(in crate::read) start: u64,
    pub(in crate::read) end: u64,
    pub(in crate::read) checksums: Checksums,
}

/// A bzip2 stream ends in a checksum of its blocks' checksums, and may span many stretches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(in crate::read) struct Checksums {
    /// The blocks since the last end of a stream, and what theirs come to.
    blocks: u32,
    open: u32,
    /// 1 once a stream has ended. The next three are then the above at that time, and what it claims.
    has_ended: u32,
    first_blocks: u32,
    first: u32,
    claimed: u32,
}

impl Checksums {
    pub fn add_block(&mut self, checksum: u32) {
        (self.blocks, self.open) =
            (self.blocks.wrapping_add(1), self.open.rotate_left(1) ^ checksum);
    }

    /// Whether the claim may be right. That of a stream which began before `midway` is only noted.
    pub fn end_stream(&mut self, claimed: u32, midway: bool) -> bool {
        let (blocks, open) = (std::mem::take(&mut self.blocks), std::mem::take(&mut self.open));
        if self.has_ended == 0 {
            (self.has_ended, self.first_blocks, self.first, self.claimed) =
                (1, blocks, open, claimed);
            return midway || open == claimed;
        }
        open == claimed
    }
}

impl SplitBoundary {
    /// Whether the stretches of a file meet and reach its end, and its streams have the checksums that they claim.
    pub fn all_fit(seams: impl Iterator<Item = Self>) -> bool {
        let (mut end, mut open) = (None, 0u32);
        let all_meet = seams.filter(|seam| *seam != Self::default()).all(
            |Self { start, end: next, checksums: own }| {
                let is_right = own.has_ended == 0
                    || open.rotate_left(own.first_blocks) ^ own.first == own.claimed;
                open = own.open ^ if own.has_ended == 0 { open.rotate_left(own.blocks) } else { 0 };
                end.replace(next).is_none_or(|end| end == start) && is_right
            },
        );
        all_meet && end.is_none_or(|end| end == u64::MAX)
    }
}
