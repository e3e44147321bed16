//! Finds where to cut Turtle, exactly, while reading next to none of it.
//!
//! Only a long or a broken string lets a token span lines. Elsewhere a line that ends in a dot ends
//! a statement, whatever came before. So one vectorised pass finds what may be a long string, a
//! graph's brace or a directive, and only the statements around those are lexed.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64};
use memchr::memrchr2;

use super::Context;
use super::pieces::{PieceKind, next_piece};
use crate::read::BlockReport;
use crate::read::text::lexer::{Lexer, Token, is_directive};
use crate::read::text::{mend, quotes as broken_string};

/// The longest pattern.
const WIDTH: usize = 5;
/// More than a pattern and the bytes before it that are looked at.
const MARGIN: usize = 16;

#[inline(always)]
fn suspects<S: Simd>(simd: S, window: &[u8; 64 + WIDTH - 1]) -> u64 {
    let bytes: [u8x64<S>; WIDTH] =
        std::array::from_fn(|at| u8x64::from_slice(simd, &window[at..at + 64]));
    let letter = |at: usize, letter: u8| (bytes[at] | 0x20).simd_eq(letter);
    let quotes = (bytes[0].simd_eq(b'"') | bytes[0].simd_eq(b'\''))
        & bytes[0].simd_eq(bytes[1])
        & bytes[0].simd_eq(bytes[2]);
    let endings = letter(0, b'e') & letter(3, b'x')
        | letter(0, b'b') & letter(2, b's') & letter(3, b'e')
        | letter(0, b's') & letter(2, b'o') & letter(3, b'n');
    (quotes | bytes[0].simd_eq(b'{') | bytes[0].simd_eq(b'}') | endings & bytes[4].simd_le(b'<'))
        .to_bitmask()
}

/// Whether the four letters at `at` end a word that is the keyword of a directive.
fn ends_keyword(text: &[u8], at: usize) -> bool {
    let before =
        text[..at].iter().rev().take(4).take_while(|byte| byte.is_ascii_alphabetic()).count();
    is_directive(&text[at - before..at + 4])
        && (at == before || b" \t\r\n.@>{}\"'".contains(&text[at - before - 1]))
}

#[inline(always)]
fn find<S: Simd>(simd: S, text: &[u8], from: usize) -> Option<usize> {
    let mut padded = [0; 64 + WIDTH - 1];
    for start in (from..text.len()).step_by(64) {
        let window = text[start..].first_chunk().unwrap_or_else(|| {
            padded.fill(0);
            padded[..text.len() - start].copy_from_slice(&text[start..]);
            &padded
        });
        let mut bits = suspects(simd, window);
        while bits != 0 {
            let at = start + bits.trailing_zeros() as usize;
            if !text[at].is_ascii_alphabetic() || ends_keyword(text, at) {
                return Some(at);
            }
            bits &= bits - 1;
        }
    }
    None
}

/// The last place up to `to` where a line's last token is a dot, or else `from`. No long string may
/// start between the two.
fn last_dot(text: &[u8], from: usize, to: usize) -> usize {
    let candidate = last_dot_by_lines(text, from, to);
    let mut dot = candidate;
    while let Some(quote) = broken_string::possible_start(text, from, dot) {
        dot = last_dot_by_lines(text, from, quote);
    }
    let mut lexer = Lexer::new(text, dot);
    while lexer.at < candidate
        && let Some((token, range)) = lexer.next()
        && !lexer.starved
    {
        if token == Token::Dot && range.end <= candidate {
            dot = range.end;
        }
    }
    dot
}

/// The same, if no token spans lines.
fn last_dot_by_lines(text: &[u8], from: usize, to: usize) -> usize {
    let line_start =
        |end: usize| memrchr2(b'\n', b'\r', &text[from..end]).map_or(from, |at| from + at + 1);
    let mut start = line_start(to);
    while start > from {
        let end = start - 1;
        start = line_start(end);
        if text[start..end].trim_ascii_end().ends_with(b".")
            && let Some((Token::Dot, dot)) = Lexer::new(&text[..end], start).last()
        {
            return dot.end;
        }
    }
    from
}

/// Moves `at` past the pieces that start up to `until`. Returns `None` at one that may go on.
fn lex(context: &mut Context, text: &[u8], at: &mut usize, until: usize) -> Option<()> {
    let mut in_graph = context.in_graph;
    while *at <= until {
        let piece = next_piece(text, *at, in_graph, false)?;
        in_graph = piece.in_graph;
        // A graph that a directive breaks off is reported by whoever parses that directive.
        if piece.range.is_empty() {
            continue;
        }
        if piece.kind == PieceKind::Directive {
            context.declare(&mend::decode(
                &text[piece.range.clone()],
                false,
                &mut BlockReport::default(),
            ));
        }
        (*at, context.in_graph) = (piece.range.end, piece.in_graph);
    }
    Some(())
}

/// The next place that may start a long string, or be a graph's brace or in a directive's keyword.
fn next_spot(text: &[u8], from: usize) -> Option<usize> {
    dispatch!(Level::new(), simd => find(simd, text, from))
}

/// All such places in a part of a text, but perhaps for some within `MARGIN` of its start.
pub(super) fn spots(part: &[u8]) -> Vec<usize> {
    std::iter::successors(next_spot(part, 0), |&spot| next_spot(part, spot + 1)).collect()
}

/// The end of a statement late in `text`, which goes on. `context` follows up to there.
pub(in crate::read) fn cut(context: &mut Context, text: &[u8]) -> Option<usize> {
    cut_by(context, text, next_spot)
}

/// The same, given the [`spots`] of the part from `joint` on.
pub(super) fn cut_searched(
    context: &mut Context,
    text: &[u8],
    joint: usize,
    spots: &[usize],
) -> Option<usize> {
    cut_by(context, text, |text, from| {
        let known = spots.get(spots.partition_point(|spot| joint + spot < from));
        let known = known.map(|spot| joint + spot).filter(|&spot| spot < text.len());
        next_spot(&text[..text.len().min(joint + MARGIN)], from).into_iter().chain(known).min()
    })
}

fn cut_by(
    context: &mut Context,
    text: &[u8],
    next: impl Fn(&[u8], usize) -> Option<usize>,
) -> Option<usize> {
    let (text, mut at) = (&text[..=text.iter().rposition(u8::is_ascii_whitespace)?], 0);
    while let Some(spot) = next(text, at) {
        at = last_dot(text, at, spot);
        if lex(context, text, &mut at, spot).is_none() {
            return (at > 0).then_some(at);
        }
    }
    at = last_dot(text, at, text.len());
    if at < text.len() / 2 {
        lex(context, text, &mut at, text.len());
    }
    (at > 0).then_some(at)
}

#[cfg(test)]
mod tests {
    use super::super::super::tests::turtle::jumble;
    use super::*;

    #[test]
    fn a_cut_is_where_lexing_everything_ends_a_piece_and_has_its_context() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..8000 {
            let text = jumble(&mut random, 12).into_bytes();
            let text = &text[..random.usize(..=text.len())];
            let [mut quick, mut exact] = [(); 2].map(|()| Context::new("http://base/", false));
            let joint = random.usize(..=text.len());
            let end = match round % 4 {
                0 => cut(&mut quick, text),
                _ => cut_searched(&mut quick, text, joint, &spots(&text[joint..])),
            };
            let Some(end) = end else { continue };
            let mut at = 0;
            lex(&mut exact, &[text, b"\n\n"].concat(), &mut at, end - 1);
            assert_eq!(
                (end, quick.preamble()),
                (at, exact.preamble()),
                "{}",
                String::from_utf8_lossy(text)
            );
        }
    }
}
