//! The text that people read for an IRI: its label or its local name, made unambiguous.

mod display_names;
mod labels;
mod prefixes;

pub(crate) use display_names::DisplayNames;
pub(super) use display_names::shortened;
pub(crate) use labels::Labels;
