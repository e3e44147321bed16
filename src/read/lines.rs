//! Parses N-Triples and N-Quads: the scan where it is sure, and oxttl on each other line alone.

use oxiri::Iri;
use oxrdf::{Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use oxttl::{NQuadsParser, NTriplesParser};

use super::block::{BlockReport, Document};
use super::lexer::{Lexer, Token, opens_turtle};
use super::scan::{Marks, Scanner, after_line_end, line_end};
use super::statement::{Labels, Sink};
use super::{mend, turtle};
use crate::options::Format;
use crate::rdf;

pub(super) fn parse(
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
            let mended = mend::escapes(line).filter(|_| !document.strict).ok_or(reason)?;
            read(&mended).inspect(|_| report.mended += 1)
        }),
    };
    match parsed {
        Ok(triples) if !triples.is_empty() => {
            let labels = Labels::of(line);
            triples.iter().for_each(|triple| sink.statement(labels.statement(triple.as_ref())));
        }
        _ if report.ranged && document.format.is_none() && opens_turtle(line.as_bytes()) => {
            report.needs_order = true;
        }
        Ok(_) => {}
        Err(reason) => report.skip(report.lines, &reason, line),
    }
}

/// Collects before it hands anything on, as oxttl emits a triple before it has seen the dot.
pub(super) fn parse_line(line: &str, document: &Document) -> Result<Vec<Triple>, String> {
    // Without its end, oxttl takes a line that stops inside a token for complete.
    let line = format!("{line}\n");
    let parsed: Result<Vec<Triple>, _> = if document.format == Some(Format::NTriples) {
        let parser = NTriplesParser::new();
        if document.strict { parser } else { parser.lenient() }.for_slice(&line).collect()
    } else {
        let parser = NQuadsParser::new();
        let quads = if document.strict { parser } else { parser.lenient() }.for_slice(&line);
        quads.map(|quad| quad.map(Triple::from)).collect()
    };
    let mut triples = parsed.map_err(|error| error.message().to_owned())?;
    triples.iter_mut().for_each(|triple| resolve(triple, &document.base));
    Ok(triples)
}

fn resolve(triple: &mut Triple, base: &str) {
    let resolved = |iri: &str| {
        let relative = !rdf::is_absolute(iri.as_bytes());
        let resolve = || Iri::parse_unchecked(base).resolve_unchecked(iri).into_inner();
        relative.then(resolve).map(NamedNode::new_unchecked)
    };
    let in_place = |iri: &mut NamedNode| {
        if let Some(absolute) = resolved(iri.as_str()) {
            *iri = absolute;
        }
    };
    if let NamedOrBlankNode::NamedNode(iri) = &mut triple.subject {
        in_place(iri);
    }
    in_place(&mut triple.predicate);
    match &mut triple.object {
        Term::NamedNode(iri) => in_place(iri),
        Term::Literal(literal) => {
            if let Some(datatype) = resolved(literal.datatype().as_str()) {
                *literal = Literal::new_typed_literal(literal.value(), datatype);
            }
        }
        _ => {}
    }
}
