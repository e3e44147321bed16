//! The work directory, and the containers that keep a job's data in it.
//!
//! A dump may be far larger than memory, so whatever grows with the dump is kept in files of the
//! work directory ([`Store`]). There are two kinds of file.
//!
//! *Scratch files* have no name and end with the process. They back these containers, once the
//! job's pool of [memory] is full:
//!
//! - [`Array`] is a `Vec` that can move to a memory-mapped file.
//! - [`Rows`] is a list of lists, in compressed sparse row (CSR) form.
//! - [`BitSet`] is a set of numbers.
//! - [`Buffer`] is a list that stays on the heap until it outgrows a budget.
//! - [`Tally`] counts keys by an external merge sort.
//!
//! *Segments* are named, checksummed and immutable, so that a later run can resume from them.
//! [`SegmentWriter`] writes one and [`Segment`] reads it. [`BinWriter`] and [`Bins`] use segments
//! to partition records on disk.

mod array;
mod bins;
mod bit_set;
mod buffer;
pub(crate) mod cleanup;
mod counting_sort;
mod directory;
mod grouping;
mod lock;
mod memory;
mod provenance;
mod rows;
mod segment;
mod stored_rows;
mod tally;
pub(crate) mod varint;

pub(crate) use array::Array;
pub(crate) use bins::{BinWriter, Bins, PartReader};
pub(crate) use bit_set::BitSet;
pub(crate) use buffer::Buffer;
pub(crate) use counting_sort::counting_sort;
pub(crate) use directory::{Access, Store, is_work_file, temporary_directory};
pub(crate) use provenance::{Provenance, StoredResult, if_current};
pub(crate) use rows::{RowBuffer, Rows, RowsRef};
pub(crate) use segment::{Extent, PieceReader, Section, Segment, SegmentWriter};
pub(crate) use stored_rows::{RowsWriter, StoredRows};
pub(crate) use tally::{Counted, Tally, distinct_rows, distinct_rows_of_parts};

#[cfg(not(target_endian = "little"))]
compile_error!("segments are little-endian arrays, mapped as they are");
