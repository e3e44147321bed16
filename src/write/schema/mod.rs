//! The `.ttl` output: a class, a SHACL shape and VoID counts for each type, in Turtle.

mod document;
mod shacl;
mod targeting;
mod void;

pub(crate) use document::write;
