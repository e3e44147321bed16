//! The work directory, and the mapped containers that every stage keeps its data in.

mod array;
pub(crate) mod cleanup;
mod directory;
mod lock;
mod map;
mod rows;
mod segment;
mod tally;
pub(crate) mod varint;

pub(crate) use array::Array;
pub(crate) use directory::{Access, Store, is_own_file};
pub(crate) use rows::{RowBuffer, Rows, RowsRef, StoredRows};
pub(crate) use segment::{Section, Segment, SegmentWriter};
pub(crate) use tally::Tally;

#[cfg(not(target_endian = "little"))]
compile_error!("segments are little-endian arrays, mapped as they are");
