//! JSON-LD. One thread cuts a document's lists of nodes into blocks, and any thread parses a block
//! with oxjsonld. The cutting also bounds the memory, as oxjsonld would hold a whole document.
//!
//! A *context* here is JSON-LD's `@context`, which says what IRIs the keys of a document stand for.

mod context_files;
mod contexts;
mod cut;
mod outline;
mod parse;

pub(crate) use context_files::are_contexts_unchanged;
pub(super) use contexts::{ArchivedContexts, ContextLoader};
pub(super) use cut::cut;
pub(super) use parse::parse;
