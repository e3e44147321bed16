//! A growable array that keeps to the memory budget, however long it gets.
//!
//! [`Array`] is used like a `Vec`, and dereferences to a slice. It lies in the store's
//! [pool](super::memory) while that has room. Otherwise it moves to a nameless, memory-mapped file,
//! whose pages the kernel can write to disk. Whatever makes it longer returns a `Result`, because
//! the disk may be full.

use std::fs::File;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU32, AtomicU64};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::Store;
use super::memory::{self, Map, PAGE, ScratchFile};
use crate::error::{Error, Result};
use crate::runtime::parallel;

/// From this size on, a `write` call is cheaper than the page faults of a copy into the mapping.
const LARGE_APPEND_BYTES: usize = 8 * PAGE;
/// [`Array::extend`] gathers this many bytes on the heap before it appends them.
const EXTEND_BATCH_BYTES: usize = 64 * PAGE;
/// A small array quadruples when it grows, but gains at most this many bytes that way.
const MAX_FAST_GROWTH_BYTES: usize = 4 << 20;

pub(crate) struct Array<T> {
    store: Store,
    map: Map,
    /// The file that is mapped, unless the array is in the pool.
    file: Option<File>,
    len: usize,
    /// Whether the file came from an earlier array, so that its pages are likely to be mapped.
    is_reused: bool,
    element_type: PhantomData<T>,
}

impl<T: Pod> Array<T> {
    pub fn new(store: &Store) -> Result<Self> {
        Self::with_capacity(store, 0)
    }

    pub fn with_capacity(store: &Store, capacity: usize) -> Result<Self> {
        let mut array = Self {
            store: store.clone(),
            map: Map::default(),
            file: None,
            len: 0,
            is_reused: false,
            element_type: PhantomData,
        };
        array.reserve(capacity)?;
        Ok(array)
    }

    /// An array of `len` arbitrary values, all of which the caller must overwrite.
    pub fn for_overwrite(store: &Store, len: usize) -> Result<Self> {
        let mut array = Self::with_capacity(store, len)?;
        array.len = len;
        Ok(array)
    }

    /// An array of `value(0)`, `value(1)` and so on, computed on all threads.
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
    fn reserve(&mut self, additional: usize) -> Result<()> {
        let needed_bytes = (self.len + additional) * size_of::<T>();
        if needed_bytes > self.map.len() { self.grow(needed_bytes) } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self, needed_bytes: usize) -> Result<()> {
        let old_size = self.map.len();
        let used_bytes = self.len * size_of::<T>();
        if self.file.is_none()
            && let Some(pool) = self.store.pool()
            && pool.grow(&mut self.map, used_bytes, needed_bytes.max(2 * old_size))
        {
            return Ok(());
        }
        // Each step needs a new mapping, so small files grow fast. Large ones grow by a quarter,
        // which wastes little disk.
        let step = (3 * old_size).min(MAX_FAST_GROWTH_BYTES).max(old_size / 4);
        let new_size = needed_bytes.max(old_size + step).next_multiple_of(PAGE);
        let Some(file) = &self.file else { return self.move_to_file(new_size) };
        memory::grow_scratch_file(file, &mut self.map, self.store.mapper(), new_size)
            .map_err(Error::io("write in", self.store.path()))?;
        self.store.disk().add((new_size - old_size) as u64);
        self.is_reused = false;
        Ok(())
    }

    fn move_to_file(&mut self, size: usize) -> Result<()> {
        let spare = self.store.spare_files().take(size);
        self.is_reused = spare.is_some();
        let scratch = match spare {
            Some(scratch) => scratch,
            None => self.store.create_scratch(size)?,
        };
        self.file = Some(scratch.file);
        let old_map = std::mem::replace(&mut self.map, scratch.map);
        self.write_at(0, &old_map[..self.len * size_of::<T>()])
    }

    fn write_at(&mut self, offset: usize, bytes: &[u8]) -> Result<()> {
        match &self.file {
            Some(file) if bytes.len() >= LARGE_APPEND_BYTES && !self.is_reused => file
                .write_all_at(bytes, offset as u64)
                .map_err(Error::io("write in", self.store.path())),
            _ => {
                self.map.bytes_mut()[offset..offset + bytes.len()].copy_from_slice(bytes);
                Ok(())
            }
        }
    }

    #[inline]
    pub fn push(&mut self, value: T) -> Result<()> {
        self.reserve(1)?;
        let index = self.len;
        self.len += 1;
        self[index] = value;
        Ok(())
    }

    pub fn extend_from_slice(&mut self, values: &[T]) -> Result<()> {
        self.reserve(values.len())?;
        self.write_at(self.len * size_of::<T>(), cast_slice(values))?;
        self.len += values.len();
        Ok(())
    }

    pub fn extend(&mut self, values: impl IntoIterator<Item = T>) -> Result<()> {
        let mut values = values.into_iter();
        let mut batch = Vec::new();
        loop {
            batch.extend(values.by_ref().take(EXTEND_BATCH_BYTES / size_of::<T>()));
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
        let values = &mut self[..];
        let mut kept = 0;
        for index in 0..values.len() {
            if kept == 0 || values[index] != values[kept - 1] {
                values[kept] = values[index];
                kept += 1;
            }
        }
        self.len = kept;
    }

    pub fn retain(&mut self, is_kept: impl Fn(&T) -> bool) {
        let values = &mut self[..];
        let mut kept = 0;
        for index in 0..values.len() {
            // Copying every value avoids a branch. The next copy overwrites one that is not kept.
            values[kept] = values[index];
            kept += usize::from(is_kept(&values[index]));
        }
        self.len = kept;
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl Array<u32> {
    /// The values as atomics, so that many threads can update them.
    pub fn atomic_u32(&mut self) -> &[AtomicU32] {
        memory::atomic_u32(self)
    }
}

impl Array<u64> {
    /// The values as atomics, so that many threads can update them.
    pub fn atomic_u64(&mut self) -> &[AtomicU64] {
        memory::atomic_u64(self)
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
        if let Some(file) = self.file.take() {
            self.store.recycle_scratch(ScratchFile { file, map: std::mem::take(&mut self.map) });
        }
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
        assert_eq!(arrays.each_ref().map(|array| array.is_reused), [false, false, true]);
        assert!(arrays[2][..] == [1; 1 << 19]);
        drop(arrays);
        store.end_stage();
        assert_eq!(store.spare_files().len(), 1);
    }

    #[test]
    fn behaves_like_a_vec_in_the_pool_and_beyond_it() {
        for pool_bytes in [0, 1 << 20, 64 << 20] {
            let store = Store::for_test_with_pool(pool_bytes);
            let mut random = fastrand::Rng::with_seed(1);
            // The arrays grow by turns, so that they get in each other's way.
            let mut pairs = [(); 3].map(|()| (Array::<u64>::new(&store).unwrap(), Vec::new()));
            for _ in 0..150 {
                let (array, vec) = &mut pairs[random.usize(..3)];
                let values: Vec<u64> = (0..random.usize(..9000)).map(|_| random.u64(..)).collect();
                array.extend_from_slice(&values).unwrap();
                vec.extend(values);
                array.push(7).unwrap();
                vec.push(7);
                let index = random.usize(..vec.len());
                array[index] = 1;
                vec[index] = 1;
                store.end_stage();
            }
            for (array, vec) in pairs {
                assert_eq!(array[..], vec[..]);
                assert_eq!(array.file.is_some(), pool_bytes <= 1 << 20);
            }
            assert_eq!(store.pool().map_or(0, |pool| pool.free_bytes()), pool_bytes);
        }
    }
}
