//! Cuts a JSON-LD document into *blocks*: short JSON-LD texts that can be parsed apart.
//!
//! The cuts are between the nodes of a list: of the top-level array, and of each `@graph` or
//! `@included` within such lists, under whatever alias. Each block repeats the contexts around it:
//!
//! ```text
//! document   {"@id": "g", "@graph": [A, B, C, D], "@context": X}
//! blocks     {"@context":X,"@graph":[A, B]}
//!            {"@context":X,"@graph":[C, D]}
//!            {"@id": "g", "@graph": [], "@context": X}
//! ```
//!
//! A `@context` may come after the nodes that it applies to, so no block is emitted until the
//! document has ended. A long document is kept in a scratch file until then.

use std::collections::BTreeSet;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use serde_json::Value;

use super::contexts::ContextLoader;
use super::outline::{self, Nesting, TopLevel, key_and_value, split_outermost, trimmed};
use crate::read::input::fill::fill;
use crate::read::payload::Payload;
use crate::read::schedule::emitter::Emitter;
use crate::read::schedule::halt::Halt;
use crate::read::schedule::shared::OversizePermit;
use crate::read::text::line_ends::count_lines;
use crate::store::{Buffer, Store};

/// Smaller than the blocks of other syntaxes, as the parser needs many times a block's size.
const BLOCK_SIZE: usize = 128 << 10;
/// A document with more bytes than this is moved from the heap to a scratch file.
const MOST_HEAP_BYTES: usize = 4 * BLOCK_SIZE;
/// How deep arrays and objects may nest. The parser copies a nested object once for each level
/// above it.
const MOST_DEPTH: usize = 256;
const LIST_KEYWORDS: [&str; 2] = ["@graph", "@included"];

/// Reads a document to its end, and emits its blocks.
pub(in crate::read) fn cut(
    input: &mut dyn Read,
    loader: Arc<ContextLoader>,
    strict: bool,
    store: &Store,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let mut document = read_document(input, strict, store)?;
    let text = &*document.all()?;
    let mut cutter = Cutter { text, store, loader, emitter, lines_counted_to: 0 };
    let wrapper = Wrapper {
        opening: String::new(),
        closing: String::new(),
        list_keys: LIST_KEYWORDS.map(str::to_owned).into(),
    };
    let value = trimmed(text, 0..text.len());
    if value.len() > BLOCK_SIZE {
        cutter.cut_long_value(value, &wrapper)
    } else {
        cutter.emit_range(0..text.len(), &wrapper)
    }
}

/// The whole text, with its brackets checked. Nested arrays at the top become one array, and so
/// does a series of documents unless the reading is `strict`.
fn read_document(input: &mut dyn Read, strict: bool, store: &Store) -> Result<Buffer<u8>, Halt> {
    let mut text = Buffer::new(store, MOST_HEAP_BYTES);
    let mut chunk = Vec::new();
    let mut nesting = Nesting::default();
    let mut top_level = TopLevel::default();
    let mut has_ended = false;
    while !has_ended {
        chunk.clear();
        has_ended = fill(input, &mut chunk, BLOCK_SIZE)?;
        for &byte in &chunk {
            top_level.step(byte, &nesting);
            nesting.step(byte);
            if nesting.depth > MOST_DEPTH {
                let reason = format!(
                    "objects nest deeper than the limit of {MOST_DEPTH}; flatten the document"
                );
                return Err(io::Error::other(reason).into());
            }
        }
        text.extend_from_slice(&chunk)?;
    }
    if nesting.depth > 0 || nesting.in_string {
        let reason = "the JSON is truncated, or a bracket is not closed; fetch the file again";
        return Err(io::Error::other(reason).into());
    }
    if top_level.has_nested_arrays || top_level.has_several_values && !strict {
        let mut flat = Buffer::new(store, MOST_HEAP_BYTES);
        outline::flatten(text.all()?, |part| flat.extend_from_slice(part))?;
        return Ok(flat);
    }
    Ok(text)
}

/// What must stand before and after some nodes for them to mean what they do in the document.
struct Wrapper {
    opening: String,
    closing: String,
    /// The keys whose values are lists of nodes here: the two keywords and their aliases.
    list_keys: BTreeSet<String>,
}

impl Wrapper {
    /// This wrapper with more text on its inside.
    fn nested(&self, opening: &str, closing: &str) -> Self {
        Self {
            opening: self.opening.clone() + opening,
            closing: closing.to_owned() + &self.closing,
            list_keys: self.list_keys.clone(),
        }
    }

    /// Follows the aliases that a context defines or takes back. A context that is only named is
    /// not loaded, so a list under one of its aliases is not cut.
    fn learn_aliases(&mut self, context: &Value) {
        match context {
            Value::Null => self.list_keys.retain(|key| key.starts_with('@')),
            Value::Array(contexts) => {
                for context in contexts {
                    self.learn_aliases(context);
                }
            }
            Value::Object(terms) => {
                for (term, definition) in terms.iter().filter(|(term, _)| !term.starts_with('@')) {
                    let meaning = definition.get("@id").unwrap_or(definition).as_str();
                    if meaning.is_some_and(|meaning| LIST_KEYWORDS.contains(&meaning)) {
                        self.list_keys.insert(term.clone());
                    } else {
                        self.list_keys.remove(term);
                    }
                }
            }
            _ => {}
        }
    }
}

/// Cuts one document. The ranges that its methods take are positions in `text`.
struct Cutter<'a> {
    text: &'a [u8],
    store: &'a Store,
    loader: Arc<ContextLoader>,
    emitter: &'a mut dyn Emitter,
    /// The blocks so far have as many line ends as the text up to here. That keeps the line numbers
    /// in messages those of the document.
    lines_counted_to: usize,
}

impl Cutter<'_> {
    /// Emits a value that is longer than a block.
    fn cut_long_value(&mut self, value: Range<usize>, wrapper: &Wrapper) -> Result<(), Halt> {
        let inside = value.start + 1..value.end - 1;
        let is_top_level = wrapper.opening.is_empty();
        match &self.text[value.clone()] {
            malformed if !outline::is_one_value(malformed) => self.emit_range(value, wrapper),
            [b'[', .., b']'] if is_top_level => self.cut_list(inside, &wrapper.nested("[", "]")),
            [b'[', .., b']'] => self.cut_list(inside, wrapper),
            [b'{', .., b'}'] => self.cut_node(value, wrapper),
            _ => self.emit_range(value, wrapper),
        }
    }

    /// Emits the nodes between the brackets of a list, as many to a block as fit.
    fn cut_list(&mut self, inside: Range<usize>, wrapper: &Wrapper) -> Result<(), Halt> {
        let mut pending: Option<Range<usize>> = None;
        for node in split_outermost(self.text, inside, b',') {
            // The empty node after a stray comma stays with the one before, for the parser to find.
            let is_full =
                |block: &mut Range<usize>| node.end - block.start > BLOCK_SIZE && !node.is_empty();
            if let Some(block) = pending.take_if(is_full) {
                self.emit_range(block, wrapper)?;
            }
            if node.len() > BLOCK_SIZE {
                self.cut_long_value(node, wrapper)?;
            } else {
                pending.get_or_insert(node.clone()).end = node.end;
            }
        }
        pending.map_or(Ok(()), |block| self.emit_range(block, wrapper))
    }

    /// Emits a node's long lists of nodes, and then the node with `[]` in their places.
    fn cut_node(&mut self, node: Range<usize>, wrapper: &Wrapper) -> Result<(), Halt> {
        let text = self.text;
        let mut list_wrapper = wrapper.nested("{", "]}");
        let mut long_values = Vec::new();
        let members = split_outermost(text, node.start + 1..node.end - 1, b',');
        for (key, value) in members.filter_map(|member| key_and_value(text, member)) {
            if key == "@context" {
                let admitted = OversizePermit::default().admit(value.len(), self.emitter.shared());
                admitted.map_err(io::Error::other)?;
                let context = String::from_utf8_lossy(&text[value]);
                list_wrapper.learn_aliases(&serde_json::from_str(&context).unwrap_or_default());
                let on_one_line = context.replace(['\r', '\n'], " ");
                list_wrapper.opening += &format!("\"@context\":{on_one_line},");
            } else if value.len() > BLOCK_SIZE {
                long_values.push((key, value));
            }
        }
        list_wrapper.opening += "\"@graph\":[";

        let mut pieces = Vec::new();
        let mut copied = node.start;
        for (key, value) in long_values {
            if list_wrapper.list_keys.contains(&key) {
                pieces.extend([&text[copied..value.start], b"[]"]);
                copied = value.end;
                self.cut_long_value(value, &list_wrapper)?;
            }
        }
        pieces.push(&text[copied..node.end]);
        self.emit_pieces(node, &pieces, wrapper)
    }

    fn emit_range(&mut self, range: Range<usize>, wrapper: &Wrapper) -> Result<(), Halt> {
        self.emit_pieces(range.clone(), &[&self.text[range]], wrapper)
    }

    /// Emits a block of `pieces`, which together stand for `range` of the text.
    fn emit_pieces(
        &mut self,
        range: Range<usize>,
        pieces: &[&[u8]],
        wrapper: &Wrapper,
    ) -> Result<(), Halt> {
        let len = pieces.iter().map(|piece| piece.len()).sum();
        let mut permit = OversizePermit::default();
        permit.admit(len, self.emitter.shared()).map_err(io::Error::other)?;

        let mut block = Vec::with_capacity(wrapper.opening.len() + len + wrapper.closing.len());
        block.extend(wrapper.opening.bytes());
        let gap = &self.text[self.lines_counted_to.min(range.start)..range.start];
        block.resize(block.len() + count_lines(gap) as usize, b'\n');
        let pieces_start = block.len();
        for piece in pieces {
            block.extend_from_slice(piece);
        }
        if range.start < self.lines_counted_to {
            // This node's lists were emitted before it, and its lines were counted with theirs.
            for byte in block[pieces_start..].iter_mut().filter(|byte| b"\r\n".contains(byte)) {
                *byte = b' ';
            }
        } else {
            self.lines_counted_to = range.end;
        }
        block.extend(wrapper.closing.bytes());
        self.store.release_behind(len);
        self.emitter.emit(Payload::JsonLd(block, Arc::clone(&self.loader)), permit.is_held())
    }
}
