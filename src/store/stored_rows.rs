//! Writes a list of lists to a [segment](super::segment), a file of numbered arrays (*sections*)
//! in the work directory, and reads it back.
//!
//! The rows take two consecutive sections of the segment, in compressed sparse row form: first the
//! offsets, then the values. The rows `[7, 8]`, `[]` and `[9]` have the offsets `[0, 2, 2, 3]` and
//! the values `[7, 8, 9]`.

use bytemuck::Pod;

use super::{Buffer, RowsRef, Section, Segment, SegmentWriter, Store};
use crate::error::Result;

/// Collects rows one at a time, and then saves them as two sections.
pub(crate) struct RowsWriter<T> {
    /// Where each finished row ends in `values`.
    ends: Buffer<u64>,
    pub values: Buffer<T>,
}

impl<T: Pod> RowsWriter<T> {
    /// The values take up to `budget` bytes of the heap, and the offsets a quarter of that.
    pub fn new(store: &Store, budget: usize) -> Self {
        Self { ends: Buffer::new(store, budget / 4), values: Buffer::new(store, budget) }
    }

    /// Makes a row of the values that were added since the last row ended.
    #[inline]
    pub fn end_row(&mut self) -> Result<()> {
        self.ends.push(self.values.len() as u64)
    }

    /// Adds a whole row.
    #[inline]
    pub fn push(&mut self, row: &[T]) -> Result<()> {
        self.values.extend_from_slice(row)?;
        self.end_row()
    }

    /// The number of finished rows.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn bytes(&self) -> usize {
        self.ends.bytes() + self.values.bytes()
    }

    /// Writes the rows to `segment`, and leaves this writer empty.
    pub fn save(&mut self, segment: &mut SegmentWriter) -> Result<()> {
        // The offsets are a zero, followed by the end of each row.
        segment.append(&[0u64])?;
        self.ends.save(segment)?;
        self.values.save(segment)
    }
}

/// Read-only rows, mapped from two sections of a segment.
pub(crate) struct StoredRows<T> {
    offsets: Section<u64>,
    values: Section<T>,
}

impl<T: Pod> StoredRows<T> {
    /// Checks and maps the section `first_section` and the one after it.
    pub fn load(segment: &Segment, first_section: usize) -> Result<Self> {
        let offsets = segment.section::<u64>(first_section)?;
        let values = segment.section::<T>(first_section + 1)?;
        let are_sorted = segment.is_private() || offsets.is_sorted();
        if offsets.last() != Some(&(values.len() as u64)) || !are_sorted {
            return Err(segment.damaged("its offsets do not match its rows"));
        }
        Ok(Self { offsets, values })
    }

    #[inline]
    pub fn view(&self) -> RowsRef<'_, T> {
        RowsRef { offsets: &self.offsets, values: &self.values }
    }
}
