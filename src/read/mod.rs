//! Bytes to statements: find the inputs, unpack them, cut them into blocks, parse in parallel.
//!
//! A *source* is a file or a pipe, and holds one *document* or, as an archive, several. Where a
//! source is cut depends on its bytes alone, so a block's number names the same statements in
//! every run. That makes blocks the units of resuming and of cluster jobs.

#[cfg(any(test, fuzzing))]
pub(crate) mod agreement;
mod block;
mod compression;
mod cut;
mod detect;
mod hdt;
mod input;
mod jsonld;
mod lines;
mod rdfxml;
mod schedule;
mod statement;
#[cfg(test)]
mod tests;
mod text;
mod turtle;
mod unpack;

pub(crate) use block::{BlockId, BlockReport, MOST_PROBLEMS, Marker};
pub(crate) use compression::split_boundary::SplitBoundary;
pub(crate) use hdt::remove_shared_copies;
pub(crate) use input::source::Source;
pub(crate) use input::stream::Stream;
pub(crate) use jsonld::are_contexts_unchanged;
pub(crate) use schedule::request::{FinishedBlocks, Reading, Request, TaskShare};
pub(crate) use schedule::workers::Consumer;
pub(crate) use statement::{Node, Object, Sink, Statement, unescape};
pub(crate) use unpack::open_text;
