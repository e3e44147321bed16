//! JSON-LD: one thread cuts a document's list of nodes into blocks, and any thread parses a block
//! with oxjsonld, which would hold a whole document in memory.
//!
//! The list is the top-level array, or the top-level object's `@graph`. The `@context` may come
//! after it, so the blocks wait in a scratch file until the document has ended.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use oxjsonld::JsonLdParser;
use oxrdf::Triple;

use super::block::{BlockReport, Content, Document};
use super::cut::fill;
use super::emitter::{Emitter, Halt, Oversize};
use super::scan::count_lines;
use super::statement::{Labels, Sink};
use crate::error::Error;

/// The parser needs many times a block's size.
const BLOCK: usize = 128 << 10;
/// The parser copies a nested object once for each level above it.
const MOST_DEPTH: usize = 256;

/// Follows the structure of JSON text.
#[derive(Default)]
struct Structure {
    depth: usize,
    in_string: bool,
    escaped: bool,
    /// The start of the last string of the top level.
    key: Vec<u8>,
    /// The depth inside the list, while it is open.
    list: Option<usize>,
    list_seen: bool,
}

enum Event {
    ListOpens,
    NextNode,
    ListCloses,
    TooDeep,
}

impl Structure {
    #[inline]
    fn step(&mut self, byte: u8) -> Option<Event> {
        if self.in_string {
            self.in_string = self.escaped || byte != b'"';
            self.escaped = !self.escaped && byte == b'\\';
            if self.depth == 1 && self.key.len() < 8 {
                self.key.push(byte);
            }
            return None;
        }
        match byte {
            b'"' => {
                self.in_string = true;
                self.key.clear();
            }
            b'[' if !self.list_seen
                && (self.depth == 0 || self.depth == 1 && self.key == b"@graph\"") =>
            {
                self.depth += 1;
                (self.list, self.list_seen) = (Some(self.depth), true);
                return Some(Event::ListOpens);
            }
            b'[' | b'{' => {
                self.depth += 1;
                return (self.depth > MOST_DEPTH).then_some(Event::TooDeep);
            }
            b']' | b'}' => {
                let closed = self.list.take_if(|depth| *depth == self.depth);
                self.depth = self.depth.saturating_sub(1);
                return closed.map(|_| Event::ListCloses);
            }
            b',' if self.list == Some(self.depth) => return Some(Event::NextNode),
            _ => {}
        }
        None
    }
}

/// The blocks of a long list.
struct Waiting {
    file: File,
    lengths: Vec<usize>,
}

pub(super) fn cut(
    input: &mut dyn Read,
    scratch: &Path,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let (mut structure, mut waiting, mut oversize) =
        (Structure::default(), None, Oversize::default());
    // The document without the blocks that have been cut out of its list, which starts at `start`.
    let (mut text, mut start, mut end, mut chunk) = (Vec::new(), 0, 0, Vec::new());
    let mut last = false;
    while !last {
        chunk.clear();
        last = fill(input, &mut chunk, BLOCK)?;
        let mut refusal = oversize.admit(text.len(), emitter.shared()).err();
        for &byte in &chunk {
            match structure.step(byte) {
                Some(Event::ListOpens) => start = text.len() + 1,
                Some(Event::ListCloses) => end = text.len(),
                Some(Event::TooDeep) => {
                    refusal = Some(format!(
                        "objects nest deeper than the limit of {MOST_DEPTH}; flatten the document"
                    ))
                }
                Some(Event::NextNode) if text.len() - start >= BLOCK => {
                    let mut put = || {
                        let waiting = match &mut waiting {
                            Some(waiting) => waiting,
                            none => none.insert(Waiting {
                                file: tempfile::tempfile_in(scratch)?,
                                lengths: Vec::new(),
                            }),
                        };
                        waiting.lengths.push(text.len() - start);
                        waiting.file.write_all(&text[start..])
                    };
                    put().map_err(Error::io("write in", scratch))?;
                    text.truncate(start);
                    continue;
                }
                _ => {}
            }
            text.push(byte);
        }
        if let Some(reason) = refusal {
            return Err(io::Error::other(reason).into());
        }
    }
    if structure.depth > 0 || structure.in_string {
        return Err(io::Error::other(
            "the JSON is truncated, or a bracket is not closed; fetch the file again",
        )
        .into());
    }
    if let Some(Waiting { mut file, lengths }) = waiting {
        let (opening, closing) = frame(&[&text[..start], &text[end.max(start)..]].concat())?;
        file.rewind()?;
        for len in lengths {
            // What stands before the list keeps its lines in the first block, and gives them up here.
            let mut block = opening.clone().into_bytes();
            for byte in text[..start].iter_mut().filter(|byte| b"\r\n".contains(byte)) {
                block.push(std::mem::replace(byte, b' '));
            }
            (&mut file).take(len as u64).read_to_end(&mut block)?;
            block.extend_from_slice(closing.as_bytes());
            emitter.emit(Content::JsonLd(block), oversize.is_held())?;
        }
    }
    emitter.emit(Content::JsonLd(text), oversize.is_held())
}

/// What must stand before and after some nodes for them to mean what they do in the document.
fn frame(document: &[u8]) -> io::Result<(String, &'static str)> {
    let document: serde_json::Value = serde_json::from_str(&String::from_utf8_lossy(document))
        .map_err(|error| {
            io::Error::other(format!(
                "the JSON around its list of nodes is invalid ({error}); mend it"
            ))
        })?;
    Ok(match document.get("@context") {
        Some(context) => (format!("{{\"@context\":{context},\"@graph\":["), "]}"),
        None => ("[".to_owned(), "]"),
    })
}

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
