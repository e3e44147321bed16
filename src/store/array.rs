//! A growable array in a nameless mapped file: a `Vec` that does not count against the heap.

use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::Store;
use super::map::{self, Map};
use crate::error::{Error, Result};
use crate::runtime::parallel::{self, lock};

const PAGE: usize = 4096;
/// From this size on, a `write` is cheaper than the page faults of a copy.
const LARGE_APPEND: usize = 8 * PAGE;
/// Making a file and faulting its pages in costs more than a pass over it, so the files of dropped
/// arrays are used again. The large ones last until the stage ends.
const MOST_SPARES: usize = 16;
pub(super) const LARGEST_LASTING_SPARE: usize = 16 * PAGE;

pub(crate) struct Array<T> {
    store: Store,
    file: Arc<File>,
    map: Map,
    len: usize,
    /// Whether its pages are likely to be mapped already.
    warm: bool,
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
        let (map, file, warm) = match take_spare(store, bytes) {
            Some((file, map)) => (map, file, true),
            None => {
                let (map, file) = create().map_err(Error::io("write in", store.path()))?;
                store.disk().add(bytes as u64);
                (map, file, false)
            }
        };
        Ok(Self { store: store.clone(), file, map, len: 0, warm, values: PhantomData })
    }

    /// An array of any content, for a caller that will set it all.
    pub fn for_overwrite(store: &Store, len: usize) -> Result<Self> {
        let mut array = Self::with_capacity(store, len)?;
        array.len = len;
        Ok(array)
    }

    /// Works each value out from its index, on all threads.
    pub fn build(store: &Store, len: usize, value: impl Fn(usize) -> T + Sync) -> Result<Self>
    where
        T: Send,
    {
        let mut array = Self::for_overwrite(store, len)?;
        parallel::fill(&mut array, value)?;
        Ok(array)
    }

    pub fn collect(store: &Store, values: impl IntoIterator<Item = T>) -> Result<Self> {
        let values = values.into_iter();
        let mut array = Self::with_capacity(store, values.size_hint().0)?;
        array.extend(values)?;
        Ok(array)
    }

    pub fn filled(store: &Store, len: usize, value: T) -> Result<Self>
    where
        T: Send + Sync,
    {
        Self::build(store, len, |_| value)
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
        self.warm = false;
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
        if bytes.len() < LARGE_APPEND || self.warm {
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

    pub fn retain(&mut self, is_kept: impl Fn(&T) -> bool) {
        let values = &mut self[..];
        let mut kept = 0;
        for at in 0..values.len() {
            values[kept] = values[at];
            kept += usize::from(is_kept(&values[at]));
        }
        self.len = kept;
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl Array<u32> {
    pub fn atomic_u32(&mut self) -> &[AtomicU32] {
        map::atomic_u32(self)
    }
}

impl Array<u64> {
    pub fn atomic_u64(&mut self) -> &[AtomicU64] {
        map::atomic_u64(self)
    }
}

/// The smallest spare file that holds `bytes`, unless most of it would go unused.
fn take_spare(store: &Store, bytes: usize) -> Option<(Arc<File>, Map)> {
    let (mut spare, fitting) = (lock(store.spare()), bytes..=LARGEST_LASTING_SPARE.max(4 * bytes));
    let sizes = spare.iter().map(|(_, map)| map.bytes().len()).enumerate();
    let (at, _) = sizes.filter(|(_, size)| fitting.contains(size)).min_by_key(|&(_, size)| size)?;
    Some(spare.remove(at))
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
        let mut spare = lock(self.store.spare());
        spare.push((Arc::clone(&self.file), self.map.hand_over()));
        let oldest = (spare.len() > MOST_SPARES).then(|| spare.remove(0));
        drop(spare);
        self.store.delete_scratch(oldest.into_iter().collect());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_used_again_if_it_fits_and_until_the_stage_ends() {
        let store = Store::for_test();
        drop(Array::filled(&store, 1 << 20, 7u8).unwrap());
        let arrays = [10, 2 << 20, 1 << 19].map(|len| Array::filled(&store, len, 1u8).unwrap());
        assert_eq!(arrays.each_ref().map(|array| array.warm), [false, false, true]);
        assert!(arrays[2][..] == [1; 1 << 19]);
        drop(arrays);
        store.end_stage();
        assert_eq!(lock(store.spare()).len(), 1);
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
            store.end_stage();
        }
        assert_eq!(array[..], vec[..]);
    }
}
