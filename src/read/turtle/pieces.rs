//! Divides Turtle and TriG into *pieces*, the smallest parts that can be parsed apart.
//!
//! A piece is a statement up to its dot, a directive, an empty line, or the text up to a brace of a
//! graph. Pieces are found by lexing alone, so invalid text has them too, and an error in one piece
//! does not spoil the next.

use std::ops::Range;

use crate::read::text::lexer::{Lexer, Token, is_directive};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum PieceKind {
    /// A statement, the opening or closing of a graph, or an empty line.
    Statement,
    Directive,
    /// It has an unclosed or broken string, or lacks its end. A parser might read on into the next
    /// piece, so it must get this one alone.
    Broken,
    /// A statement beyond a limit, and the reason.
    Refused(String),
}

#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub range: Range<usize>,
    pub kind: PieceKind,
    /// Whether a graph is open after the piece.
    pub in_graph: bool,
}

/// The piece that begins at `start`. Returns `None` if there is none, or if more text is needed to
/// find its end. `is_complete` says that no more text will come. Otherwise the text must end in
/// white space.
pub(super) fn next_piece(
    text: &[u8],
    start: usize,
    in_graph: bool,
    is_complete: bool,
) -> Option<Piece> {
    let mut lexer = Lexer::new(text, start);
    let piece = lex_piece(text, &mut lexer, in_graph);
    let is_settled = is_complete
        || piece.range.end < text.len() && !lexer.needs_more_text
        || matches!(piece.kind, PieceKind::Refused(_));
    (start < text.len() && is_settled).then_some(piece)
}

fn lex_piece(text: &[u8], lexer: &mut Lexer<'_>, in_graph: bool) -> Piece {
    let start = lexer.position;
    let piece = |end, kind, in_graph| Piece { range: start..end, kind, in_graph };
    let mut kind = PieceKind::Statement;
    let mut is_empty = true;
    // Where the line or the piece starts, if the next token is its first.
    let mut fresh_line = Some(start);
    while let Some((token, range)) = lexer.next() {
        let word = &text[range.clone()];
        match token {
            Token::Newline if is_empty => return piece(range.end, kind, in_graph),
            Token::Word
                if let Some(line_start) = fresh_line
                    && is_directive(word) =>
            {
                if is_empty && !in_graph {
                    let end = directive_end(text, lexer, word.starts_with(b"@"));
                    return piece(end, PieceKind::Directive, false);
                }
                // A directive ends the statement or the graph that was left open.
                let has_argument =
                    matches!(lexer.clone().next(), Some((Token::Iri | Token::Word, _)));
                if has_argument && !is_language_tag(text, start, range.start) {
                    return piece(line_start, PieceKind::Broken, false);
                }
            }
            Token::Dot => return piece(range.end, kind, in_graph),
            Token::GraphOpen => return piece(range.end, kind, true),
            Token::GraphClose => return piece(range.end, kind, false),
            // The unclosed token runs to the end of its line, and has swallowed the dot.
            Token::Unclosed | Token::UnclosedLong if word.trim_ascii_end().ends_with(b".") => {
                return piece(range.end, PieceKind::Broken, in_graph);
            }
            Token::Unclosed | Token::UnclosedLong | Token::BrokenString => kind = PieceKind::Broken,
            Token::Open => {
                if let Some(reason) = lexer.too_deep() {
                    return piece(range.end, PieceKind::Refused(reason), in_graph);
                }
            }
            _ => {}
        }
        is_empty = false;
        fresh_line = (token == Token::Newline).then_some(range.end);
    }
    piece(text.len(), kind, in_graph)
}

/// Whether a word such as `@base` is a language tag, because the token before it is a string.
fn is_language_tag(text: &[u8], piece_start: usize, word_start: usize) -> bool {
    let tokens_before = Lexer::new(&text[..word_start], piece_start).map(|(token, _)| token);
    text[word_start] == b'@'
        && matches!(
            tokens_before.filter(|&token| token != Token::Newline).last(),
            Some(Token::String | Token::BrokenString)
        )
}

/// The end of the directive whose keyword `lexer` has just read. It runs to its IRI or string, and
/// to the dot if it has one.
fn directive_end(text: &[u8], lexer: &mut Lexer<'_>, needs_dot: bool) -> usize {
    let mut end = lexer.position;
    let mut tokens = lexer.filter(|(token, _)| *token != Token::Newline);
    let mut has_prefix_name = false;
    let argument_end = loop {
        match tokens.next() {
            Some((Token::Word, range)) if !has_prefix_name => {
                has_prefix_name = true;
                end = range.end;
            }
            Some((Token::Iri | Token::String, range)) => break range.end,
            Some((Token::Dot | Token::Unclosed, range)) => return range.end,
            Some(_) => return end,
            None => return text.len(),
        }
    };
    match tokens.next() {
        Some((Token::Dot, dot)) => dot.end,
        // A dot may still come in later text.
        None if needs_dot || argument_end < text.len() => text.len(),
        _ => argument_end,
    }
}
