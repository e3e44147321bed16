//! Parses a block of Turtle or TriG, and narrows an error down to the statement that has it.

use oxrdf::Triple;
use oxttl::{TriGParser, TurtleParser, TurtleSyntaxError};

use super::fast::Fast;
use super::pieces::{Piece, PieceKind, next_piece};
use super::salvage::{Fault, salvage};
use super::{Context, UNCLOSED};
use crate::options::Format;
use crate::read::block::{BlockReport, Document};
use crate::read::lines::scan::{Marks, Scanner, count_lines};
use crate::read::lines::single_line;
use crate::read::statement::{BlankLabels, Sink, Statement};
use crate::read::text::mend;

/// Pieces are tried this many at a time, then a sixteenth of that, then one by one.
const BATCH: usize = 256;
const SHORT_STRETCH: usize = 512;
/// A text that yields more than this is parsed twice, and not held until it is known to be good.
const MOST_HELD_BYTES: usize = 2 << 20;

type Triples<'a> = Box<dyn Iterator<Item = Result<Triple, TurtleSyntaxError>> + 'a>;

fn triples<'a>(source: &'a str, document: &Document) -> Triples<'a> {
    if document.format == Some(Format::Turtle) {
        let parser = TurtleParser::new();
        Box::new(if document.strict { parser } else { parser.lenient() }.for_slice(source))
    } else {
        let parser = TriGParser::new();
        let quads = if document.strict { parser } else { parser.lenient() }.for_slice(source);
        Box::new(quads.map(|quad| quad.map(Triple::from)))
    }
}

/// Parses some whole statements. `emit` sees either all of them or, on an error, none.
pub(super) fn all_or_nothing(
    text: &str,
    context: &Context,
    ends_in_graph: bool,
    document: &Document,
    emit: &mut dyn FnMut(Statement<'_>),
) -> Result<(), Fault> {
    let source =
        [context.preamble().as_str(), text, if ends_in_graph { "\n}\n" } else { "\n" }].concat();
    let labels = BlankLabels::of(text);
    let (mut held, mut held_bytes) = (Vec::new(), 0);
    for triple in triples(&source, document) {
        let triple = triple.map_err(|error| Fault {
            line: error.location().start.line.min(count_lines(text.trim_end().as_bytes())),
            reason: error.message().to_owned(),
        })?;
        if held_bytes <= MOST_HELD_BYTES {
            held_bytes += 2 * size_of::<Triple>() + 3 * triple.predicate.as_str().len();
            held.push(triple);
        }
    }
    let mut emit = |triple: Triple| emit(labels.statement(triple.as_ref()));
    if held_bytes <= MOST_HELD_BYTES {
        held.into_iter().for_each(&mut emit);
    } else {
        drop(held);
        triples(&source, document).flatten().for_each(&mut emit);
    }
    Ok(())
}

/// Reads one line of a line format as Turtle, which allows `a`, bare numbers and more.
pub(in crate::read) fn parse_alone(line: &str, document: &Document) -> Option<Vec<Triple>> {
    let source = [&Context::new(&document.base, false).preamble(), line, "\n"].concat();
    triples(&source, document).collect::<Result<_, _>>().ok()
}

/// Reads as much from the start of a document as the fast path is sure of, and returns its length.
pub(in crate::read) fn sure_prefix(text: &str, base: &str, sink: &mut impl Sink) -> usize {
    Fast::new(Scanner::new(text, true, &mut Marks::default()), true).read(
        0,
        &mut Context::new(base, false),
        sink,
    )
}

pub(in crate::read) fn parse(
    text: &str,
    context: Context,
    last: bool,
    document: &Document,
    marks: &mut Marks,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    let mut parser = Parser { text, context, document, report };
    // The fast path keeps invalid IRIs, so a strict reading cannot use it.
    let graphs = document.format != Some(Format::Turtle);
    let mut fast = (!document.strict).then(|| Fast::new(Scanner::new(text, true, marks), graphs));
    let (mut pieces, mut at, mut batch) = (Vec::new(), 0, if document.strict { BATCH } else { 1 });
    while at < text.len() && !parser.report.refused {
        if let Some(fast) = &mut fast {
            let start = at;
            at = fast.read(at, &mut parser.context, sink);
            parser.report.lines += count_lines(&text.as_bytes()[start..at]);
            // Starting oxttl costs as much as some statements, so it gets more while few others come.
            batch = if at - start < SHORT_STRETCH { BATCH.min(2 * batch) } else { 1 };
        }
        let mut in_graph = parser.context.in_graph;
        while pieces.len() < batch
            && let Some(piece) = next_piece(text.as_bytes(), at, in_graph, true)
        {
            (at, in_graph) = (piece.range.end, piece.in_graph);
            pieces.push(piece);
        }
        parser.pieces(&pieces, &mut |statement| sink.statement(statement));
        pieces.clear();
    }
    if let Some(reason) = parser.context.too_large() {
        parser.report.refuse(parser.report.lines, &reason);
    }
    if last && parser.context.in_graph {
        let line = report.lines - u64::from(text.ends_with(['\n', '\r']));
        report.skip(line, "a graph is not closed with '}'", "");
    }
}

struct Parser<'a> {
    text: &'a str,
    context: Context,
    document: &'a Document,
    /// Its count of lines is the line on which the next piece starts.
    report: &'a mut BlockReport,
}

impl Parser<'_> {
    fn pieces(&mut self, pieces: &[Piece], emit: &mut dyn FnMut(Statement<'_>)) {
        let (Some(first), Some(last)) = (pieces.first(), pieces.last()) else { return };
        let text = &self.text[first.range.start..last.range.end];
        let whole = pieces
            .iter()
            .all(|piece| matches!(piece.kind, PieceKind::Statement | PieceKind::Directive));
        let outcome =
            whole.then(|| all_or_nothing(text, &self.context, last.in_graph, self.document, emit));
        match outcome {
            Some(Ok(())) => {
                for piece in pieces.iter().filter(|piece| piece.kind == PieceKind::Directive) {
                    self.context.declare(&self.text[piece.range.clone()]);
                }
            }
            _ if pieces.len() > 1 => {
                let parts = pieces.chunks(pieces.len().div_ceil(16));
                return parts.for_each(|part| self.pieces(part, emit));
            }
            fault => self.faulty(first, fault.and_then(Result::err), emit),
        }
        self.context.in_graph = last.in_graph;
        self.report.lines += count_lines(text.as_bytes());
    }

    fn faulty(&mut self, piece: &Piece, fault: Option<Fault>, emit: &mut dyn FnMut(Statement<'_>)) {
        let (text, line) = (&self.text[piece.range.clone()], self.report.lines);
        let lenient = !self.document.strict;
        match &piece.kind {
            _ if self.report.refused => {}
            PieceKind::Refused(reason) => self.report.refuse(line, reason),
            PieceKind::Directive if self.context.declare(text) && lenient => {
                self.report.mended += 1
            }
            PieceKind::Directive => {
                let reason = fault.as_ref().map_or(UNCLOSED, |fault| &fault.reason);
                self.report.skip(line, reason, text);
            }
            _ if text.trim().is_empty() => {
                self.report.skip(line, "a graph is not closed with '}'", "")
            }
            _ => {
                let mended = mend::terms(text).filter(|_| lenient);
                self.report.mended += u64::from(mended.is_some());
                let text = mended.as_deref().unwrap_or(text);
                let attempt = |text: &str, emit: &mut dyn FnMut(Statement<'_>)| {
                    if self.context.quads
                        && let Ok(triples) = single_line::parse_line(text, self.document)
                    {
                        let labels = BlankLabels::of(text);
                        triples.iter().for_each(|triple| emit(labels.statement(triple.as_ref())));
                        return Ok(());
                    }
                    all_or_nothing(text, &self.context, piece.in_graph, self.document, emit)
                };
                salvage(text, lenient, &attempt, emit, self.report);
            }
        }
    }
}
