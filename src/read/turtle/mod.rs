//! Turtle and TriG.
//!
//! One thread cuts a document into blocks at the ends of statements (`cut.rs`, `cut_file.rs`). It
//! follows the directives, so that each block comes with its prefixes and its base (`context.rs`).
//!
//! Any thread parses a block (`parse.rs`). A fast path reads the usual statements (`fast.rs`,
//! `terms.rs`). The others go to oxttl, a complete but slower parser, and `salvage.rs` saves what
//! it can of a statement that oxttl rejects.

mod context;
mod cut;
mod cut_file;
mod fast;
mod hazards;
mod parse;
mod pieces;
mod salvage;
mod terms;

pub(super) use context::Context;
pub(super) use cut::TurtleCutter;
#[cfg(any(test, fuzzing))]
pub(super) use cut::find_cut;
pub(super) use cut_file::cut_file;
pub(super) use parse::{parse, parse_alone, read_by_fast_path};
