//! A list that stays on the heap up to a budget, and beyond it *spills* to an [`Array`], which can
//! move to a memory-mapped file.
//!
//! A job cuts its work into parts that normally fit the heap. But some parts cannot be cut, such as
//! the links of one RDF node that has millions. A [`Buffer`] is as fast as a `Vec` in the usual
//! case, and keeps to the memory budget in the rare one.

use bytemuck::Pod;

use super::{Array, SegmentWriter, Store};
use crate::error::Result;

/// The heap part reserves room for at least this many values, if the budget allows.
const MIN_HEAP_CAPACITY: usize = 64;

/// The list is the first `spilled_len` values of `spilled`, followed by those of `heap`.
pub(crate) struct Buffer<T> {
    store: Store,
    max_heap_len: usize,
    heap: Vec<T>,
    /// [`Self::clear`] keeps this array for reuse, so it may hold stale values.
    spilled: Option<Array<T>>,
    spilled_len: usize,
}

impl<T: Pod> Buffer<T> {
    /// A buffer that takes at most `budget` bytes of the heap.
    pub fn new(store: &Store, budget: usize) -> Self {
        let max_heap_len = (budget / size_of::<T>()).max(1);
        Self { store: store.clone(), max_heap_len, heap: Vec::new(), spilled: None, spilled_len: 0 }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.spilled_len + self.heap.len()
    }

    pub fn bytes(&self) -> usize {
        self.len() * size_of::<T>()
    }

    #[inline(always)]
    pub fn push(&mut self, value: T) -> Result<()> {
        if self.heap.len() == self.heap.capacity() {
            self.make_room(1)?;
        }
        self.heap.push(value);
        Ok(())
    }

    #[inline]
    pub fn extend_from_slice(&mut self, values: &[T]) -> Result<()> {
        if values.len() <= self.heap.capacity() - self.heap.len() {
            self.heap.extend_from_slice(values);
            return Ok(());
        }
        self.extend_beyond_capacity(values)
    }

    #[cold]
    fn extend_beyond_capacity(&mut self, values: &[T]) -> Result<()> {
        for chunk in values.chunks(self.max_heap_len) {
            if self.heap.len() + chunk.len() > self.heap.capacity() {
                self.make_room(chunk.len())?;
            }
            self.heap.extend_from_slice(chunk);
        }
        Ok(())
    }

    /// Makes room on the heap for `additional` values, and spills first if the budget needs that.
    #[cold]
    fn make_room(&mut self, additional: usize) -> Result<()> {
        if self.heap.len() + additional > self.max_heap_len {
            self.spill()?;
        }
        let doubled = 2 * (self.heap.len() + additional);
        let capacity = doubled.max(MIN_HEAP_CAPACITY).min(self.max_heap_len);
        self.heap.reserve_exact(capacity - self.heap.len());
        Ok(())
    }

    /// Moves the values on the heap to the end of the spilled ones.
    fn spill(&mut self) -> Result<()> {
        let spilled = match &mut self.spilled {
            Some(spilled) => spilled,
            none => none.insert(Array::new(&self.store)?),
        };
        spilled.truncate(self.spilled_len);
        spilled.extend_from_slice(&self.heap)?;
        self.spilled_len = spilled.len();
        self.heap.clear();
        Ok(())
    }

    /// All values as one slice. If some have been spilled, this spills the others too.
    #[inline]
    pub fn all(&mut self) -> Result<&mut [T]> {
        if self.spilled_len > 0 && !self.heap.is_empty() {
            self.spill()?;
        }
        Ok(match &mut self.spilled {
            Some(spilled) if self.spilled_len > 0 => spilled,
            _ => &mut self.heap,
        })
    }

    /// Replaces the content with `len` arbitrary values, all of which the caller must overwrite.
    pub fn reuse(&mut self, len: usize) -> Result<&mut [T]> {
        self.spilled_len = 0;
        if len <= self.max_heap_len {
            self.heap.reserve_exact(len.saturating_sub(self.heap.len()));
            self.heap.resize(len, T::zeroed());
        } else {
            self.heap.clear();
            // The old array is dropped first, so that the new one can take over its file.
            self.spilled = None;
            self.spilled = Some(Array::for_overwrite(&self.store, len)?);
            self.spilled_len = len;
        }
        self.all()
    }

    /// Appends the values to the open [section](super::segment) of `segment`, or to a new one, and
    /// ends the section. The buffer is then empty.
    pub fn save(&mut self, segment: &mut SegmentWriter) -> Result<()> {
        if let Some(spilled) = &self.spilled {
            segment.append(&spilled[..self.spilled_len])?;
        }
        segment.section(&self.heap)?;
        self.clear();
        Ok(())
    }

    #[inline]
    pub fn clear(&mut self) {
        self.heap.clear();
        self.spilled_len = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn behaves_like_a_vec_within_its_budget() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut buffer = Buffer::<u32>::new(&Store::for_test(), 400);
        let mut vec = Vec::new();
        for _ in 0..500 {
            let values: Vec<u32> = (0..random.usize(..160)).map(|_| random.u32(..)).collect();
            match random.u8(..5) {
                0 => {
                    buffer.clear();
                    vec.clear();
                }
                1 => {
                    buffer.reuse(values.len()).unwrap().copy_from_slice(&values);
                    vec = values;
                }
                2 => {
                    buffer.extend_from_slice(&values).unwrap();
                    vec.extend(values);
                }
                3 => {
                    for &value in &values {
                        buffer.push(value).unwrap();
                    }
                    vec.extend(values);
                }
                _ => assert_eq!(buffer.all().unwrap(), vec),
            }
            assert!(buffer.len() == vec.len() && buffer.heap.capacity() <= 100);
        }
    }
}
