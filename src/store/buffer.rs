//! A list that is on the heap while it is short, and in a mapped file once it is not.
//!
//! Work is cut into parts that fit the heap, but no cut divides a hub. This takes the hubs.

use bytemuck::Pod;

use super::{Array, SegmentWriter, Store};
use crate::error::Result;

pub(crate) struct Buffer<T> {
    store: Store,
    most: usize,
    /// The values that follow those in `mapped`.
    heap: Vec<T>,
    mapped: Option<Array<T>>,
    moved: usize,
}

impl<T: Pod> Buffer<T> {
    /// A buffer that takes at most `budget` bytes of the heap.
    pub fn new(store: &Store, budget: usize) -> Self {
        let most = (budget / size_of::<T>()).max(1);
        Self { store: store.clone(), most, heap: Vec::new(), mapped: None, moved: 0 }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.moved + self.heap.len()
    }

    #[inline]
    pub fn push(&mut self, value: T) -> Result<()> {
        if self.heap.len() == self.heap.capacity() {
            self.make_room(1)?;
        }
        self.heap.push(value);
        Ok(())
    }

    #[inline]
    pub fn extend_from_slice(&mut self, values: &[T]) -> Result<()> {
        for values in values.chunks(self.most) {
            if self.heap.len() + values.len() > self.heap.capacity() {
                self.make_room(values.len())?;
            }
            self.heap.extend_from_slice(values);
        }
        Ok(())
    }

    #[cold]
    fn make_room(&mut self, more: usize) -> Result<()> {
        if self.heap.len() + more > self.most {
            self.move_out()?;
        }
        let wanted = (2 * (self.heap.len() + more)).max(64).min(self.most);
        self.heap.reserve_exact(wanted - self.heap.len());
        Ok(())
    }

    fn move_out(&mut self) -> Result<()> {
        let mapped = match &mut self.mapped {
            Some(mapped) => mapped,
            none => none.insert(Array::new(&self.store)?),
        };
        mapped.truncate(self.moved);
        mapped.extend_from_slice(&self.heap)?;
        self.moved = mapped.len();
        self.heap.clear();
        Ok(())
    }

    /// All values, in one piece.
    #[inline]
    pub fn all(&mut self) -> Result<&mut [T]> {
        if self.moved > 0 && !self.heap.is_empty() {
            self.move_out()?;
        }
        Ok(match &mut self.mapped {
            Some(mapped) if self.moved > 0 => mapped,
            _ => &mut self.heap,
        })
    }

    /// Makes it `len` values long, for a caller that will set them all.
    pub fn reuse(&mut self, len: usize) -> Result<&mut [T]> {
        self.moved = 0;
        if len <= self.most {
            self.heap.reserve_exact(len.saturating_sub(self.heap.len()));
            self.heap.resize(len, T::zeroed());
        } else {
            self.heap.clear();
            self.mapped = None;
            (self.mapped, self.moved) = (Some(Array::for_overwrite(&self.store, len)?), len);
        }
        self.all()
    }

    /// Moves the values to the end of the open section, or to a new one, and ends that.
    pub fn save(&mut self, out: &mut SegmentWriter) -> Result<()> {
        self.mapped.iter().try_for_each(|mapped| out.append(&mapped[..self.moved]))?;
        out.section(&self.heap)?;
        self.clear();
        Ok(())
    }

    #[inline]
    pub fn clear(&mut self) {
        self.heap.clear();
        self.moved = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn behaves_like_a_vec_within_its_budget() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut buffer, mut vec) = (Buffer::<u32>::new(&Store::for_test(), 400), Vec::new());
        for _ in 0..500 {
            let values: Vec<u32> = (0..random.usize(..160)).map(|_| random.u32(..)).collect();
            match random.u8(..5) {
                0 => (buffer.clear(), vec.clear()).0,
                1 => {
                    buffer.reuse(values.len()).unwrap().copy_from_slice(&values);
                    vec = values;
                }
                2 => (buffer.extend_from_slice(&values).unwrap(), vec.extend(values)).0,
                3 => (values.iter().for_each(|&n| buffer.push(n).unwrap()), vec.extend(values)).0,
                _ => assert_eq!(buffer.all().unwrap(), vec),
            }
            assert!(buffer.len() == vec.len() && buffer.heap.capacity() <= 100);
        }
    }
}
