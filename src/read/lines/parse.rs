//! Parses a *block*, some whole lines of N-Triples or N-Quads, into statements.
//!
//! A [fast path](usual) reads the usual lines. Each other line goes alone to oxttl, a complete but
//! slower parser, so an error costs only its own line. A line that oxttl rejects is tried as
//! Turtle, then with its faults mended, and is at last skipped and reported.

use fearless_simd::{Level, Simd, dispatch};
use oxrdf::Triple;

use super::single_line::parse_line;
use super::usual;
use crate::options::Format;
use crate::read::block::{BlockReport, Document};
use crate::read::statement::{BlankLabels, Sink};
use crate::read::text::lexer::{Lexer, Token, UNCLOSED, opens_turtle};
use crate::read::text::line_ends::{after_line_end, line_end};
use crate::read::text::mend;
use crate::read::turtle;

/// Hands the statements of `text` to `sink`.
pub(in crate::read) fn parse(
    text: &str,
    document: &Document,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    let allows_graph_names = document.format != Some(Format::NTriples);
    let mut unread = text;
    while !unread.is_empty() && !report.refused && !report.needs_order {
        // The fast path keeps invalid IRIs, so a strict reading cannot use it.
        if !document.strict {
            report.lines += dispatch!(Level::new(), simd => usual_lines(simd, &mut unread, allows_graph_names, sink));
        }
        if !unread.is_empty() {
            let end = line_end(unread.as_bytes(), 0);
            unusual_line(&unread[..end], document, sink, report);
            unread = &unread[after_line_end(unread.as_bytes(), end)..];
            report.lines += 1;
        }
    }
}

/// Reads lines off the front of `text` until the fast path gives up. Returns their number.
#[inline(always)]
fn usual_lines<S: Simd>(
    simd: S,
    text: &mut &str,
    allows_graph_names: bool,
    sink: &mut impl Sink,
) -> u64 {
    // A copy can stay in registers.
    let mut unread = *text;
    let mut lines = 0;
    while let Some((statement, later)) = usual::statement(simd, unread, allows_graph_names) {
        sink.statement(statement);
        unread = later;
        lines += 1;
    }
    *text = unread;
    lines
}

#[cold]
fn unusual_line(line: &str, document: &Document, sink: &mut impl Sink, report: &mut BlockReport) {
    // Files joined with `cat` have their byte-order marks in the middle.
    let line = if document.strict { line } else { line.trim_start_matches('\u{feff}') };
    let mut lexer = Lexer::new(line.as_bytes(), 0);
    let mut last_token = None;
    while let Some((token, _)) = lexer.next() {
        if let Some(reason) = lexer.too_deep() {
            return report.refuse(report.lines, &reason);
        }
        last_token = Some(token);
    }
    let parsed = match last_token {
        None => return,
        Some(Token::Unclosed | Token::UnclosedLong) => Err(UNCLOSED.to_owned()),
        Some(_) => parse_as_line_or_turtle(line, document).or_else(|reason| {
            let mended = mend::terms(line).filter(|_| !document.strict).ok_or(reason)?;
            let triples = parse_as_line_or_turtle(&mended, document)?;
            report.mended += 1;
            Ok(triples)
        }),
    };
    match parsed {
        Ok(triples) if !triples.is_empty() => {
            let labels = BlankLabels::of(line);
            for triple in &triples {
                sink.statement(labels.statement(triple.as_ref()));
            }
        }
        // The file was cut at line ends, but goes on as Turtle, so it must be read again.
        _ if report.is_speculative
            && document.format.is_none()
            && opens_turtle(line.as_bytes()) =>
        {
            report.needs_order = true;
        }
        Ok(_) => {}
        Err(reason) => report.skip(report.lines, &reason, line),
    }
}

/// Falls back on Turtle unless the user has demanded a syntax. An error is that of the first try.
fn parse_as_line_or_turtle(line: &str, document: &Document) -> Result<Vec<Triple>, String> {
    parse_line(line, document).or_else(|reason| match document.format {
        None => turtle::parse_alone(line, document).ok_or(reason),
        Some(_) => Err(reason),
    })
}
