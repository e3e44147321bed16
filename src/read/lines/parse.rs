//! Parses a block of N-Triples or N-Quads into statements.
//!
//! The [`Scanner`] reads the usual lines. Each other line goes alone to oxttl, a complete but
//! slower parser, so an error costs only its own line. A line that oxttl rejects is tried as
//! Turtle, then with its faults mended, and is at last skipped and reported.

use fearless_simd::{Level, dispatch};
use oxrdf::Triple;

use super::scan::{Marks, Scanner};
use super::single_line::parse_line;
use crate::options::Format;
use crate::read::block::{BlockReport, Document};
use crate::read::statement::{BlankLabels, Sink};
use crate::read::text::lexer::{Lexer, Token, UNCLOSED, opens_turtle};
use crate::read::text::line_ends::{after_line_end, line_end};
use crate::read::text::mend;
use crate::read::turtle;

/// Hands the statements of `text` to `sink`. `marks` is scratch space.
pub(in crate::read) fn parse(
    text: &str,
    document: &Document,
    marks: &mut Marks,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    let allows_graph_names = document.format != Some(Format::NTriples);
    let mut scanner = Scanner::new(text, allows_graph_names, marks);
    while scanner.position < text.len() && !report.refused && !report.needs_order {
        // The scanner keeps invalid IRIs, so a strict reading cannot use it.
        if !document.strict {
            // No vectors are used by name here. The loop is faster with the newer scalar
            // instructions, and with the wider comparisons that the compiler may then choose.
            report.lines += dispatch!(Level::new(), _ => usual_lines(&mut scanner, sink));
        }
        if scanner.position < text.len() {
            let end = line_end(text.as_bytes(), scanner.position);
            unusual_line(&text[scanner.position..end], document, sink, report);
            scanner.position = after_line_end(text.as_bytes(), end);
            report.lines += 1;
        }
    }
}

/// Reads lines until the scanner is not sure of one, or the text ends. Returns how many it read.
#[inline(always)]
fn usual_lines(scanner: &mut Scanner<'_>, sink: &mut impl Sink) -> u64 {
    // A copy can stay in registers.
    let mut local_scanner = *scanner;
    let mut lines = 0;
    while let Some(statement) = local_scanner.statement() {
        sink.statement(statement);
        lines += 1;
    }
    *scanner = local_scanner;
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
        // The source was cut as lines, but goes on as Turtle.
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
