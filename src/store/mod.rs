//! The work directory, and the mapped containers that every stage keeps its data in.

mod array;
mod bins;
mod buffer;
pub(crate) mod cleanup;
mod counting_sort;
mod directory;
mod grouping;
mod lock;
mod map;
mod row_lookup;
mod rows;
mod segment;
mod tally;
pub(crate) mod varint;

pub(crate) use array::Array;
pub(crate) use bins::{Bins, PartReader, Scatter};
pub(crate) use buffer::Buffer;
pub(crate) use counting_sort::counting_sort;
pub(crate) use directory::{Access, Store, is_own_file, temporary_directory};
pub(crate) use row_lookup::{RowLookup, distinct_rows};
pub(crate) use rows::{RowBuffer, Rows, RowsRef, RowsWriter, StoredRows};
pub(crate) use segment::{Extent, PieceReader, Section, Segment, SegmentWriter};
pub(crate) use tally::{Counted, Tally};

#[cfg(not(target_endian = "little"))]
compile_error!("segments are little-endian arrays, mapped as they are");
