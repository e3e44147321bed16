//! What the thread that cuts a document hands to the thread that parses a part of it.
//!
//! Such a part is a *block*. Its payload has its bytes, or says where they are, and has all that
//! the parser must know of the text before them, such as the prefixes of Turtle.

use std::sync::Arc;

use super::block::{BlockId, BlockReport, Document};
use super::hdt::Slice;
use super::jsonld::ContextLoader;
use super::lines::byte_range::ByteRange;
use super::rdfxml::Context as XmlContext;
use super::turtle::Context as TurtleContext;

/// The content of a block. `is_last` says that the document ends with the block.
pub(super) enum Payload {
    /// Lines of N-Triples or N-Quads that the parsing thread reads from the file itself.
    Range(ByteRange),
    /// Lines of N-Triples or N-Quads.
    Lines(Vec<u8>),
    Turtle {
        buffer: Vec<u8>,
        /// Where in the buffer the text starts.
        start: usize,
        context: TurtleContext,
        is_last: bool,
    },
    Xml {
        text: Vec<u8>,
        context: XmlContext,
        is_last: bool,
    },
    JsonLd(Vec<u8>, Arc<ContextLoader>),
    Hdt(Slice),
    /// The reason why the document cannot be cut any further, such as a statement beyond a limit.
    Refusal(String),
}

/// A block that waits to be parsed.
pub(super) struct Block {
    pub id: BlockId,
    pub document: Arc<Document>,
    pub payload: Payload,
    /// The report so far, which the parser completes.
    pub report: BlockReport,
}
