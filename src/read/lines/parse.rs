//! Parses N-Triples and N-Quads: the scan where it is sure, and oxttl on each other line alone.

use super::scan::{Marks, Scanner, after_line_end, line_end};
use super::single_line::parse_line;
use crate::options::Format;
use crate::read::block::{BlockReport, Document};
use crate::read::statement::{BlankLabels, Sink};
use crate::read::text::lexer::{Lexer, Token, opens_turtle};
use crate::read::text::mend;
use crate::read::turtle;

pub(in crate::read) fn parse(
    text: &str,
    document: &Document,
    marks: &mut Marks,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    let mut scanner = Scanner::new(text, document.format != Some(Format::NTriples), marks);
    while scanner.at < text.len() && !report.refused && !report.needs_order {
        // The scan keeps invalid IRIs, so a strict reading cannot use it.
        if let Some(statement) = if document.strict { None } else { scanner.statement() } {
            sink.statement(statement);
        } else {
            let end = line_end(text.as_bytes(), scanner.at);
            unusual_line(&text[scanner.at..end], document, sink, report);
            scanner.at = after_line_end(text.as_bytes(), end);
        }
        report.lines += 1;
    }
}

#[cold]
fn unusual_line(line: &str, document: &Document, sink: &mut impl Sink, report: &mut BlockReport) {
    // Files joined with `cat` have their byte-order marks in the middle.
    let line = if document.strict { line } else { line.trim_start_matches('\u{feff}') };
    let mut lexer = Lexer::new(line.as_bytes(), 0);
    let mut last = None;
    while let Some((token, _)) = lexer.next() {
        if let Some(reason) = lexer.too_deep() {
            return report.refuse(report.lines, &reason);
        }
        last = Some(token);
    }
    let read = |line: &str| {
        parse_line(line, document).or_else(|reason| match document.format {
            None => turtle::parse_alone(line, document).ok_or(reason),
            Some(_) => Err(reason),
        })
    };
    let parsed = match last {
        None => return,
        Some(Token::Unclosed | Token::UnclosedLong) => Err(turtle::UNCLOSED.to_owned()),
        Some(_) => read(line).or_else(|reason| {
            let mended = mend::terms(line).filter(|_| !document.strict).ok_or(reason)?;
            read(&mended).inspect(|_| report.mended += 1)
        }),
    };
    match parsed {
        Ok(triples) if !triples.is_empty() => {
            let labels = BlankLabels::of(line);
            triples.iter().for_each(|triple| sink.statement(labels.statement(triple.as_ref())));
        }
        _ if report.trusting && document.format.is_none() && opens_turtle(line.as_bytes()) => {
            report.needs_order = true;
        }
        Ok(_) => {}
        Err(reason) => report.skip(report.lines, &reason, line),
    }
}
