//! Cuts Turtle and TriG into pieces that can be parsed apart.

use std::ops::Range;

use crate::read::text::lexer::{Lexer, Token, is_directive};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::read) enum PieceKind {
    /// A statement, the opening or closing of a graph, or an empty line.
    Statement,
    Directive,
    /// Something that oxttl might misread, and so must not get together with its neighbours.
    Broken,
    /// A statement beyond a limit, and the reason.
    Refused(String),
}

#[derive(Clone, Debug)]
pub(in crate::read) struct Piece {
    pub range: Range<usize>,
    pub kind: PieceKind,
    /// Whether a graph is open after it.
    pub in_graph: bool,
}

/// The piece that begins at `start`. `None` means that there is none, or that more text is needed
/// to find its end. Unless the text is `complete`, it must end in white space.
pub(in crate::read) fn next_piece(
    text: &[u8],
    start: usize,
    in_graph: bool,
    complete: bool,
) -> Option<Piece> {
    let mut lexer = Lexer::new(text, start);
    let piece = scan(text, &mut lexer, in_graph);
    let settled = complete || piece.range.end < text.len() && !lexer.starved;
    (start < text.len() && (settled || matches!(piece.kind, PieceKind::Refused(_))))
        .then_some(piece)
}

fn scan(text: &[u8], lexer: &mut Lexer<'_>, in_graph: bool) -> Piece {
    let start = lexer.at;
    let piece = |end, kind, in_graph| Piece { range: start..end, kind, in_graph };
    let (mut kind, mut empty, mut line_start) = (PieceKind::Statement, true, Some(start));
    while let Some((token, range)) = lexer.next() {
        let word = &text[range.clone()];
        match token {
            Token::Newline if empty => return piece(range.end, kind, in_graph),
            Token::Word if line_start.is_some() && is_directive(word) => {
                if empty && !in_graph {
                    return piece(
                        directive_end(text, lexer, word[0] == b'@'),
                        PieceKind::Directive,
                        false,
                    );
                }
                // A directive ends whatever was left open, unless it is a language tag.
                let mut ahead = lexer.clone().map(|(token, _)| token);
                if matches!(ahead.next(), Some(Token::Iri | Token::Word))
                    && !follows_string(text, start, range.start)
                {
                    return piece(line_start.unwrap_or(start), PieceKind::Broken, false);
                }
            }
            Token::Dot => return piece(range.end, kind, in_graph),
            Token::GraphOpen => return piece(range.end, kind, true),
            Token::GraphClose => return piece(range.end, kind, false),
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
        empty = false;
        line_start = (token == Token::Newline).then_some(range.end);
    }
    piece(text.len(), kind, in_graph)
}

fn follows_string(text: &[u8], start: usize, at: usize) -> bool {
    let before = Lexer::new(&text[..at], start).filter(|(token, _)| *token != Token::Newline);
    text[at] == b'@'
        && before
            .last()
            .is_some_and(|(token, _)| matches!(token, Token::String | Token::BrokenString))
}

/// A directive runs to its IRI or string, and to the dot if it has one.
fn directive_end(text: &[u8], lexer: &mut Lexer<'_>, dotted: bool) -> usize {
    let mut end = lexer.at;
    let mut tokens = lexer.filter(|(token, _)| *token != Token::Newline);
    let mut named = false;
    loop {
        match tokens.next() {
            Some((Token::Word, range)) if !named => (end, named) = (range.end, true),
            Some((Token::Iri | Token::String, range)) => break end = range.end,
            Some((Token::Dot | Token::Unclosed, range)) => return range.end,
            Some(_) => return end,
            None => return text.len(),
        }
    }
    match tokens.next() {
        Some((Token::Dot, range)) => range.end,
        None if dotted || end < text.len() => text.len(),
        _ => end,
    }
}
