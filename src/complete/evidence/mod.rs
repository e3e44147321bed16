//! What is known of each node: the joined graph in, rows of numbered features out.

mod cases;
mod ends;
mod features;
mod gather;
mod key_numbers;
mod neighbours;
mod properties;
pub(super) mod words;

pub(super) use cases::{CASES, Cases, Meaning};
pub(super) use features::{End, Features, GROUPS, Group, KeyKind, Side, chance, mix};
