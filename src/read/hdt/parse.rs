//! Turns a [`Slice`], some consecutive triples of an HDT file, into statements, by looking up the
//! text of each id.
//!
//! The dictionary has an IRI without its angle brackets, a blank node as `_:label`, and a literal
//! as in N-Triples but without escapes.

use super::container::{Dictionary, Triples};
use super::dictionary::TermReader;
use super::file::Slice;
use crate::options::Options;
use crate::rdf;
use crate::read::block::BlockReport;
use crate::read::statement::{Node, Object, Sink, Statement};

const DAMAGED: &str = "the HDT file is damaged: an id has no term; fetch the file again";
const CUT_LITERAL: &str = "a literal has no closing quote, as where hdt-cpp has cut it at a NUL";

// How many terms are cached. The triples are sorted by subject, so one subject is enough.
const CACHED_SUBJECTS: usize = 1;
const CACHED_PREDICATES: usize = 256;
const CACHED_OBJECTS: usize = 2048;
/// Objects are scattered over the dictionary, so this many are fetched from memory together.
const PREFETCHED_OBJECTS: usize = 64;

pub(in crate::read) fn parse(
    slice: &Slice,
    options: &Options,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    if read_triples(slice, options, sink, report).is_none() {
        report.refuse(0, DAMAGED);
    } else if options.strict && report.mended > 0 {
        refuse_unmended("a term is not UTF-8", options, report);
    }
}

/// Returns `None` at an id that the dictionary has no term for.
fn read_triples(
    slice: &Slice,
    options: &Options,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) -> Option<()> {
    let bytes = &slice.file.bytes[..];
    let Dictionary { shared, subjects, predicates, objects } = &slice.file.layout.dictionary;
    let mut subject_terms = TermReader::new(bytes, Some(shared), subjects, CACHED_SUBJECTS);
    let mut predicate_terms = TermReader::new(bytes, None, predicates, CACHED_PREDICATES);
    let mut object_terms = TermReader::new(bytes, Some(shared), objects, CACHED_OBJECTS);

    let Triples { ends_subject, ends_pair, predicates, objects } = &slice.file.layout.triples;
    let mut subject_id = slice.first_subject + 1;
    let mut pair = slice.first_pair;
    let mut batch = [0; PREFETCHED_OBJECTS];
    for start in slice.triples.clone().step_by(PREFETCHED_OBJECTS) {
        let object_ids = &mut batch[..(slice.triples.end - start).min(PREFETCHED_OBJECTS)];
        for (object_id, triple) in object_ids.iter_mut().zip(start..) {
            *object_id = objects.get(bytes, triple);
        }
        object_terms.prefetch(object_ids);
        for (&object_id, triple) in object_ids.iter().zip(start..) {
            let term = object_terms.get(object_id)?;
            let object = object(term).unwrap_or_else(|| mend_cut_literal(term, options, report));
            sink.statement(Statement {
                subject: node(subject_terms.get(subject_id)?),
                predicate: predicate_terms.get(predicates.get(bytes, pair))?,
                object,
            });
            if ends_pair.get(bytes, triple) == 1 {
                subject_id += ends_subject.get(bytes, pair);
                pair += 1;
            }
        }
    }
    report.mended += subject_terms.mended + predicate_terms.mended + object_terms.mended;
    Some(())
}

#[inline]
fn node(term: &str) -> Node<'_> {
    term.strip_prefix("_:").map_or(Node::Iri(term), Node::Blank)
}

/// Returns `None` for a literal without its closing quote.
#[inline]
fn object(term: &str) -> Option<Object<'_>> {
    let Some(after_quote) = term.strip_prefix('"') else { return Some(Object::Node(node(term))) };
    let (text, suffix) = after_quote.rsplit_once('"')?;
    let is_in_tag = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
    let literal = |datatype, language| Object::Literal { text, escaped: false, datatype, language };
    match suffix.as_bytes() {
        [] => Some(literal(rdf::STRING, "")),
        [b'@', tag @ ..] if tag.iter().all(is_in_tag) => {
            Some(literal(rdf::LANG_STRING, &suffix[1..]))
        }
        [b'^', b'^', ..] => {
            Some(literal(suffix[2..].trim_start_matches('<').trim_end_matches('>'), ""))
        }
        // The last quote is part of the text, and not the closing one.
        _ => None,
    }
}

/// hdt-cpp cuts a literal at its first NUL, so its language or datatype is lost too. What is left
/// is read as a plain string.
#[cold]
fn mend_cut_literal<'a>(term: &'a str, options: &Options, report: &mut BlockReport) -> Object<'a> {
    report.mended += 1;
    if options.strict {
        refuse_unmended(CUT_LITERAL, options, report);
    }
    Object::Literal { text: &term[1..], escaped: false, datatype: rdf::STRING, language: "" }
}

fn refuse_unmended(fault: &str, options: &Options, report: &mut BlockReport) {
    report.refuse(0, &format!("{fault}; leave out {} to mend it", options.option_name("strict")));
}
