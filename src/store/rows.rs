//! Compressed sparse rows: lists of different lengths, end to end, with a table of offsets.

use bytemuck::Pod;

use super::{Array, Section, Segment, SegmentWriter, Store};
use crate::error::Result;
use crate::runtime::parallel;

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
        &self.values[self.offsets[index] as usize..self.offsets[index + 1] as usize]
    }

    pub fn iter(self) -> impl ExactSizeIterator<Item = &'a [T]> + Clone {
        (0..self.len()).map(move |index| self.row(index))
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
    offsets: Array<u64>,
    values: Array<T>,
}

impl<T: Pod + Send + Sync> Rows<T> {
    pub fn new(store: &Store) -> Result<Self> {
        Ok(Self { offsets: Array::zeroed(store, 1)?, values: Array::new(store)? })
    }

    /// Builds `count` rows in parallel, `batch` at a time. `fill` appends the values of one row.
    pub fn build<S: Send>(
        store: &Store,
        count: usize,
        batch: usize,
        init: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, usize, &mut Vec<T>) + Sync,
    ) -> Result<Self> {
        let mut rows = Self::new(store)?;
        parallel::ordered(
            count.div_ceil(batch),
            || (init(), RowBuffer::default()),
            |(state, buffer), index| {
                for row in parallel::piece(index, batch, count) {
                    fill(state, row, &mut buffer.values);
                    buffer.end_row();
                }
                Ok(())
            },
            |(_, buffer)| rows.append(buffer),
        )?;
        Ok(rows)
    }

    /// Sorts `(row, value)` pairs into `count` rows, keeping their order. It walks them twice.
    pub fn group(
        store: &Store,
        count: usize,
        pairs: impl Iterator<Item = (usize, T)> + Clone,
    ) -> Result<Self> {
        let mut offsets = Array::<u64>::filled(store, count + 2, 0)?;
        let cursors = &mut offsets[..];
        pairs.clone().for_each(|(row, _)| cursors[row + 2] += 1);
        (2..cursors.len()).for_each(|at| cursors[at] += cursors[at - 1]);
        let mut values = Array::filled(store, cursors[count + 1] as usize, T::zeroed())?;
        let slots = &mut values[..];
        pairs.for_each(|(row, value)| {
            slots[cursors[row + 1] as usize] = value;
            cursors[row + 1] += 1;
        });
        offsets.truncate(count + 1);
        Ok(Self { offsets, values })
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

    pub fn row_mut(&mut self, index: usize) -> &mut [T] {
        &mut self.values[self.offsets[index] as usize..self.offsets[index + 1] as usize]
    }

    pub fn push(&mut self, row: &[T]) -> Result<()> {
        self.values.extend_from_slice(row)?;
        self.offsets.push(self.values.len() as u64)
    }

    #[inline]
    pub fn view(&self) -> RowsRef<'_, T> {
        RowsRef { offsets: &self.offsets, values: &self.values }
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
