//! Parses one line of N-Triples or N-Quads with oxttl, apart from all others.

use oxiri::Iri;
use oxrdf::{Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use oxttl::{NQuadsParser, NTriplesParser};

use crate::options::Format;
use crate::rdf;
use crate::read::block::Document;

/// Collects before it hands anything on, as oxttl emits a triple before it has seen the dot.
pub(in crate::read) fn parse_line(line: &str, document: &Document) -> Result<Vec<Triple>, String> {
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
