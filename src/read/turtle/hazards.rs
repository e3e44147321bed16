//! Finds, with SIMD, the places in Turtle that the [search for the end of a statement](super::cut)
//! cannot pass without lexing.
//!
//! Such a *hazard* is a triple quote, which may start a string that spans lines; a brace, which may
//! open or close a graph; or the keyword of a directive. False alarms, as within a string, cost
//! only time.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64};

use crate::read::text::lexer::is_directive;

/// A keyword is found by its last four letters: `efix`, `base` or `sion`.
const ENDING_LEN: usize = 4;
/// The longest pattern is such an ending and the byte after it.
const PATTERN_LEN: usize = ENDING_LEN + 1;
/// Testing 64 positions takes this many bytes.
const WINDOW_LEN: usize = 64 + PATTERN_LEN - 1;
/// More than a pattern and the bytes before it that are looked at. If a text is searched in two
/// parts, a hazard may be missed this close to where they meet.
pub(super) const MARGIN: usize = 16;

/// A bit for each of 64 positions at which a hazard may start.
#[inline(always)]
fn candidates<S: Simd>(simd: S, window: &[u8; WINDOW_LEN]) -> u64 {
    const LOWERCASE_BIT: u8 = 0x20;
    // Lane `i` of `shifted[offset]` is the byte `offset` places after position `i`.
    let shifted: [u8x64<S>; PATTERN_LEN] =
        std::array::from_fn(|offset| u8x64::from_slice(simd, &window[offset..offset + 64]));
    let [first, second, third, _, after_ending] = shifted;
    let letter = |offset: usize, letter: u8| (shifted[offset] | LOWERCASE_BIT).simd_eq(letter);
    let triple_quotes =
        (first.simd_eq(b'"') | first.simd_eq(b'\'')) & first.simd_eq(second) & first.simd_eq(third);
    let braces = first.simd_eq(b'{') | first.simd_eq(b'}');
    let endings = letter(0, b'e') & letter(3, b'x')
        | letter(0, b'b') & letter(2, b's') & letter(3, b'e')
        | letter(0, b's') & letter(2, b'o') & letter(3, b'n');
    // Each byte that may follow a keyword is at most `<`, and every letter is greater.
    (triple_quotes | braces | endings & after_ending.simd_le(b'<')).to_bitmask()
}

/// Whether the four letters at `ending` end a word that is the keyword of a directive.
fn ends_keyword(text: &[u8], ending: usize) -> bool {
    let letters_before =
        text[..ending].iter().rev().take(4).take_while(|byte| byte.is_ascii_alphabetic()).count();
    let word_start = ending - letters_before;
    is_directive(&text[word_start..ending + ENDING_LEN])
        && (word_start == 0 || b" \t\r\n.@>{}\"'".contains(&text[word_start - 1]))
}

#[inline(always)]
fn find<S: Simd>(simd: S, text: &[u8], from: usize) -> Option<usize> {
    let mut padded = [0; WINDOW_LEN];
    for start in (from..text.len()).step_by(64) {
        let window = text[start..].first_chunk().unwrap_or_else(|| {
            padded.fill(0);
            padded[..text.len() - start].copy_from_slice(&text[start..]);
            &padded
        });
        let mut bits = candidates(simd, window);
        while bits != 0 {
            let position = start + bits.trailing_zeros() as usize;
            if !text[position].is_ascii_alphabetic() || ends_keyword(text, position) {
                return Some(position);
            }
            bits &= bits - 1;
        }
    }
    None
}

/// The position of the first hazard from `from` on.
pub(super) fn next_hazard(text: &[u8], from: usize) -> Option<usize> {
    dispatch!(Level::new(), simd => find(simd, text, from))
}

/// The positions of all hazards in a text.
pub(super) fn all_hazards(text: &[u8]) -> Vec<usize> {
    std::iter::successors(next_hazard(text, 0), |&hazard| next_hazard(text, hazard + 1)).collect()
}
