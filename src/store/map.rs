//! The one place that maps files, and the only `unsafe` code in the crate.
//!
//! Mapping is sound as long as nobody else changes the file. Segments are never written after
//! they are published, and scratch files have no name by which another process could open them.
//! An input is never mapped. Of an HDT file a copy is, in the work directory.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use memmap2::{MmapOptions, MmapRaw, UncheckedAdvice};

use crate::runtime::parallel::lock;

/// A shared mapping of a whole file.
pub(super) struct Map {
    raw: Arc<MmapRaw>,
    writable: bool,
}

impl std::ops::Deref for Map {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.bytes()
    }
}

impl Map {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the mapping lives as long as `self`, and changes only through `&mut self`.
        unsafe { std::slice::from_raw_parts(self.raw.as_ptr(), self.raw.len()) }
    }

    /// Moves the mapping out of a value that is being dropped, and leaves a read-only one.
    pub fn hand_over(&mut self) -> Self {
        Self { raw: Arc::clone(&self.raw), writable: std::mem::take(&mut self.writable) }
    }

    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        assert!(self.writable);
        // SAFETY: the mapping is writable, and `Mapper` holds it only to advise the kernel.
        unsafe { std::slice::from_raw_parts_mut(self.raw.as_mut_ptr(), self.raw.len()) }
    }
}

/// Lets many threads update numbers that one has to itself.
macro_rules! atomic_view {
    ($name:ident, $number:ty, $atomic:ty) => {
        pub(super) fn $name(values: &mut [$number]) -> &[$atomic] {
            assert!(values.as_ptr().cast::<$atomic>().is_aligned());
            // SAFETY: the two types have the same size and valid bits, the alignment is checked,
            // and the exclusive borrow rules out any other access meanwhile.
            unsafe { std::slice::from_raw_parts(values.as_mut_ptr().cast(), values.len()) }
        }
    };
}
atomic_view!(atomic_u32, u32, AtomicU32);
atomic_view!(atomic_u64, u64, AtomicU64);

/// Makes mappings, and keeps their resident pages within an allowance.
pub(super) struct Mapper {
    live: Mutex<Vec<Weak<MmapRaw>>>,
    passed: AtomicUsize,
    allowance: usize,
}

impl Mapper {
    pub fn new(allowance: usize) -> Self {
        Self { live: Mutex::default(), passed: AtomicUsize::new(0), allowance }
    }

    pub fn read_only(&self, file: &File) -> io::Result<Map> {
        Ok(self.track(MmapOptions::new().map_raw_read_only(file)?, false))
    }

    /// The file's blocks must be allocated: a full disk under a hole would be a SIGBUS.
    pub fn writable(&self, file: &File) -> io::Result<Map> {
        Ok(self.track(MmapOptions::new().map_raw(file)?, true))
    }

    fn track(&self, raw: MmapRaw, writable: bool) -> Map {
        let raw = Arc::new(raw);
        let mut live = lock(&self.live);
        if live.len() == live.capacity() {
            live.retain(|map| map.strong_count() > 0);
        }
        live.push(Arc::downgrade(&raw));
        Map { raw, writable }
    }

    /// Notes that a sequential pass has left `bytes` of mapped data behind.
    pub fn release_behind(&self, bytes: usize) {
        if self.passed.fetch_add(bytes, Relaxed) + bytes > self.allowance {
            self.release();
        }
    }

    /// Takes all mapped pages out of the resident set. They stay in the page cache.
    pub fn release(&self) {
        self.passed.store(0, Relaxed);
        for map in lock(&self.live).iter().filter_map(Weak::upgrade) {
            // SAFETY: on a shared file mapping this changes no content; pages fault back in.
            let _ = unsafe { map.unchecked_advise(UncheckedAdvice::DontNeed) };
        }
    }
}
