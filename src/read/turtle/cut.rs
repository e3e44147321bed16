//! Cuts Turtle or TriG into *blocks* that can be parsed apart. Given a buffer of text, it finds
//! where one of the last statements ends, and lexes as little of the text as it can.
//!
//! A line whose last token is a dot ends a statement, unless the line is within a string. So the
//! cutter jumps from one [hazard](super::hazards) (a triple quote, a brace or a directive) to the
//! next. At each, it goes back to the last such line and lexes from there until it is past the
//! hazard. That also keeps its [`Context`] (the base, the prefixes and any open graph) up to date,
//! which the next block starts with.

use memchr::{memrchr_iter, memrchr2};

use super::context::Context;
use super::hazards::{MARGIN, next_hazard};
use super::pieces::{PieceKind, next_piece};
use crate::read::cut::{Cut, Cutter};
use crate::read::payload::Payload;
use crate::read::text::lexer::{BrokenString, Lexer, Token};
use crate::read::text::mend;
use crate::read::text::quotes::{LONGEST_BROKEN_STRING, is_escaped};

pub(in crate::read) struct TurtleCutter {
    /// The context after the last cut.
    context: Context,
}

impl TurtleCutter {
    pub fn new(context: Context) -> Self {
        Self { context }
    }

    /// Cuts where `find_end` says, which also brings the context up to there. The block is to be
    /// made from a buffer that has its text from `start` on.
    pub(super) fn cut_with(
        &mut self,
        find_end: impl FnOnce(&mut Context) -> Option<usize>,
        start: usize,
        is_last: bool,
    ) -> Option<Cut> {
        let context = self.context.clone();
        let end = find_end(&mut self.context)?;
        self.context.block_number += 1;
        let refusal = self.context.too_large();
        let make_payload = Box::new(move |buffer| match refusal {
            Some(reason) => Payload::Refusal(reason),
            None => Payload::Turtle { buffer, start, context, is_last },
        });
        Some(Cut { end, make_payload })
    }
}

impl Cutter for TurtleCutter {
    fn cut(&mut self, text: &mut Vec<u8>, is_last: bool) -> Option<Cut> {
        let find_end =
            |context: &mut _| if is_last { Some(text.len()) } else { find_cut(context, text) };
        self.cut_with(find_end, 0, is_last)
    }
}

/// The end of one of the last statements in `text`, which more text follows. Brings `context` up to
/// there.
pub(in crate::read) fn find_cut(context: &mut Context, text: &[u8]) -> Option<usize> {
    find_cut_by(context, text, next_hazard)
}

/// Like [`find_cut`], where the text from `searched_from` on has been searched already. `hazards`
/// are the positions found, counted from there.
pub(super) fn find_cut_with_hazards(
    context: &mut Context,
    text: &[u8],
    searched_from: usize,
    hazards: &[usize],
) -> Option<usize> {
    find_cut_by(context, text, |text, from| {
        let passed = hazards.partition_point(|hazard| searched_from + hazard < from);
        let known = hazards.get(passed).map(|hazard| searched_from + hazard);
        let known = known.filter(|&hazard| hazard < text.len());
        let unsearched = &text[..text.len().min(searched_from + MARGIN)];
        next_hazard(unsearched, from).into_iter().chain(known).min()
    })
}

fn find_cut_by(
    context: &mut Context,
    text: &[u8],
    next_hazard: impl Fn(&[u8], usize) -> Option<usize>,
) -> Option<usize> {
    // The last word may be incomplete.
    let text = &text[..=text.iter().rposition(u8::is_ascii_whitespace)?];
    let mut end = 0;
    while let Some(hazard) = next_hazard(text, end) {
        end = last_statement_end(text, end, hazard);
        if lex_pieces(context, text, &mut end, hazard).is_none() {
            return (end > 0).then_some(end);
        }
    }
    end = last_statement_end(text, end, text.len());
    // If few lines end in a dot, as where all is on one line, only lexing finds a cut near the end.
    if end < text.len() / 2 {
        lex_pieces(context, text, &mut end, text.len());
    }
    (end > 0).then_some(end)
}

/// Moves `position` past the pieces (statements, directives and braces) that start up to `until`,
/// and applies them to `context`. Returns `None` at a piece whose end is not in the text.
fn lex_pieces(
    context: &mut Context,
    text: &[u8],
    position: &mut usize,
    until: usize,
) -> Option<()> {
    let mut in_graph = context.in_graph;
    while *position <= until {
        let piece = next_piece(text, *position, in_graph, false)?;
        in_graph = piece.in_graph;
        // An empty piece is a graph that a directive breaks off. The context keeps that graph open,
        // so that the fault is reported in the block that has the directive.
        if piece.range.is_empty() {
            continue;
        }
        if piece.kind == PieceKind::Directive {
            context.declare(&mend::decode_leniently(&text[piece.range.clone()]));
        }
        *position = piece.range.end;
        context.in_graph = piece.in_graph;
    }
    Some(())
}

/// The end of one of the last statements between `from` and `to`, or else `from`. There must be no
/// hazard between the two.
fn last_statement_end(text: &[u8], from: usize, to: usize) -> usize {
    let candidate = last_line_ending_dot(text, from, to);
    // The candidate may be within a string that is broken over lines. So this goes back to a dot
    // that is before all such strings, and lexes forward from there.
    let mut end = candidate;
    while let Some(quote) = possible_broken_string(text, from, end) {
        end = last_line_ending_dot(text, from, quote);
    }
    let mut lexer = Lexer::new(text, end);
    while lexer.position < candidate
        && let Some((token, range)) = lexer.next()
        && !lexer.needs_more_text
    {
        if token == Token::Dot && range.end <= candidate {
            end = range.end;
        }
    }
    end
}

/// The position after the last dot that is the last token of a line before the line of `to`, or
/// else `from`. Each line is lexed by itself.
fn last_line_ending_dot(text: &[u8], from: usize, to: usize) -> usize {
    let line_start = |end: usize| {
        memrchr2(b'\n', b'\r', &text[from..end]).map_or(from, |offset| from + offset + 1)
    };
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

/// A quote from `from` on that may open a [`BrokenString`] around `position`. This does not lex, so
/// the quote may also be part of something else.
fn possible_broken_string(text: &[u8], from: usize, position: usize) -> Option<usize> {
    let from = from.max(position.saturating_sub(LONGEST_BROKEN_STRING));
    let last_unescaped = |quote: u8| {
        memrchr_iter(quote, &text[from..position])
            .map(|offset| from + offset)
            .find(|&candidate| !is_escaped(text, candidate))
    };
    let may_open_string = |&opening: &usize| {
        let string = BrokenString::starting_at(text, opening);
        string.needs_more_text || string.end.is_some()
    };
    [b'"', b'\''].into_iter().filter_map(last_unescaped).filter(may_open_string).min()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::tests::turtle::random_document;
    use crate::read::turtle::hazards::all_hazards;

    #[test]
    fn a_cut_is_where_lexing_everything_ends_a_piece_and_has_its_context() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..8000 {
            let text = random_document(&mut random, 12).into_bytes();
            let text = &text[..random.usize(..=text.len())];
            let mut cut_context = Context::new("http://base/", false);
            let mut lexed_context = cut_context.clone();
            let searched_from = random.usize(..=text.len());
            let cut = if round % 4 == 0 {
                find_cut(&mut cut_context, text)
            } else {
                let hazards = all_hazards(&text[searched_from..]);
                find_cut_with_hazards(&mut cut_context, text, searched_from, &hazards)
            };
            let Some(cut) = cut else { continue };
            let mut lexed = 0;
            lex_pieces(&mut lexed_context, &[text, b"\n\n"].concat(), &mut lexed, cut - 1);
            assert_eq!(
                (cut, cut_context.preamble()),
                (lexed, lexed_context.preamble()),
                "{}",
                String::from_utf8_lossy(text)
            );
        }
    }
}
