//! Turtle and TriG: one thread cuts at the ends of statements and follows the directives. Any thread
//! parses a block, by the fast path where that is sure and by oxttl elsewhere.

mod ahead;
mod context;
mod cut;
mod fast;
mod parse;
mod salvage;
mod split;
mod terms;

pub(super) use ahead::cut_file;
pub(super) use context::Context;
pub(super) use cut::cut;
pub(super) use parse::{parse, parse_alone, sure_prefix};

pub(super) const UNCLOSED: &str = "a quote or '<' is not closed";
