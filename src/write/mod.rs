//! Writes results to the user's files. Everything is streamed, so no result need fit in memory.
//!
//! | module | job |
//! |---|---|
//! | [`files`] | checks, creates, compresses and publishes the files |
//! | [`formats`] | `.tsv`, `.nt`, `.json`, `.cnl`, and the files of the original StaTIX program |
//! | [`schema`] | `.ttl`, with SHACL shapes and VoID counts, and `.shex` |
//! | [`violations`] | the instances that break their shapes |
//! | [`pages`] | `.html`; the pages' scripts and styles are in the folder `report/` |
//! | [`terms`] | IRIs, blank nodes and literals in N-Triples syntax |
//! | [`findings`] | what the writers of types read from |

mod files;
mod findings;
pub(crate) mod formats;
pub(crate) mod pages;
pub(crate) mod schema;
mod terms;
pub(crate) mod violations;

pub use files::{Content, Output};
pub(crate) use files::{Destination, PendingFiles, Writer};
pub(crate) use findings::{ConstraintsOfType, Findings, IllustratedFindings};
pub(crate) use terms::{Style, put_instance, put_triple};
