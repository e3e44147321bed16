//! Parses one line of N-Triples or N-Quads with oxttl, apart from all other lines.
//!
//! This is the slow path, for the lines that the [fast path](super::usual) does not read. The
//! formats forbid relative IRIs, but real dumps have them, so they are resolved against the
//! document's base.

use oxiri::Iri;
use oxrdf::{Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use oxttl::{NQuadsParser, NTriplesParser};

use crate::options::Format;
use crate::rdf;
use crate::read::block::Document;

/// The triples of a line, or why it is invalid. They are collected, and not handed on one by one,
/// because oxttl yields a triple before it has seen the dot.
pub(in crate::read) fn parse_line(line: &str, document: &Document) -> Result<Vec<Triple>, String> {
    // Without a line end, oxttl takes a line that stops inside a token for complete.
    let line = format!("{line}\n");
    let parsed: Result<Vec<Triple>, _> = if document.format == Some(Format::NTriples) {
        let parser = NTriplesParser::new();
        let parser = if document.strict { parser } else { parser.lenient() };
        parser.for_slice(&line).collect()
    } else {
        let parser = NQuadsParser::new();
        let parser = if document.strict { parser } else { parser.lenient() };
        parser.for_slice(&line).map(|quad| quad.map(Triple::from)).collect()
    };
    let mut triples = parsed.map_err(|error| error.message().to_owned())?;
    for triple in &mut triples {
        resolve_relative_iris(triple, &document.base);
    }
    Ok(triples)
}

/// The absolute form of an IRI, or `None` if it is absolute already.
fn resolved(iri: &str, base: &str) -> Option<NamedNode> {
    if rdf::is_absolute(iri.as_bytes()) {
        return None;
    }
    Some(NamedNode::new_unchecked(Iri::parse_unchecked(base).resolve_unchecked(iri).into_inner()))
}

fn resolve_relative_iris(triple: &mut Triple, base: &str) {
    let resolve = |iri: &mut NamedNode| {
        if let Some(absolute) = resolved(iri.as_str(), base) {
            *iri = absolute;
        }
    };
    if let NamedOrBlankNode::NamedNode(iri) = &mut triple.subject {
        resolve(iri);
    }
    resolve(&mut triple.predicate);
    match &mut triple.object {
        Term::NamedNode(iri) => resolve(iri),
        Term::Literal(literal) => {
            if let Some(datatype) = resolved(literal.datatype().as_str(), base) {
                *literal = Literal::new_typed_literal(literal.value(), datatype);
            }
        }
        _ => {}
    }
}
