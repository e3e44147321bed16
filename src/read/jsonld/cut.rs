//! Cuts a document's lists of nodes into blocks: the top-level array, and each `@graph` or
//! `@included` within those lists, under whatever alias.
//!
//! A `@context` may come after the nodes that it applies to, so a long document waits in a scratch
//! file until it has ended. Each block gets the contexts around it.

use std::collections::BTreeSet;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use serde_json::Value;

use super::Contexts;
use super::outline;
use super::outline::{Nesting, TopLevel, member, parts, trimmed};
use crate::read::block::Payload;
use crate::read::cut::fill;
use crate::read::lines::scan::count_lines;
use crate::read::schedule::emitter::{Emitter, Halt, Oversize};
use crate::store::{Buffer, Store};

/// The parser needs many times a block's size.
const BLOCK: usize = 128 << 10;
/// The parser copies a nested object once for each level above it.
const MOST_DEPTH: usize = 256;
const LIST_KEYWORDS: [&str; 2] = ["@graph", "@included"];

pub(in crate::read) fn cut(
    input: &mut dyn Read,
    (contexts, strict): (Arc<Contexts>, bool),
    store: &Store,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let (mut text, mut chunk) = (Buffer::new(store, 4 * BLOCK), Vec::new());
    let (mut nesting, mut top, mut last) = (Nesting::default(), TopLevel::default(), false);
    let refuse = |reason: String| Err(io::Error::other(reason).into());
    while !last {
        chunk.clear();
        last = fill(input, &mut chunk, BLOCK)?;
        for &byte in &chunk {
            top.step(byte, &nesting);
            nesting.step(byte);
            if nesting.depth > MOST_DEPTH {
                return refuse(format!(
                    "objects nest deeper than the limit of {MOST_DEPTH}; flatten the document"
                ));
            }
        }
        text.extend_from_slice(&chunk)?;
    }
    if nesting.depth > 0 || nesting.in_string {
        return refuse(
            "the JSON is truncated, or a bracket is not closed; fetch the file again".into(),
        );
    }
    if top.has_nested_arrays || top.has_several && !strict {
        let mut flat = Buffer::new(store, 4 * BLOCK);
        outline::flatten(text.all()?, |part| flat.extend_from_slice(part))?;
        text = flat;
    }
    let text = &*text.all()?;
    let mut cutter = Cutter { text, store, contexts, emitter, counted: 0 };
    let keys = LIST_KEYWORDS.map(str::to_owned).into();
    let frame = Frame { opening: String::new(), closing: String::new(), keys };
    match trimmed(text, 0..text.len()) {
        all if all.len() > BLOCK => cutter.value(all, &frame),
        _ => cutter.emit(0..text.len(), &[text], &frame),
    }
}

/// What must stand before and after some nodes for them to mean what they do in the document.
#[derive(Clone)]
struct Frame {
    opening: String,
    closing: String,
    /// The keys that stand for a list of nodes here.
    keys: BTreeSet<String>,
}

impl Frame {
    fn within(&self, opening: &str, closing: &str) -> Self {
        let (opening, closing) =
            (self.opening.clone() + opening, closing.to_owned() + &self.closing);
        Self { opening, closing, keys: self.keys.clone() }
    }

    fn learn_aliases(&mut self, context: &Value) {
        match context {
            Value::Null => self.keys.retain(|key| key.starts_with('@')),
            Value::Array(contexts) => contexts.iter().for_each(|own| self.learn_aliases(own)),
            Value::Object(terms) => {
                for (term, meaning) in terms.iter().filter(|(term, _)| !term.starts_with('@')) {
                    let id = meaning.get("@id").unwrap_or(meaning).as_str();
                    if id.is_some_and(|id| LIST_KEYWORDS.contains(&id)) {
                        self.keys.insert(term.clone());
                    } else {
                        self.keys.remove(term);
                    }
                }
            }
            _ => {}
        }
    }
}

struct Cutter<'a> {
    text: &'a [u8],
    store: &'a Store,
    contexts: Arc<Contexts>,
    emitter: &'a mut dyn Emitter,
    /// The blocks so far have as many line ends as the text up to here.
    counted: usize,
}

impl Cutter<'_> {
    /// Emits a block of `pieces`, which stand for `range` of the text.
    fn emit(&mut self, range: Range<usize>, pieces: &[&[u8]], frame: &Frame) -> Result<(), Halt> {
        let mut oversize = Oversize::default();
        let len = pieces.iter().map(|piece| piece.len()).sum();
        oversize.admit(len, self.emitter.shared()).map_err(io::Error::other)?;
        let skipped = count_lines(&self.text[self.counted.min(range.start)..range.start]);
        let mut block = Vec::with_capacity(frame.opening.len() + len + frame.closing.len());
        block.extend(frame.opening.bytes().chain((0..skipped).map(|_| b'\n')));
        let start = block.len();
        pieces.iter().for_each(|piece| block.extend_from_slice(piece));
        if range.start < self.counted {
            // The lines of a node whose lists went before it have been counted.
            block[start..]
                .iter_mut()
                .filter(|byte| b"\r\n".contains(byte))
                .for_each(|byte| *byte = b' ');
        } else {
            self.counted = range.end;
        }
        block.extend(frame.closing.bytes());
        self.store.release_behind(len);
        self.emitter.emit(Payload::JsonLd(block, Arc::clone(&self.contexts)), oversize.is_held())
    }

    fn whole(&mut self, range: Range<usize>, frame: &Frame) -> Result<(), Halt> {
        self.emit(range.clone(), &[&self.text[range]], frame)
    }

    /// Emits a value that is longer than a block.
    fn value(&mut self, range: Range<usize>, frame: &Frame) -> Result<(), Halt> {
        let (text, inside) = (self.text, range.start + 1..range.end - 1);
        let mut nesting = Nesting::default();
        let closes = text[range.clone()].iter().position(|&byte| {
            nesting.step(byte);
            nesting.depth == 0
        });
        match (text[range.start], text[range.end - 1]) {
            _ if closes != Some(range.len() - 1) => self.whole(range, frame),
            (b'[', b']') if frame.opening.is_empty() => self.list(inside, &frame.within("[", "]")),
            (b'[', b']') => self.list(inside, frame),
            (b'{', b'}') => self.node(range, frame),
            _ => self.whole(range, frame),
        }
    }

    fn list(&mut self, inside: Range<usize>, frame: &Frame) -> Result<(), Halt> {
        let mut block: Option<Range<usize>> = None;
        for node in parts(self.text, inside, b',') {
            // A missing node stays with the one before, for the parser to find.
            let is_full =
                |block: &mut Range<usize>| node.end - block.start > BLOCK && !node.is_empty();
            block.take_if(is_full).map_or(Ok(()), |full| self.whole(full, frame))?;
            if node.len() > BLOCK {
                self.value(node, frame)?;
            } else {
                block.get_or_insert(node.clone()).end = node.end;
            }
        }
        block.map_or(Ok(()), |block| self.whole(block, frame))
    }

    /// Emits a node's long lists, and then the rest of it.
    fn node(&mut self, range: Range<usize>, frame: &Frame) -> Result<(), Halt> {
        let (text, mut inner, mut long) = (self.text, frame.within("{", "]}"), Vec::new());
        let members = parts(text, range.start + 1..range.end - 1, b',');
        for (key, value) in members.filter_map(|own| member(text, own)) {
            if key == "@context" {
                let admitted = Oversize::default().admit(value.len(), self.emitter.shared());
                admitted.map_err(io::Error::other)?;
                let context = String::from_utf8_lossy(&text[value]);
                inner.learn_aliases(&serde_json::from_str(&context).unwrap_or_default());
                inner.opening += &format!("\"@context\":{},", context.replace(['\r', '\n'], " "));
            } else if value.len() > BLOCK {
                long.push((key, value));
            }
        }
        inner.opening += "\"@graph\":[";
        let (mut rest, mut at) = (Vec::new(), range.start);
        for (_, list) in long.into_iter().filter(|(key, _)| inner.keys.contains(key)) {
            rest.extend([&text[at..list.start], b"[]"]);
            at = list.end;
            self.value(list, &inner)?;
        }
        rest.push(&text[at..range.end]);
        self.emit(range, &rest, frame)
    }
}
