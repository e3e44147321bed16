//! Checks of the hand-written readers against oxttl, for the tests and the fuzzer.

use oxrdf::Triple;
use oxttl::NQuadsParser;

use super::block::{BlockReport, Document};
use super::scan::{Marks, Scanner, after_line_end, line_end};
use super::statement::{Node, Object, Sink, Statement, unescape};
use super::turtle::Context;
use super::{detect, lines, mend, turtle};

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
    plain(super::statement::Labels::of("").statement(triple.as_ref()))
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

impl Sink for () {
    fn statement(&mut self, _: Statement<'_>) {}
}

/// Reads the bytes as lines and as Turtle, leniently and strictly.
pub(crate) fn parse_every_way(bytes: &[u8]) {
    let _ = detect::syntax(bytes, true, true);
    for strict in [false, true] {
        let document = Document {
            name: String::new(),
            base: "http://base/".into(),
            scope: 1,
            format: None,
            strict,
        };
        let (text, marks) =
            (mend::decode(bytes, strict, &mut BlockReport::default()), &mut Marks::default());
        lines::parse(&text, &document, marks, &mut (), &mut BlockReport::default());
        let context = Context::new(&document.base, strict);
        turtle::parse(&text, context, true, &document, marks, &mut (), &mut BlockReport::default());
    }
}
