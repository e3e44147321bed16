//! The types that all phases of ingest share: keys, items, values and labels. Nothing here reads
//! or writes a file.

pub(crate) mod iri_pattern;
pub(super) mod key;
pub(super) mod label;
pub(super) mod lexical;
pub(super) mod needs;
pub(super) mod object_text;
pub(super) mod value;
pub(super) mod vocabulary;
pub(super) mod vocabulary_size;
