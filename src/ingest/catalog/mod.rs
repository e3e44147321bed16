//! The phase after reading: combines the [runs](super::runs) of all threads and cluster tasks into
//! one [`Catalog`](segment::Catalog) of the whole input.
//!
//! The [`survey`] first checks that the runs cover every block of input exactly once.

pub(super) mod common_values;
mod merge_vocabularies;
pub(super) mod segment;
mod summariser;
pub(super) mod summary;
pub(super) mod survey;
