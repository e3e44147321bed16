//! Opens a *source* (a file or a pipe), finds the RDF documents in it, and has them cut into
//! blocks.
//!
//! `open.rs` is the entry point. A file that threads can read side by side goes to `divide.rs`.
//! Anything else is read as a stream: `layers.rs` takes off compression and archives, and
//! `document.rs` cuts each document that is left.

mod auxiliary;
mod divide;
mod document;
mod encoding;
mod layers;
mod open;
mod tar;
mod unpacker;
mod zip;

pub(super) use auxiliary::find_member;
pub(crate) use auxiliary::open_text;
pub(super) use open::read_source;
