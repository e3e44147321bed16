//! A list of lists in compressed sparse row (CSR) form, and ways to build one on all threads.
//!
//! The *values* of all rows lie end to end in one array. A second array has the *offset* at which
//! each row starts, and then the total length. The rows `[7, 8]`, `[]` and `[9]` have the values
//! `[7, 8, 9]` and the offsets `[0, 2, 2, 3]`.
//!
//! [`Rows`] owns the two arrays, and [`RowsRef`] borrows them. [`Rows::group`], which sorts
//! `(row, value)` pairs into rows, is in `grouping.rs`.

use std::ops::Range;
use std::sync::Mutex;

use bytemuck::Pod;

use super::{Array, SegmentWriter, Store};
use crate::error::Result;
use crate::runtime::parallel::{self, lock};

/// A thread whose unwritten rows exceed this many bytes waits until all earlier rows are written,
/// and writes them.
const MAX_BUFFERED_BYTES: usize = 1 << 20;
/// [`Rows::end_row`] writes a buffer once it has this many offsets and values together.
const FLUSH_LEN: usize = 1 << 16;
/// [`Rows::build_uneven`] puts its rows in order in batches of this many.
const REORDER_BATCH: usize = 256;
/// [`Rows::sort_each`] cuts the rows into at most so many pieces, each of at least so many rows.
const MAX_SORT_PIECES: usize = 1024;
const MIN_SORT_PIECE_ROWS: usize = 16;

/// A borrowed view of rows, which may be in [`Rows`] or in a saved [segment](super::segment).
#[derive(Clone, Copy)]
pub(crate) struct RowsRef<'a, T> {
    pub(super) offsets: &'a [u64],
    pub(super) values: &'a [T],
}

impl<'a, T: Pod> RowsRef<'a, T> {
    /// The number of rows.
    #[inline]
    pub fn len(self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn row(self, index: usize) -> &'a [T] {
        &self.values[self.range(index)]
    }

    pub fn iter(self) -> impl ExactSizeIterator<Item = &'a [T]> + Clone {
        (0..self.len()).map(move |index| self.row(index))
    }

    /// Where a row is among [`Self::values`].
    #[inline]
    pub fn range(self, index: usize) -> Range<usize> {
        self.offsets[index] as usize..self.offsets[index + 1] as usize
    }

    /// The row that holds the value at `position` of [`Self::values`].
    pub fn row_at(self, position: usize) -> usize {
        self.offsets.partition_point(|&offset| offset <= position as u64) - 1
    }

    /// All rows end to end.
    pub fn values(self) -> &'a [T] {
        self.values
    }

    /// Adds the offsets and the values to a segment, as two sections.
    pub fn save(self, writer: &mut SegmentWriter) -> Result<()> {
        writer.section(self.offsets)?;
        writer.section(self.values)
    }
}

/// A few rows on the heap, which are collected there to be appended to [`Rows`] in one write.
pub(crate) struct RowBuffer<T> {
    /// Where each finished row ends in `values`.
    ends: Vec<u64>,
    pub values: Vec<T>,
}

impl<T> Default for RowBuffer<T> {
    fn default() -> Self {
        Self { ends: Vec::new(), values: Vec::new() }
    }
}

impl<T> RowBuffer<T> {
    /// Makes a row of the values that were added since the last row ended.
    pub fn end_row(&mut self) {
        self.ends.push(self.values.len() as u64);
    }
}

/// Rows that can grow at the end, beyond memory if need be. [`Self::view`] reads them.
pub(crate) struct Rows<T> {
    pub(super) offsets: Array<u64>,
    pub(super) values: Array<T>,
}

impl<T: Pod + Send + Sync> Rows<T> {
    pub fn new(store: &Store) -> Result<Self> {
        Self::with_capacity(store, 0, 0)
    }

    pub fn with_capacity(store: &Store, rows: usize, values: usize) -> Result<Self> {
        let mut offsets = Array::with_capacity(store, rows + 1)?;
        offsets.push(0)?;
        Ok(Self { offsets, values: Array::with_capacity(store, values)? })
    }

    /// Builds `count` rows in parallel. A thread takes `batch` rows at a time. `fill(index, out)`
    /// appends the values of one row to `out`, which may already hold earlier rows.
    pub fn from_fn(
        store: &Store,
        count: usize,
        batch: usize,
        fill: impl Fn(usize, &mut Vec<T>) + Sync,
    ) -> Result<Self> {
        Self::build(store, count, batch, || (), |(), row, out| fill(row, out))
    }

    /// Like [`Self::from_fn`], and `fill` also gets a state that `init` makes once for each thread.
    pub fn build<S: Send>(
        store: &Store,
        count: usize,
        batch: usize,
        init: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, usize, &mut Vec<T>) + Sync,
    ) -> Result<Self> {
        Self::try_build(store, count, batch, init, |state, row, out| {
            fill(state, row, out);
            Ok(())
        })
    }

    /// Like [`Self::build`], for a `fill` that may fail.
    pub fn try_build<S: Send>(
        store: &Store,
        count: usize,
        batch: usize,
        init: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, usize, &mut Vec<T>) -> Result<()> + Sync,
    ) -> Result<Self> {
        let mut rows = Self::with_capacity(store, count, 0)?;
        rows.extend(count, batch, init, fill)?;
        Ok(rows)
    }

    /// Like [`Self::try_build`], for rows of very different cost. No thread waits for a slow row:
    /// the rows are stored as they are finished, and a second pass puts them in order.
    pub fn build_uneven<S: Send>(
        store: &Store,
        count: usize,
        init: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, usize, &mut Vec<T>) -> Result<()> + Sync,
    ) -> Result<Self> {
        struct Finished<T> {
            rows: Rows<T>,
            /// For each row of the result, its number in `rows`.
            positions: Array<u32>,
        }
        let rows = Self::new(store)?;
        let positions = Array::for_overwrite(store, count)?;
        let finished = Mutex::new(Finished { rows, positions });
        let new_state = || (init(), Vec::new());
        parallel::fold(count, new_state, |(state, row), index| {
            row.clear();
            fill(state, index, row)?;
            let Finished { rows, positions } = &mut *lock(&finished);
            positions[index] = rows.view().len() as u32;
            rows.push(row)
        })?;
        let Finished { rows, positions } = &*lock(&finished);
        Self::from_fn(store, count, REORDER_BATCH, |index, out| {
            out.extend_from_slice(rows.view().row(positions[index] as usize));
        })
    }

    /// Adds `count` rows, as [`Self::try_build`] makes them.
    pub fn extend<S: Send>(
        &mut self,
        count: usize,
        batch: usize,
        init: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, usize, &mut Vec<T>) -> Result<()> + Sync,
    ) -> Result<()> {
        let new_state = || (init(), RowBuffer::default());
        let batches = count.div_ceil(batch);
        parallel::in_turns(batches, self, new_state, |(state, buffer), index, turn| {
            for row in parallel::piece(index, batch, count) {
                fill(state, row, &mut buffer.values)?;
                buffer.end_row();
                if size_of_val(&buffer.values[..]) > MAX_BUFFERED_BYTES {
                    turn.with(|rows| rows.append(buffer))?;
                    buffer.values.shrink_to(2 * MAX_BUFFERED_BYTES / size_of::<T>());
                }
            }
            turn.with(|rows| rows.append(buffer))
        })
    }

    /// Appends the rows of `buffer`, and empties it.
    pub fn append(&mut self, buffer: &mut RowBuffer<T>) -> Result<()> {
        let base = self.values.len() as u64;
        for end in &mut buffer.ends {
            *end += base;
        }
        self.offsets.extend_from_slice(&buffer.ends)?;
        self.values.extend_from_slice(&buffer.values)?;
        buffer.ends.clear();
        buffer.values.clear();
        Ok(())
    }

    /// Ends the open row of `buffer`, and appends its rows once there are enough for a write. After
    /// the last row, the caller must [`Self::append`] what is left.
    pub fn end_row(&mut self, buffer: &mut RowBuffer<T>) -> Result<()> {
        buffer.end_row();
        if buffer.ends.len() + buffer.values.len() < FLUSH_LEN {
            Ok(())
        } else {
            self.append(buffer)
        }
    }

    /// Appends a copy of the rows of `source`.
    pub fn extend_from(&mut self, source: RowsRef<'_, T>) -> Result<()> {
        let base = self.values.len() as u64;
        self.offsets.extend(source.offsets[1..].iter().map(|end| base + end))?;
        self.values.extend_from_slice(source.values)
    }

    /// All rows end to end.
    pub fn into_values(self) -> Array<T> {
        self.values
    }

    pub fn row_mut(&mut self, index: usize) -> &mut [T] {
        &mut self.values[self.offsets[index] as usize..self.offsets[index + 1] as usize]
    }

    /// Concatenates consecutive rows, without copying a value. Row `i` of the result is made of the
    /// rows `starts[i]..starts[i + 1]`.
    pub fn joined(self, store: &Store, starts: &[u64]) -> Result<Self> {
        let offsets = Array::build(store, starts.len(), |row| self.offsets[starts[row] as usize])?;
        Ok(Self { offsets, values: self.values })
    }

    /// Sorts the values within each row, on all threads.
    pub fn sort_each(&mut self) -> Result<()>
    where
        T: Ord,
    {
        let offsets = &self.offsets[..];
        let row_count = offsets.len() - 1;
        let piece_size = offsets.len().div_ceil(MAX_SORT_PIECES).max(MIN_SORT_PIECE_ROWS);
        let mut unassigned = &mut self.values[..];
        let pieces = (0..row_count.div_ceil(piece_size)).map(|index| {
            let rows = parallel::piece(index, piece_size, row_count);
            let len = (offsets[rows.end] - offsets[rows.start]) as usize;
            (rows, unassigned.split_off_mut(..len).unwrap_or_default())
        });
        parallel::each(pieces, Default::default, |(), _, (rows, values)| {
            let base = offsets[rows.start];
            for row in rows {
                let start = (offsets[row] - base) as usize;
                let end = (offsets[row + 1] - base) as usize;
                values[start..end].sort_unstable();
            }
            Ok(())
        })
    }

    /// Appends one row.
    pub fn push(&mut self, row: &[T]) -> Result<()> {
        self.values.extend_from_slice(row)?;
        self.offsets.push(self.values.len() as u64)
    }

    /// Like [`Self::push`], for a short row that is not in a slice.
    pub fn push_from(&mut self, row: impl IntoIterator<Item = T>) -> Result<()> {
        for value in row {
            self.values.push(value)?;
        }
        self.offsets.push(self.values.len() as u64)
    }

    #[inline]
    pub fn view(&self) -> RowsRef<'_, T> {
        RowsRef { offsets: &self.offsets, values: &self.values }
    }
}
