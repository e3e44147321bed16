//! Differential checks of this crate's parsers, for the tests and the fuzzer.
//!
//! The fast paths for N-Quads and Turtle read only what they are sure of. Whatever they do read
//! must be what oxttl, the reference parser, reads from the same text. The other readers are
//! checked for not panicking on any bytes.

use std::collections::{BTreeMap, BTreeSet};

use oxrdf::Triple;
use oxttl::{NQuadsParser, TriGParser};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::block::{BlockReport, Document};
use super::cut::{Cut, Cutter};
use super::detect::{self, Head};
use super::lines::scan::Scanner;
use super::payload::Payload;
use super::statement::{BlankLabels, Node, Object, Sink, Statement, unescape};
use super::text::line_ends::{after_line_end, line_end};
use super::text::mend;
use super::turtle::{self, Context};
use super::{hdt, lines, rdfxml};

const BASE: &str = "http://base/";
/// A blank node is known by the statements up to this many links away from it.
const REFINEMENT_ROUNDS: usize = 4;

/// A subject, a predicate and an object as text that can be compared. A subject or an object starts
/// with `<` if it is an IRI, with `_` if it is a blank node, and with `"` if it is a literal.
pub(super) type Plain = [String; 3];

/// What a job sees of a statement, with the escapes of its literal undone.
pub(super) fn plain(Statement { subject, predicate, object }: Statement<'_>) -> Plain {
    let node_text = |node| match node {
        Node::Iri(iri) => format!("<{iri}"),
        Node::Blank(label) | Node::Anonymous(label) => format!("_{label}"),
    };
    let object = match object {
        Object::Node(node) => node_text(node),
        Object::Literal { text, escaped, datatype, language } => {
            let mut unescaped = text.to_owned();
            if escaped {
                unescape(text, &mut unescaped);
            }
            format!("\"{datatype} {} {unescaped}", language.to_lowercase())
        }
        Object::Triple(_) => "triple".to_owned(),
    };
    [node_text(subject), predicate.to_owned(), object]
}

pub(super) fn plain_triple(triple: &Triple) -> Plain {
    plain(BlankLabels::of("").statement(triple.as_ref()))
}

impl Sink for Vec<Plain> {
    fn statement(&mut self, statement: Statement<'_>) {
        self.push(plain(statement));
    }
}

impl Sink for () {
    fn statement(&mut self, _: Statement<'_>) {}
}

/// Replaces the label of each blank node by a hash of the statements around it, so that graphs can
/// be compared whatever their labels. This is colour refinement (Weisfeiler-Leman).
pub(super) fn unlabelled(statements: &[Plain]) -> BTreeSet<Plain> {
    const SUBJECT: usize = 0;
    const OBJECT: usize = 2;
    let labelled: BTreeSet<&Plain> = statements.iter().collect();
    let mut refined: Vec<Plain> = labelled.iter().copied().cloned().collect();
    for blank_node in refined.iter_mut().flatten().filter(|term| term.starts_with('_')) {
        blank_node.truncate(1);
    }
    for _ in 0..REFINEMENT_ROUNDS {
        let mut hashes: BTreeMap<&str, u64> = BTreeMap::new();
        for (original, current) in labelled.iter().zip(&refined) {
            for role in [SUBJECT, OBJECT] {
                let hash = xxh3_64_with_seed(current.concat().as_bytes(), role as u64);
                let sum = hashes.entry(&original[role]).or_default();
                *sum = sum.wrapping_add(hash);
            }
        }
        let relabel = |term: &String| {
            if term.starts_with('_') { format!("_{}", hashes[term.as_str()]) } else { term.clone() }
        };
        refined = labelled.iter().map(|statement| statement.each_ref().map(relabel)).collect();
    }
    refined.into_iter().collect()
}

/// Asserts that oxttl agrees on each line that the scanner reads. Returns the number of such lines.
pub(crate) fn check_scan(text: &str) -> usize {
    let mut scanner = Scanner::new(text);
    let mut scanned_lines = 0;
    while scanner.position < text.len() {
        let start = scanner.position;
        let end = line_end(text.as_bytes(), start);
        let next_line = after_line_end(text.as_bytes(), end);
        if let Some(statement) = scanner.statement() {
            let line = format!("{}\n", &text[start..end]);
            let quads = NQuadsParser::new().lenient().for_slice(&line);
            let expected: Result<Vec<_>, _> =
                quads.map(|quad| quad.map(|quad| plain_triple(&quad.into()))).collect();
            assert_eq!(expected.ok(), Some(vec![plain(statement)]), "{line:?}");
            assert_eq!(scanner.position, next_line);
            scanned_lines += 1;
        }
        scanner.position = next_line;
    }
    scanned_lines
}

/// Asserts that oxttl agrees on as much of a text as Turtle's fast path reads. Returns the number
/// of triples in that part.
pub(crate) fn check_turtle(text: &str) -> usize {
    let mut statements = Vec::new();
    let read_part = &text[..turtle::read_by_fast_path(text, BASE, &mut statements)];
    let parse_with_oxttl = |ending: &str| {
        let parser = TriGParser::new().lenient().with_base_iri(BASE).unwrap_or_default();
        let source = format!("{read_part}{ending}");
        let triples =
            parser.for_slice(&source).map(|quad| quad.map(|quad| plain_triple(&quad.into())));
        triples.collect::<Result<Vec<_>, _>>().map_err(|error| error.message().to_owned())
    };
    // The fast path may have stopped within a graph, which must then be closed.
    let expected = parse_with_oxttl("\n").or_else(|first_error| {
        parse_with_oxttl("\n}").map_err(|second_error| first_error + &second_error)
    });
    match expected {
        // Even a lenient oxttl checks the IRIs of some prefixed names. We keep invalid ones.
        Err(error) if error.contains("builds IRI") => {}
        expected => assert_eq!(
            expected.map(|triples| (triples.len(), unlabelled(&triples))),
            Ok((statements.len(), unlabelled(&statements))),
            "{read_part:?}"
        ),
    }
    statements.len()
}

/// The statements of RDF/XML, or `None` if it is refused.
pub(super) fn read_xml(bytes: &[u8], strict: bool) -> Option<Vec<Plain>> {
    let document = Document { base: BASE.into(), strict, ..Document::default() };
    let mut cutter = rdfxml::XmlCutter::new(bytes);
    let mut uncut = bytes.to_vec();
    let mut statements = Vec::new();
    loop {
        let Cut { end, make_payload } = cutter.cut(&mut uncut, true)?;
        let payload = make_payload(uncut.drain(..end).collect());
        let Payload::Xml { text, context, is_last } = payload else { return None };
        let mut report = BlockReport::default();
        let text = mend::decode(&text, strict, &mut report);
        rdfxml::parse(
            &text,
            &context,
            is_last,
            &document,
            &bumpalo::Bump::new(),
            &mut statements,
            &mut report,
        );
        if is_last || report.refused {
            return (!report.refused).then_some(statements);
        }
    }
}

/// Reads the bytes as RDF/XML. What a strict reading takes, a lenient one must read the same.
pub(crate) fn check_xml(bytes: &[u8]) {
    let strict = read_xml(bytes, true);
    let lenient = read_xml(bytes, false);
    assert!(strict.is_none() || std::str::from_utf8(bytes).is_err() || strict == lenient);
}

/// The statements of an HDT file, without verifying its data, or `None` if it is refused.
pub(crate) fn read_hdt(bytes: &[u8]) -> Option<Vec<Plain>> {
    let mut statements = Vec::new();
    let mut report = BlockReport::default();
    for slice in hdt::HdtFile::open(Box::new(bytes.to_vec())).ok()?.slices() {
        hdt::parse(&slice, &crate::Options::default(), &mut statements, &mut report);
    }
    (!report.refused).then_some(statements)
}

/// Reads the bytes as lines and as Turtle, leniently and strictly, to show that nothing panics.
pub(crate) fn parse_every_way(bytes: &[u8]) {
    let _ = detect::syntax(Head { bytes, is_complete: true }, true);
    turtle::find_cut(&mut Context::new(BASE, false), bytes);
    for strict in [false, true] {
        let document = Document { base: BASE.into(), strict, ..Document::default() };
        let text = mend::decode(bytes, strict, &mut BlockReport::default());
        lines::parse(&text, &document, &mut (), &mut BlockReport::default());
        let context = Context::new(&document.base, strict);
        turtle::parse(&text, context, true, &document, &mut (), &mut BlockReport::default());
    }
}
