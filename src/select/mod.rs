//! A hierarchy to types: which clusters stand for a kind of thing, and who belongs to each.

mod assign;
mod cuts;
pub(crate) mod density;
pub(crate) mod levels;
mod types;

pub(crate) use types::{Draft, Types};
