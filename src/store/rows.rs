//! Compressed sparse rows: lists of different lengths, end to end, with a table of offsets.

use std::ops::Range;
use std::sync::Mutex;

use bytemuck::Pod;

use super::{Array, Buffer, Section, Segment, SegmentWriter, Store};
use crate::error::Result;
use crate::runtime::parallel::{self, lock};

/// A batch of rows that has more bytes than this waits for its turn, and is written at once.
const LARGEST_BATCH: usize = 1 << 20;

/// A borrowed view of rows, wherever they live.
#[derive(Clone, Copy)]
pub(crate) struct RowsRef<'a, T> {
    offsets: &'a [u64],
    values: &'a [T],
}

impl<'a, T: Pod> RowsRef<'a, T> {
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

    /// The row that holds the value at `at`.
    pub fn row_at(self, at: usize) -> usize {
        self.offsets.partition_point(|&offset| offset <= at as u64) - 1
    }

    /// All rows end to end.
    pub fn values(self) -> &'a [T] {
        self.values
    }

    /// Adds two sections to a segment.
    pub fn save(self, writer: &mut SegmentWriter) -> Result<()> {
        writer.section(self.offsets)?;
        writer.section(self.values)
    }
}

/// A few rows on the heap, on their way to [`Rows`].
pub(crate) struct RowBuffer<T> {
    ends: Vec<u64>,
    pub values: Vec<T>,
}

impl<T> Default for RowBuffer<T> {
    fn default() -> Self {
        Self { ends: Vec::new(), values: Vec::new() }
    }
}

impl<T> RowBuffer<T> {
    /// Makes a row of the values added since the last one.
    pub fn end_row(&mut self) {
        self.ends.push(self.values.len() as u64);
    }
}

/// Rows in mapped scratch files.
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

    /// Builds `count` rows in parallel, `batch` at a time. `fill` appends the values of one row.
    pub fn from_fn(
        store: &Store,
        count: usize,
        batch: usize,
        fill: impl Fn(usize, &mut Vec<T>) + Sync,
    ) -> Result<Self> {
        Self::build(store, count, batch, || (), |(), row, out| fill(row, out))
    }

    /// The same, with scratch that `init` makes for each thread.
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

    /// The same, for rows that may fail.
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

    /// Like [`Self::try_build`], for rows of very different cost: no thread waits for another's.
    pub fn build_uneven<S: Send>(
        store: &Store,
        count: usize,
        init: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, usize, &mut Vec<T>) -> Result<()> + Sync,
    ) -> Result<Self> {
        // The rows as they were finished, and where each one is among them.
        let shared = Mutex::new((Self::new(store)?, Array::<u32>::for_overwrite(store, count)?));
        parallel::fold(
            count,
            || (init(), Vec::new()),
            |(state, row), index| {
                row.clear();
                fill(state, index, row)?;
                let (rows, places) = &mut *lock(&shared);
                places[index] = rows.view().len() as u32;
                rows.push(row)
            },
        )?;
        let (rows, places) = &*lock(&shared);
        Self::build(store, count, 256, Default::default, |(), index, out| {
            out.extend_from_slice(rows.view().row(places[index] as usize));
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
        let start = || (init(), RowBuffer::default());
        parallel::in_turns(count.div_ceil(batch), self, start, |(state, buffer), index, turn| {
            for row in parallel::piece(index, batch, count) {
                fill(state, row, &mut buffer.values)?;
                buffer.end_row();
                if size_of_val(&buffer.values[..]) > LARGEST_BATCH {
                    turn.with(|rows| rows.append(buffer))?;
                    buffer.values.shrink_to(2 * LARGEST_BATCH / size_of::<T>());
                }
            }
            turn.with(|rows| rows.append(buffer))
        })
    }

    /// Moves the buffer's rows here.
    pub fn append(&mut self, buffer: &mut RowBuffer<T>) -> Result<()> {
        let base = self.values.len() as u64;
        buffer.ends.iter_mut().for_each(|end| *end += base);
        self.offsets.extend_from_slice(&buffer.ends)?;
        self.values.extend_from_slice(&buffer.values)?;
        buffer.ends.clear();
        buffer.values.clear();
        Ok(())
    }

    /// Ends the buffer's row, and moves its rows here once they are worth a write.
    pub fn end_row(&mut self, buffer: &mut RowBuffer<T>) -> Result<()> {
        buffer.end_row();
        if buffer.ends.len() + buffer.values.len() < 1 << 16 { Ok(()) } else { self.append(buffer) }
    }

    /// Adds a copy of other rows.
    pub fn extend_from(&mut self, other: RowsRef<'_, T>) -> Result<()> {
        let base = self.values.len() as u64;
        self.offsets.extend(other.offsets[1..].iter().map(|end| base + end))?;
        self.values.extend_from_slice(other.values)
    }

    /// All rows end to end.
    pub fn into_values(self) -> Array<T> {
        self.values
    }

    pub fn row_mut(&mut self, index: usize) -> &mut [T] {
        &mut self.values[self.offsets[index] as usize..self.offsets[index + 1] as usize]
    }

    /// Makes one row of each stretch of rows. `starts` has their first rows, and then the end.
    pub fn joined(self, store: &Store, starts: &[u64]) -> Result<Self> {
        let offsets = Array::build(store, starts.len(), |at| self.offsets[starts[at] as usize])?;
        Ok(Self { offsets, values: self.values })
    }

    /// Sorts each row, on all threads.
    pub fn sort_each(&mut self) -> Result<()>
    where
        T: Ord,
    {
        let (offsets, mut rest) = (&self.offsets[..], &mut self.values[..]);
        let (count, size) = (offsets.len() - 1, offsets.len().div_ceil(1024).max(16));
        let pieces = (0..count.div_ceil(size)).map(|index| {
            let rows = parallel::piece(index, size, count);
            let len = (offsets[rows.end] - offsets[rows.start]) as usize;
            (&offsets[rows.start..=rows.end], rest.split_off_mut(..len).unwrap_or_default())
        });
        parallel::each(pieces, Default::default, |(), _, (offsets, values)| {
            for row in offsets.windows(2) {
                values[(row[0] - offsets[0]) as usize..(row[1] - offsets[0]) as usize]
                    .sort_unstable();
            }
            Ok(())
        })
    }

    pub fn push(&mut self, row: &[T]) -> Result<()> {
        self.values.extend_from_slice(row)?;
        self.offsets.push(self.values.len() as u64)
    }

    /// Like [`Self::push`], for a short row that is not in a slice.
    pub fn push_from(&mut self, row: impl IntoIterator<Item = T>) -> Result<()> {
        row.into_iter().try_for_each(|value| self.values.push(value))?;
        self.offsets.push(self.values.len() as u64)
    }

    #[inline]
    pub fn view(&self) -> RowsRef<'_, T> {
        RowsRef { offsets: &self.offsets, values: &self.values }
    }
}

/// Rows on their way to two sections.
pub(crate) struct RowsWriter<T> {
    ends: Buffer<u64>,
    pub values: Buffer<T>,
}

impl<T: Pod> RowsWriter<T> {
    pub fn new(store: &Store, budget: usize) -> Self {
        Self { ends: Buffer::new(store, budget / 4), values: Buffer::new(store, budget) }
    }

    #[inline]
    pub fn end_row(&mut self) -> Result<()> {
        self.ends.push(self.values.len() as u64)
    }

    #[inline]
    pub fn push(&mut self, row: &[T]) -> Result<()> {
        self.values.extend_from_slice(row)?;
        self.end_row()
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Writes the rows, and starts over.
    pub fn save(&mut self, out: &mut SegmentWriter) -> Result<()> {
        out.append(&[0u64])?;
        self.ends.save(out)?;
        self.values.save(out)
    }
}

/// Rows in two sections of a segment.
pub(crate) struct StoredRows<T> {
    offsets: Section<u64>,
    values: Section<T>,
}

impl<T: Pod> StoredRows<T> {
    pub fn load(segment: &Segment, first_section: usize) -> Result<Self> {
        let rows = Self {
            offsets: segment.section(first_section)?,
            values: segment.section(first_section + 1)?,
        };
        if rows.offsets.last() != Some(&(rows.values.len() as u64)) || !rows.offsets.is_sorted() {
            return Err(segment.damaged("its offsets do not match its rows"));
        }
        Ok(rows)
    }

    #[inline]
    pub fn view(&self) -> RowsRef<'_, T> {
        RowsRef { offsets: &self.offsets, values: &self.values }
    }
}
