//! JSON-LD: one thread cuts a document's lists of nodes into blocks, and any thread parses a block
//! with oxjsonld, which would hold a whole document in memory.

mod cut;
mod outline;

use oxjsonld::JsonLdParser;
use oxrdf::Triple;

pub(super) use self::cut::cut;
use super::block::{BlockReport, Document};
use super::scan::count_lines;
use super::statement::{Labels, Sink};

pub(super) fn parse(
    text: &str,
    document: &Document,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    let parser = if document.strict { JsonLdParser::new() } else { JsonLdParser::new().lenient() };
    let labels = Labels::of(text);
    for quad in parser.clone().with_base_iri(&document.base).unwrap_or(parser).for_slice(text) {
        match quad {
            Ok(quad) => sink.statement(labels.statement(Triple::from(quad).as_ref())),
            Err(error) => {
                let reason = match error.to_string() {
                    reason if reason.contains("LoadDocumentCallback") => "it names a remote context, and those are never loaded; put the context in the file".to_owned(),
                    reason => format!("{reason}; JSON-LD cannot be read past an error, so mend it"),
                };
                return report
                    .refuse(error.location().map_or(0, |range| range.start.line), &reason);
            }
        }
    }
    report.lines = count_lines(text.as_bytes());
}
