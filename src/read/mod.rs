//! Turns the input files into statements: unpacks them, cuts them into blocks, parses in parallel.
//!
//! - A *source* is a file or a pipe.
//! - A *document* is one RDF text. A source holds one or, if it is an archive, several.
//! - A *block* is a part of a document, of about 256 KiB, that can be parsed by itself.
//!
//! Where a source is cut depends on its bytes alone, so a block's number names the same statements
//! in every run. That lets a job resume, and lets the tasks of a cluster job share a file.
//!
//! | folder | job |
//! |---|---|
//! | `input/` | lists the sources, and reads their bytes |
//! | `schedule/` | spreads the work over threads; [`Reading::run`] is the entry point |
//! | `unpack/` | opens a source, and takes off its archives and compression |
//! | `compression/` | decodes gzip, bzip2, xz and zstd |
//! | `text/` | the lexer and the repairs that the text formats share |
//! | `lines/`, `turtle/`, `rdfxml/`, `jsonld/`, `hdt/` | cut and parse one syntax each |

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
mod payload;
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
