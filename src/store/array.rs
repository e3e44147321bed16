//! A growable array in a nameless mapped file: a `Vec` that does not count against the heap.

use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::Store;
use super::map::Map;
use crate::error::{Error, Result};
use crate::runtime::parallel::lock;

const PAGE: usize = 4096;
/// From this size on, a `write` is cheaper than the page faults of a copy.
const LARGE_APPEND: usize = 8 * PAGE;
/// Making a file costs more than a pass over a small graph, so some small ones are used again.
const MOST_SPARES: usize = 16;
const LARGEST_SPARE: usize = 16 * PAGE;

pub(crate) struct Array<T> {
    store: Store,
    file: Arc<File>,
    map: Map,
    len: usize,
    values: PhantomData<T>,
}

impl<T: Pod> Array<T> {
    pub fn new(store: &Store) -> Result<Self> {
        Self::with_capacity(store, 0)
    }

    pub fn with_capacity(store: &Store, capacity: usize) -> Result<Self> {
        let bytes = (capacity * size_of::<T>()).max(1).next_multiple_of(PAGE);
        let create = || {
            let file = tempfile::tempfile_in(store.path())?;
            allocate(&file, 0, bytes)?;
            Ok((store.mapper().writable(&file)?, Arc::new(file)))
        };
        let spare = lock(store.spare()).pop_if(|(_, map)| map.bytes().len() >= bytes);
        let (map, file) = match spare {
            Some((file, mut map)) => {
                map.bytes_mut()[..bytes].fill(0);
                (map, file)
            }
            None => create().map_err(Error::io("write in", store.path()))?,
        };
        store.disk().add(map.bytes().len() as u64);
        Ok(Self { store: store.clone(), file, map, len: 0, values: PhantomData })
    }

    pub fn zeroed(store: &Store, len: usize) -> Result<Self> {
        let mut array = Self::with_capacity(store, len)?;
        array.len = len;
        Ok(array)
    }

    pub fn collect(store: &Store, values: impl IntoIterator<Item = T>) -> Result<Self> {
        let values = values.into_iter();
        let mut array = Self::with_capacity(store, values.size_hint().0)?;
        array.extend(values)?;
        Ok(array)
    }

    pub fn filled(store: &Store, len: usize, value: T) -> Result<Self> {
        Self::collect(store, std::iter::repeat_n(value, len))
    }

    #[inline]
    fn reserve(&mut self, more: usize) -> Result<()> {
        let needed = (self.len + more) * size_of::<T>();
        if needed > self.map.bytes().len() { self.grow(needed) } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self, needed: usize) -> Result<()> {
        let old = self.map.bytes().len();
        // Small arrays grow fast, as each step is a new mapping; large ones spare the disk.
        let new = needed.max(old + (3 * old).min(4 << 20).max(old / 4)).next_multiple_of(PAGE);
        let grown =
            allocate(&self.file, old, new).and_then(|()| self.store.mapper().writable(&self.file));
        self.map = grown.map_err(Error::io("write in", self.store.path()))?;
        self.store.disk().add((new - old) as u64);
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, value: T) -> Result<()> {
        self.reserve(1)?;
        let at = self.len;
        self.len += 1;
        self[at] = value;
        Ok(())
    }

    pub fn extend_from_slice(&mut self, values: &[T]) -> Result<()> {
        self.reserve(values.len())?;
        let (at, bytes) = (self.len * size_of::<T>(), cast_slice::<T, u8>(values));
        if bytes.len() < LARGE_APPEND {
            self.map.bytes_mut()[at..at + bytes.len()].copy_from_slice(bytes);
        } else {
            let written = self.file.write_all_at(bytes, at as u64);
            written.map_err(Error::io("write in", self.store.path()))?;
        }
        self.len += values.len();
        Ok(())
    }

    pub fn extend(&mut self, values: impl IntoIterator<Item = T>) -> Result<()> {
        let (mut values, mut batch) = (values.into_iter(), Vec::new());
        loop {
            batch.extend(values.by_ref().take(64 * PAGE / size_of::<T>()));
            if batch.is_empty() {
                return Ok(());
            }
            self.extend_from_slice(&batch)?;
            batch.clear();
        }
    }

    /// Removes each value that equals the one before it.
    pub fn dedup(&mut self)
    where
        T: PartialEq,
    {
        let (values, mut kept) = (&mut self[..], 0);
        for at in 0..values.len() {
            if kept == 0 || values[at] != values[kept - 1] {
                values[kept] = values[at];
                kept += 1;
            }
        }
        self.len = kept;
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

/// Gives the file real blocks, so that a full disk is an error now and not a signal later.
fn allocate(file: &File, from: usize, to: usize) -> io::Result<()> {
    use rustix::io::Errno;
    let flags = rustix::fs::FallocateFlags::empty();
    match rustix::fs::fallocate(file, flags, from as u64, (to - from) as u64) {
        Err(Errno::OPNOTSUPP | Errno::NOSYS | Errno::INVAL | Errno::INTR) => {
            static ZEROS: [u8; 16 * PAGE] = [0; 16 * PAGE];
            let fill = |at: usize| file.write_all_at(&ZEROS[..ZEROS.len().min(to - at)], at as u64);
            (from..to).step_by(ZEROS.len()).try_for_each(fill)
        }
        other => Ok(other?),
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        cast_slice(&self.map.bytes()[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Array<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        cast_slice_mut(&mut self.map.bytes_mut()[..self.len * size_of::<T>()])
    }
}

impl<T> Drop for Array<T> {
    fn drop(&mut self) {
        let (bytes, mut spare) = (self.map.bytes().len(), lock(self.store.spare()));
        self.store.disk().subtract(bytes as u64);
        if bytes <= LARGEST_SPARE && spare.len() < MOST_SPARES {
            spare.push((Arc::clone(&self.file), self.map.hand_over()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_is_used_again_starts_as_zeros() {
        let store = Store::for_test();
        drop(Array::filled(&store, 100, 7u64).unwrap());
        assert_eq!(lock(store.spare()).len(), 1);
        assert_eq!(Array::<u64>::zeroed(&store, 90).unwrap()[..], [0; 90]);
    }

    #[test]
    fn behaves_like_a_vec_across_growth_and_release() {
        let store = Store::for_test();
        let mut random = fastrand::Rng::with_seed(1);
        let (mut array, mut vec) = (Array::<u64>::new(&store).unwrap(), Vec::new());
        for _ in 0..60 {
            let values: Vec<u64> = (0..random.usize(..9000)).map(|_| random.u64(..)).collect();
            array.extend_from_slice(&values).unwrap();
            vec.extend(values);
            array.push(7).unwrap();
            vec.push(7);
            let at = random.usize(..vec.len());
            (array[at], vec[at]) = (1, 1);
            store.release();
        }
        assert_eq!(array[..], vec[..]);
    }
}
