//! The outputs that describe the types' shapes: `.ttl`, with a class, a SHACL shape and VoID counts
//! for each type, and `.shex`.

mod constraints;
mod document;
mod shacl;
pub(crate) mod shex;
mod targeting;
mod void;

pub(super) use constraints::node_kind_name;
pub(crate) use document::write;
pub(super) use shacl::path;
pub(crate) use targeting::Targeting;
