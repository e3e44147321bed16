//! HDT (Header, Dictionary, Triples), a binary format that has each term once in a dictionary, and
//! the triples as lists of the terms' ids.
//!
//! A copy of the file is mapped into memory. Its triples are divided into *slices*, and any thread
//! turns a slice into statements. `container.rs` describes the format.

mod container;
mod copy;
mod dictionary;
mod error;
mod file;
mod parse;

pub(super) use container::MAGIC;
pub(crate) use copy::remove_shared_copies;
pub(super) use copy::stable_copy;
pub(super) use file::{HdtFile, INDEX, Slice, check_head, is_index};
pub(super) use parse::parse;
