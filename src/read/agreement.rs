//! Checks of the hand-written readers against oxttl, for the tests and the fuzzer.

use std::collections::{BTreeMap, BTreeSet};

use oxrdf::Triple;
use oxttl::{NQuadsParser, TriGParser};

use super::block::{BlockReport, Document, Payload};
use super::cut::Cutter;
use super::lines::scan::{Marks, Scanner, after_line_end, line_end};
use super::statement::{Node, Object, Sink, Statement, unescape};
use super::text::mend;
use super::turtle::Context;
use super::{detect, hdt, lines, rdfxml, turtle};

pub(super) type Plain = [String; 3];

/// A statement as far as the job sees it, with the escapes of its literal undone.
pub(super) fn plain(Statement { subject, predicate, object }: Statement<'_>) -> [String; 3] {
    let node = |node| match node {
        Node::Iri(iri) => format!("<{iri}"),
        Node::Blank(label) | Node::Anonymous(label) => format!("_{label}"),
    };
    let object = match object {
        Object::Node(object) => node(object),
        Object::Literal { text, escaped, datatype, language } => {
            let mut meant = text.to_owned();
            if escaped {
                unescape(text, &mut meant);
            }
            format!("\"{datatype} {} {meant}", language.to_lowercase())
        }
        Object::Triple(_) => "triple".to_owned(),
    };
    [node(subject), predicate.to_owned(), object]
}

pub(super) fn plain_triple(triple: &Triple) -> [String; 3] {
    plain(super::statement::BlankLabels::of("").statement(triple.as_ref()))
}

/// Asserts that oxttl reads the same from each line that the scan is sure of, and counts those.
pub(crate) fn check_scan(text: &str) -> usize {
    let (mut marks, mut sure) = (Marks::default(), 0);
    let mut scanner = Scanner::new(text, true, &mut marks);
    while scanner.at < text.len() {
        let (start, end) = (scanner.at, line_end(text.as_bytes(), scanner.at));
        if let Some(statement) = scanner.statement() {
            let line = format!("{}\n", &text[start..end]);
            let parsed = NQuadsParser::new()
                .lenient()
                .for_slice(&line)
                .map(|quad| quad.map(|quad| plain_triple(&quad.into())));
            assert_eq!(
                parsed.collect::<Result<Vec<_>, _>>().ok(),
                Some(vec![plain(statement)]),
                "{line:?}"
            );
            assert_eq!(scanner.at, after_line_end(text.as_bytes(), end));
            sure += 1;
        }
        scanner.at = after_line_end(text.as_bytes(), end);
    }
    sure
}

/// Replaces blank nodes by what is said around them, so that graphs can be compared.
pub(super) fn unlabelled(statements: &[Plain]) -> BTreeSet<Plain> {
    let mut current: Vec<Plain> =
        BTreeSet::from_iter(statements.iter().cloned()).into_iter().collect();
    let original = current.clone();
    current
        .iter_mut()
        .flatten()
        .filter(|term| term.starts_with('_'))
        .for_each(|term| term.truncate(1));
    for _ in 0..4 {
        let mut hashes: BTreeMap<&str, u64> = BTreeMap::new();
        for (labelled, now) in original.iter().zip(&current) {
            for end in [0, 2] {
                let hash =
                    xxhash_rust::xxh3::xxh3_64_with_seed(now.concat().as_bytes(), end as u64);
                let sum = hashes.entry(&labelled[end]).or_default();
                *sum = sum.wrapping_add(hash);
            }
        }
        let renamed = |term: &String| {
            if term.starts_with('_') { format!("_{}", hashes[term.as_str()]) } else { term.clone() }
        };
        current = original.iter().map(|statement| statement.each_ref().map(renamed)).collect();
    }
    current.into_iter().collect()
}

impl Sink for Vec<Plain> {
    fn statement(&mut self, statement: Statement<'_>) {
        self.push(plain(statement));
    }
}

/// Asserts that oxttl reads the same from as much of a text as the Turtle fast path is sure of, and
/// counts those triples.
pub(crate) fn check_turtle(text: &str) -> usize {
    let mut ours = Vec::new();
    let sure = &text[..turtle::sure_prefix(text, "http://base/", &mut ours)];
    let read = |ending: &str| {
        let (parser, source) = (
            TriGParser::new().lenient().with_base_iri("http://base/").unwrap_or_default(),
            format!("{sure}{ending}"),
        );
        let triples =
            parser.for_slice(&source).map(|quad| quad.map(|quad| plain_triple(&quad.into())));
        triples.collect::<Result<Vec<_>, _>>().map_err(|error| error.message().to_owned())
    };
    match read("\n").or_else(|error| read("\n}").map_err(|other| error + &other)) {
        // Even a lenient oxttl checks the IRIs of some prefixed names. We keep invalid ones.
        Err(error) if error.contains("builds IRI") => {}
        theirs => assert_eq!(
            theirs.map(|own| (own.len(), unlabelled(&own))),
            Ok((ours.len(), unlabelled(&ours))),
            "{sure:?}"
        ),
    }
    ours.len()
}

/// The statements of RDF/XML, or `None` if it is refused.
pub(super) fn read_xml(bytes: &[u8], strict: bool) -> Option<Vec<Plain>> {
    let document = Document { base: "http://base/".into(), strict, ..Document::default() };
    let (mut cutter, mut rest, mut statements) =
        (rdfxml::XmlCutter::new(bytes), bytes.to_vec(), Vec::new());
    loop {
        let (end, wrap) = cutter.cut(&mut rest, true)?;
        let Payload::Xml { text, context, last } = wrap(rest.drain(..end).collect()) else {
            return None;
        };
        let mut report = BlockReport::default();
        rdfxml::parse(
            &mend::decode(&text, strict, &mut report),
            &context,
            last,
            &document,
            &mut statements,
            &mut report,
        );
        if last || report.refused {
            return (!report.refused).then_some(statements);
        }
    }
}

/// Reads the bytes as RDF/XML. What a strict reading takes, a lenient one must read the same.
pub(crate) fn check_xml(bytes: &[u8]) {
    let (strict, lenient) = (read_xml(bytes, true), read_xml(bytes, false));
    assert!(strict.is_none() || std::str::from_utf8(bytes).is_err() || strict == lenient);
}

/// The statements of an HDT file, whatever its checksums say, or `None` if it is refused.
pub(crate) fn read_hdt(bytes: &[u8]) -> Option<Vec<Plain>> {
    let (mut statements, mut report) = (Vec::new(), BlockReport::default());
    for slice in hdt::File::open(Box::new(bytes.to_vec())).ok()?.slices() {
        hdt::parse(&slice, &crate::Options::default(), &mut statements, &mut report);
    }
    (!report.refused).then_some(statements)
}

impl Sink for () {
    fn statement(&mut self, _: Statement<'_>) {}
}

/// Reads the bytes as lines and as Turtle, leniently and strictly.
pub(crate) fn parse_every_way(bytes: &[u8]) {
    let _ = detect::syntax(bytes, true, true);
    turtle::cut(&mut Context::new("http://base/", false), bytes);
    for strict in [false, true] {
        let document = Document { base: "http://base/".into(), strict, ..Document::default() };
        let (text, marks) =
            (mend::decode(bytes, strict, &mut BlockReport::default()), &mut Marks::default());
        lines::parse(&text, &document, marks, &mut (), &mut BlockReport::default());
        let context = Context::new(&document.base, strict);
        turtle::parse(&text, context, true, &document, marks, &mut (), &mut BlockReport::default());
    }
}
