//! Where the bytes of [arrays](super::Array) and [segments](super::segment) lie: in a mapped file,
//! or in a pool of plain memory.
//!
//! A job first fills the [`Pool`], which is a share of its memory budget. What does not fit there
//! goes to files, which the kernel can write to disk. Either way the bytes are held as a [`Map`].

mod free_ranges;
mod map;
mod scratch;

pub(super) use map::{Map, Mapper, Pool, atomic_u32, atomic_u64};
pub(super) use scratch::{PAGE, ScratchFile, SpareFiles, grow as grow_scratch_file};
