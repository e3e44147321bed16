//! The output formats that are tables, lists or JSON. docs/formats.md and docs/compat.md show them.

pub(crate) mod clusters;
pub(crate) mod hints;
pub(crate) mod json;
pub(crate) mod network;
pub(crate) mod statements;
