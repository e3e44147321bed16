//! Parses a block of JSON-LD, which is a complete JSON-LD text, into statements with oxjsonld.
//!
//! oxjsonld's lenient mode keeps invalid IRIs, as the readers of the other syntaxes do. But it also
//! takes a key that no context maps for an IRI, where JSON-LD says to drop the statement. So a
//! block with such a key is parsed again in the strict mode, and the difference is counted as
//! dropped.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use oxjsonld::{JsonLdParser, JsonLdRemoteDocument};
use oxrdf::{Literal, NamedOrBlankNode, Term, Triple};

use super::contexts::ContextLoader;
use crate::rdf;
use crate::read::block::{BlockReport, Document};
use crate::read::statement::{BlankLabels, Sink};
use crate::read::text::line_ends::count_lines;

/// An error, with its line counted from 0 within the block.
struct Fault {
    line: u64,
    reason: String,
}

pub(in crate::read) fn parse(
    text: &str,
    document: &Document,
    loader: &Arc<ContextLoader>,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    let labels = BlankLabels::of(text);
    let mut emit = |triple| sink.statement(labels.statement(without_direction(triple).as_ref()));
    let mut triples = Vec::new();
    let lenient = JsonLdParser::new().lenient();
    let mut outcome = run_parser(lenient, text, document, loader, |triple| triples.push(triple));
    if !document.strict && triples.iter().all(has_only_absolute_iris) {
        triples.into_iter().for_each(emit);
    } else {
        let lenient_count = triples.len();
        drop(triples);
        let mut strict_count = 0;
        outcome = run_parser(JsonLdParser::new(), text, document, loader, |triple| {
            strict_count += 1;
            emit(triple);
        });
        if outcome.is_ok() {
            report.dropped += lenient_count.saturating_sub(strict_count) as u64;
        }
    }
    if let Err(Fault { line, reason }) = outcome {
        report.refuse(line, &reason);
    }
    report.lines = count_lines(text.as_bytes());
}

/// Calls `on_triple` for each triple of a text, up to the first error.
fn run_parser(
    parser: JsonLdParser,
    text: &str,
    document: &Document,
    loader: &Arc<ContextLoader>,
    mut on_triple: impl FnMut(Triple),
) -> Result<(), Fault> {
    let parser = parser.clone().with_base_iri(&document.base).unwrap_or(parser);
    let loader = AssertUnwindSafe(Arc::clone(loader));
    // The loader's message is kept aside, to be shown without oxjsonld's words around it.
    let load_failure = Arc::new(OnceLock::new());
    let failure_slot = Arc::clone(&load_failure);
    let mut quads = parser.for_slice(text).with_load_document_callback(move |iri, _| {
        let context = (*loader).load(iri).inspect_err(|why| _ = failure_slot.set(why.clone()))?;
        Ok(JsonLdRemoteDocument { document: context, document_url: iri.to_owned() })
    });
    quads.try_for_each(|quad| quad.map(|quad| on_triple(quad.into()))).map_err(|error| {
        let syntax_error = || format!("{error}; JSON-LD cannot be read past an error, so mend it");
        Fault {
            line: error.location().map_or(0, |range| range.start.line),
            reason: load_failure.get().cloned().unwrap_or_else(syntax_error),
        }
    })
}

fn has_only_absolute_iris(triple: &Triple) -> bool {
    let is_absolute = |iri: &str| rdf::is_absolute(iri.as_bytes());
    let is_subject_absolute = match &triple.subject {
        NamedOrBlankNode::NamedNode(iri) => is_absolute(iri.as_str()),
        NamedOrBlankNode::BlankNode(_) => true,
    };
    let is_object_absolute = match &triple.object {
        Term::NamedNode(iri) => is_absolute(iri.as_str()),
        Term::Literal(literal) => is_absolute(literal.datatype().as_str()),
        _ => true,
    };
    is_subject_absolute && is_absolute(triple.predicate.as_str()) && is_object_absolute
}

/// JSON-LD 1.1 leaves the writing direction of a text out of the graph.
fn without_direction(mut triple: Triple) -> Triple {
    if let Term::Literal(literal) = &triple.object
        && let Some(language) = literal.language()
        && literal.direction().is_some()
    {
        triple.object =
            Literal::new_language_tagged_literal_unchecked(literal.value(), language).into();
    }
    triple
}
