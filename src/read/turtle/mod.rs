//! Turtle and TriG: one thread cuts at the ends of statements and follows the directives. Any thread
//! parses a block, by the fast path where that is sure and by oxttl elsewhere.

mod context;
mod cut;
mod cut_file;
mod fast;
mod parse;
mod pieces;
mod salvage;
mod terms;

pub(super) use context::Context;
pub(super) use cut::cut;
pub(super) use cut_file::cut_file;
pub(super) use parse::{parse, parse_alone, sure_prefix};

pub(super) const UNCLOSED: &str = "a quote or '<' is not closed";
