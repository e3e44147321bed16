//! The output files, whatever their format.
//!
//! The caller names an [`Output`]. Before the work starts, its path is checked and becomes a
//! [`Destination`]. At the end a [`Writer`] fills a temporary file, and [`PendingFiles`] renames
//! it.

mod destination;
mod output;
mod per_instance;
mod writer;

pub(crate) use destination::{Destination, PendingFiles};
pub use output::{Content, Output};
pub(super) use per_instance::write_per_instance;
pub(super) use writer::Piece;
pub(crate) use writer::Writer;
