//! Parses a *block*, some whole statements of Turtle or TriG, so that an error loses as few triples
//! as possible.
//!
//! The [fast path](super::fast) reads as far as it can. Where it gives up, oxttl, a complete but
//! slower parser, gets a batch of *pieces* (statements, directives and braces), and then the fast
//! path goes on. A batch with an error is divided until the piece at fault is found, and that piece
//! is *salvaged*: parsed without its faulty lines.

use oxrdf::Triple;
use oxttl::{TriGParser, TurtleParser, TurtleSyntaxError};

use super::context::Context;
use super::fast::FastParser;
use super::pieces::{Piece, PieceKind, next_piece};
use super::salvage::{Emit, Fault, salvage};
use crate::options::Format;
use crate::read::block::{BlockReport, Document};
use crate::read::lines::scan::Scanner;
use crate::read::lines::single_line::parse_line;
use crate::read::statement::{BlankLabels, Sink};
use crate::read::text::lexer::UNCLOSED;
use crate::read::text::line_ends::count_lines;
use crate::read::text::mend;

const LARGEST_BATCH: usize = 256;
/// A batch with an error is divided into this many.
const BATCH_FAN_OUT: usize = 16;
/// If the fast path gives up again within this many bytes, the next batch is twice as large.
const SHORT_FAST_RUN: usize = 512;
/// Triples are held until their batch is known to be valid. If they take more than about this many
/// bytes, they are dropped, and a valid batch is parsed a second time to emit them.
const MOST_HELD_BYTES: usize = 2 << 20;
const UNCLOSED_GRAPH: &str = "a graph is not closed with '}'";

/// Hands the statements of a block to `sink`. `context` is that at the block's start, and `is_last`
/// says that the document ends with the block.
pub(in crate::read) fn parse(
    text: &str,
    context: Context,
    is_last: bool,
    document: &Document,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    let mut slow = SlowParser { text, context, document, report };
    let allows_graphs = document.format != Some(Format::Turtle);
    // The fast path keeps invalid IRIs, so a strict reading cannot use it.
    let mut fast = (!document.strict).then(|| FastParser::new(Scanner::new(text), allows_graphs));
    let mut batch = Vec::new();
    let mut batch_len = if document.strict { LARGEST_BATCH } else { 1 };
    let mut position = 0;
    while position < text.len() && !slow.report.refused {
        if let Some(fast) = &mut fast {
            let start = position;
            position = fast.read(start, &mut slow.context, sink);
            slow.report.lines += count_lines(&text.as_bytes()[start..position]);
            // Starting oxttl costs as much as several statements, so it should not happen often.
            let was_short = position - start < SHORT_FAST_RUN;
            batch_len = if was_short { LARGEST_BATCH.min(2 * batch_len) } else { 1 };
        }
        let mut in_graph = slow.context.in_graph;
        while batch.len() < batch_len
            && let Some(piece) = next_piece(text.as_bytes(), position, in_graph, true)
        {
            position = piece.range.end;
            in_graph = piece.in_graph;
            batch.push(piece);
        }
        slow.parse_batch(&batch, &mut |statement| sink.statement(statement));
        batch.clear();
    }
    if let Some(reason) = slow.context.too_large() {
        slow.report.refuse(slow.report.lines, &reason);
    }
    if is_last && slow.context.in_graph {
        let last_line = report.lines - u64::from(text.ends_with(['\n', '\r']));
        report.skip(last_line, UNCLOSED_GRAPH, "");
    }
}

/// Reads one line of N-Triples or N-Quads as Turtle, which allows `a`, bare numbers and more.
pub(in crate::read) fn parse_alone(line: &str, document: &Document) -> Option<Vec<Triple>> {
    let source = [&Context::new(&document.base, false).preamble(), line, "\n"].concat();
    oxttl_triples(&source, document).collect::<Result<_, _>>().ok()
}

/// Reads as much from the start of a document as the fast path can, and returns that length.
pub(in crate::read) fn read_by_fast_path(text: &str, base: &str, sink: &mut impl Sink) -> usize {
    let mut parser = FastParser::new(Scanner::new(text), true);
    parser.read(0, &mut Context::new(base, false), sink)
}

type Triples<'a> = Box<dyn Iterator<Item = Result<Triple, TurtleSyntaxError>> + 'a>;

fn oxttl_triples<'a>(source: &'a str, document: &Document) -> Triples<'a> {
    if document.format == Some(Format::Turtle) {
        let parser = TurtleParser::new();
        let parser = if document.strict { parser } else { parser.lenient() };
        Box::new(parser.for_slice(source))
    } else {
        let parser = TriGParser::new();
        let parser = if document.strict { parser } else { parser.lenient() };
        Box::new(parser.for_slice(source).map(|quad| quad.map(Triple::from)))
    }
}

/// Parses whole pieces with oxttl. `emit` sees either all their statements or, on an error, none.
fn parse_all_or_nothing(
    text: &str,
    context: &Context,
    ends_in_graph: bool,
    document: &Document,
    emit: &mut Emit<'_>,
) -> Result<(), Fault> {
    let ending = if ends_in_graph { "\n}\n" } else { "\n" };
    let source = [context.preamble().as_str(), text, ending].concat();
    let mut held = Vec::new();
    let mut held_bytes = 0;
    for triple in oxttl_triples(&source, document) {
        let triple = triple.map_err(|error| Fault {
            line: error.location().start.line.min(count_lines(text.trim_end().as_bytes())),
            reason: error.message().to_owned(),
        })?;
        if held_bytes <= MOST_HELD_BYTES {
            // An estimate, which takes all three terms to be as long as the predicate.
            held_bytes += 2 * size_of::<Triple>() + 3 * triple.predicate.as_str().len();
            held.push(triple);
        }
    }
    let labels = BlankLabels::of(text);
    let emit_triple = |triple: Triple| emit(labels.statement(triple.as_ref()));
    if held_bytes <= MOST_HELD_BYTES {
        held.into_iter().for_each(emit_triple);
    } else {
        drop(held);
        oxttl_triples(&source, document).flatten().for_each(emit_triple);
    }
    Ok(())
}

/// Parses the pieces that the fast path has left.
struct SlowParser<'a> {
    text: &'a str,
    /// The context before the next piece.
    context: Context,
    document: &'a Document,
    /// Its count of lines is the number of the line on which the next piece starts.
    report: &'a mut BlockReport,
}

impl SlowParser<'_> {
    /// Parses some consecutive pieces: together if that works, and else in smaller batches.
    fn parse_batch(&mut self, pieces: &[Piece], emit: &mut Emit<'_>) {
        let (Some(first), Some(last)) = (pieces.first(), pieces.last()) else { return };
        let text = &self.text[first.range.start..last.range.end];
        let is_intact =
            |piece: &Piece| matches!(piece.kind, PieceKind::Statement | PieceKind::Directive);
        let outcome = pieces
            .iter()
            .all(is_intact)
            .then(|| parse_all_or_nothing(text, &self.context, last.in_graph, self.document, emit));
        match outcome {
            Some(Ok(())) => {
                for piece in pieces.iter().filter(|piece| piece.kind == PieceKind::Directive) {
                    self.context.declare(&self.text[piece.range.clone()]);
                }
            }
            _ if pieces.len() > 1 => {
                for batch in pieces.chunks(pieces.len().div_ceil(BATCH_FAN_OUT)) {
                    self.parse_batch(batch, emit);
                }
                return;
            }
            failure => self.handle_faulty_piece(first, failure.and_then(Result::err), emit),
        }
        self.context.in_graph = last.in_graph;
        self.report.lines += count_lines(text.as_bytes());
    }

    /// `fault` is oxttl's error, or `None` if the piece was not fit to be given to oxttl.
    fn handle_faulty_piece(&mut self, piece: &Piece, fault: Option<Fault>, emit: &mut Emit<'_>) {
        if self.report.refused {
            return;
        }
        let text = &self.text[piece.range.clone()];
        let line = self.report.lines;
        match &piece.kind {
            PieceKind::Refused(reason) => self.report.refuse(line, reason),
            PieceKind::Directive => {
                if self.context.declare(text) && !self.document.strict {
                    self.report.mended += 1;
                } else {
                    let reason = fault.as_ref().map_or(UNCLOSED, |fault| &fault.reason);
                    self.report.skip(line, reason, text);
                }
            }
            // An empty piece stands for a graph that a directive has broken off.
            _ if text.trim().is_empty() => self.report.skip(line, UNCLOSED_GRAPH, ""),
            _ => self.mend_and_salvage(text, piece.in_graph, emit),
        }
    }

    fn mend_and_salvage(&mut self, text: &str, ends_in_graph: bool, emit: &mut Emit<'_>) {
        let is_lenient = !self.document.strict;
        let mended = mend::terms(text).filter(|_| is_lenient);
        self.report.mended += u64::from(mended.is_some());
        let try_parse = |text: &str, emit: &mut Emit<'_>| {
            if self.context.allows_quads
                && let Ok(triples) = parse_line(text, self.document)
            {
                let labels = BlankLabels::of(text);
                for triple in &triples {
                    emit(labels.statement(triple.as_ref()));
                }
                return Ok(());
            }
            parse_all_or_nothing(text, &self.context, ends_in_graph, self.document, emit)
        };
        salvage(mended.as_deref().unwrap_or(text), is_lenient, &try_parse, emit, self.report);
    }
}
