//! What is known of each node: the joined graph in, rows of numbered features out.

mod feature_rows;
mod features;
mod gather;
mod key_numbers;
mod neighbours;
mod properties;
mod targets;
pub(super) mod words;

pub(super) use feature_rows::{CASES, Cases, Meaning};
pub(super) use features::{End, Features, GROUPS, Group, KeyKind, Side, chance, mix};
