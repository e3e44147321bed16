//! Bytes to statements: find the inputs, unpack them, cut them into blocks, parse in parallel.
//!
//! A *source* is a file or a pipe, and holds one *document* or, as an archive, several. Where a
//! source is cut depends on its bytes alone, so a block's number names the same statements in
//! every run. That makes blocks the units of resuming and of cluster jobs.

#[cfg(any(test, fuzzing))]
pub(crate) mod agreement;
mod block;
mod broken_string;
mod cut;
mod detect;
mod effort;
mod emitter;
mod hdt;
mod jsonld;
mod lexer;
mod lines;
mod mend;
mod parse;
mod rdfxml;
mod request;
mod scan;
mod schedule;
mod seam;
mod single_line;
mod source;
mod statement;
mod stream;
#[cfg(test)]
mod tests;
mod turtle;
mod unpack;

pub(crate) use block::{BlockId, BlockReport, MOST_PROBLEMS, Marker};
pub(crate) use hdt::remove_shared_copies;
pub(crate) use jsonld::are_contexts_unchanged;
pub(crate) use request::{FinishedBlocks, Reading, Request, TaskShare};
pub(crate) use schedule::Consumer;
pub(crate) use seam::SplitBoundary;
pub(crate) use source::Source;
pub(crate) use statement::{Node, Object, Sink, Statement, unescape};
pub(crate) use stream::Stream;
pub(crate) use unpack::open_text;
