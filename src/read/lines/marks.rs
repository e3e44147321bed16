//! Finds the next *mark*, a byte that can end an IRI or a string, 64 bytes at a time.
//!
//! Most terms are shorter than that, so a search is one load and a few comparisons. The end of the
//! text counts as a mark.

use fearless_simd::prelude::*;
use fearless_simd::u8x64;

const WINDOW: usize = 64;

/// The position of the first `<`, `>`, `"`, `\` or control character.
#[inline(always)]
pub(super) fn in_iri<S: Simd>(simd: S, text: &[u8]) -> usize {
    first_mark(simd, text, true)
}

/// The position of the first `"`, `\` or control character.
#[inline(always)]
pub(super) fn in_string<S: Simd>(simd: S, text: &[u8]) -> usize {
    first_mark(simd, text, false)
}

#[inline(always)]
fn first_mark<S: Simd>(simd: S, text: &[u8], marks_angles: bool) -> usize {
    let mut unread = text;
    while let Some((window, later)) = unread.split_first_chunk() {
        let marks = marks_of(simd, window, marks_angles);
        if marks != 0 {
            return text.len() - unread.len() + marks.trailing_zeros() as usize;
        }
        unread = later;
    }
    std::hint::cold_path();
    // Zeros are control characters, so the padding marks the end.
    let mut padded = [0; WINDOW];
    padded[..unread.len()].copy_from_slice(unread);
    text.len() - unread.len() + marks_of(simd, &padded, marks_angles).trailing_zeros() as usize
}

/// A bit for each byte of a window.
#[inline(always)]
fn marks_of<S: Simd>(simd: S, window: &[u8; WINDOW], marks_angles: bool) -> u64 {
    let bytes = u8x64::from_slice(simd, window);
    let mut marked = bytes.simd_eq(b'"') | bytes.simd_eq(b'\\') | bytes.simd_le(0x1f);
    if marks_angles {
        // `<` and `>` differ in one bit, so one comparison finds both.
        marked |= (bytes | (b'<' ^ b'>')).simd_eq(b'>');
    }
    marked.to_bitmask()
}
