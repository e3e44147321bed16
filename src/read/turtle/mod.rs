//! Turtle and TriG: one thread cuts at the ends of statements and follows the directives, and any
//! thread parses a block with oxttl.

mod context;
mod parse;
mod salvage;
mod split;

pub(super) use context::Context;
pub(super) use parse::{parse, parse_alone};
pub(super) use split::{Kind, next_piece};

pub(super) const UNCLOSED: &str = "a quote or '<' is not closed";
