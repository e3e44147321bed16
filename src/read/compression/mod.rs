//! Decodes gzip, bzip2, xz and zstd, on several threads where the format allows it.
//!
//! `format.rs` recognises a format and makes a decoder that reads a stream from start to end.
//! `splits.rs` divides a file of lines into parts that threads decode side by side.

mod bits;
mod bzip2;
pub(super) mod errors;
pub(super) mod format;
mod members;
pub(super) mod parallel_gzip;
pub(super) mod split_boundary;
pub(super) mod splits;
mod units;
