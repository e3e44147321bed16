//! RDF/XML. One thread cuts a document between elements into blocks (`cut.rs`), and any thread
//! parses a block (`parse.rs`), by feeding quick-xml's events to the grammar of RDF/XML
//! (`grammar.rs`).
//!
//! A block comes with the start tags that are open around it (`context.rs`). A blank node without a
//! label is named after the number of its element, so all blocks agree on it.
//!
//! A *raw* text or value is one as it is written, before its references such as `&amp;` are undone.

mod context;
mod cut;
mod dtd;
mod element;
mod encoding;
mod envelope;
mod grammar;
mod markup;
mod names;
mod output;
mod parse;
mod scope;
mod state;
mod text;

pub(super) use context::Context;
pub(super) use cut::XmlCutter;
pub(super) use encoding::declared_encoding;
pub(super) use envelope::has_rdf_element;
pub(super) use markup::doctype_len;
pub(super) use parse::parse;
