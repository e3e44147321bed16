//! JSON-LD: one thread cuts a document's lists of nodes into blocks, and any thread parses a block
//! with oxjsonld, which would hold a whole document in memory.

mod context_files;
mod contexts;
mod cut;
mod outline;

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use oxjsonld::{JsonLdParser, JsonLdRemoteDocument};
use oxrdf::{Literal, NamedOrBlankNode, Term, Triple};

pub(crate) use self::context_files::are_contexts_unchanged;
pub(super) use self::contexts::{Contexts, Loaded};
pub(super) use self::cut::cut;
use crate::rdf;
use crate::read::block::{BlockReport, Document};
use crate::read::lines::scan::count_lines;
use crate::read::statement::{BlankLabels, Sink};

/// Hands on the statements of a text, up to an error with its line.
fn read(
    text: &str,
    document: &Document,
    contexts: &Arc<Contexts>,
    lenient: bool,
    mut take: impl FnMut(Triple),
) -> Result<(), (u64, String)> {
    let parser = if lenient { JsonLdParser::new().lenient() } else { JsonLdParser::new() };
    let parser = parser.clone().with_base_iri(&document.base).unwrap_or(parser);
    let (contexts, missing) = (AssertUnwindSafe(Arc::clone(contexts)), Arc::new(OnceLock::new()));
    let reason = Arc::clone(&missing);
    let mut quads = parser.for_slice(text).with_load_document_callback(move |iri, _| {
        let document = (*contexts).load(iri).inspect_err(|why| _ = reason.set(why.clone()))?;
        Ok(JsonLdRemoteDocument { document, document_url: iri.to_owned() })
    });
    quads.try_for_each(|quad| quad.map(|quad| take(quad.into()))).map_err(|error| {
        let reason = missing.get().cloned().unwrap_or_else(|| {
            format!("{error}; JSON-LD cannot be read past an error, so mend it")
        });
        (error.location().map_or(0, |range| range.start.line), reason)
    })
}

/// Whether all its IRIs are absolute. The lenient parser also takes a word that no context maps.
fn is_mapped(triple: &Triple) -> bool {
    let is_absolute = |iri: &str| rdf::is_absolute(iri.as_bytes());
    is_absolute(triple.predicate.as_str())
        && !matches!(&triple.subject, NamedOrBlankNode::NamedNode(iri) if !is_absolute(iri.as_str()))
        && match &triple.object {
            Term::NamedNode(iri) => is_absolute(iri.as_str()),
            Term::Literal(literal) => is_absolute(literal.datatype().as_str()),
            _ => true,
        }
}

/// JSON-LD 1.1 leaves the direction of a text out of the graph.
fn undirected(mut triple: Triple) -> Triple {
    if let Term::Literal(literal) = &triple.object
        && let (Some(language), Some(_)) = (literal.language(), literal.direction())
    {
        triple.object =
            Literal::new_language_tagged_literal_unchecked(literal.value(), language).into();
    }
    triple
}

/// The lenient parser keeps invalid IRIs, as the other syntaxes do. Where it would invent a statement,
/// the strict one decides, and the difference is counted.
pub(super) fn parse(
    text: &str,
    document: &Document,
    contexts: &Arc<Contexts>,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    let (labels, mut triples) = (BlankLabels::of(text), Vec::new());
    let mut state = |triple| sink.statement(labels.statement(undirected(triple).as_ref()));
    let mut outcome = read(text, document, contexts, true, |triple| triples.push(triple));
    if document.strict || !triples.iter().all(is_mapped) {
        let mut left = std::mem::take(&mut triples).len();
        outcome = read(text, document, contexts, false, |triple| {
            left = left.saturating_sub(1);
            state(triple);
        });
        report.dropped += if outcome.is_ok() { left as u64 } else { 0 };
    }
    triples.into_iter().for_each(state);
    if let Err((line, reason)) = outcome {
        report.refuse(line, &reason);
    }
    report.lines = count_lines(text.as_bytes());
}
