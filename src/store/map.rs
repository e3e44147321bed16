//! Memory-maps files as byte slices. This is the only `unsafe` code in the crate.
//!
//! A mapping is sound as long as nobody else changes the file. Three kinds of file are mapped:
//!
//! - Segments, the saved results of stages, are never written after they get their name.
//! - Scratch files have no name by which another process could open them.
//! - An HDT input is first copied to the work directory. The user's file is never mapped.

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

    /// Moves the mapping out of an owner that is being dropped. The right to write moves with it,
    /// so that there is never more than one writable handle.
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

/// Defines a function that views an exclusively borrowed slice of integers as atomics, so that many
/// threads can update them.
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

/// Makes mappings, and limits how many of their pages stay resident.
///
/// A mapped page counts toward the resident size of the process from its first use, and some
/// clusters kill a job by that size. So passes over mapped data report their progress, and all
/// pages are released whenever the reports add up to `allowance` bytes.
pub(super) struct Mapper {
    mappings: Mutex<Vec<Weak<MmapRaw>>>,
    bytes_since_release: AtomicUsize,
    allowance: usize,
}

impl Mapper {
    pub fn new(allowance: usize) -> Self {
        Self { mappings: Mutex::default(), bytes_since_release: AtomicUsize::new(0), allowance }
    }

    pub fn read_only(&self, file: &File) -> io::Result<Map> {
        Ok(self.track(MmapOptions::new().map_raw_read_only(file)?, false))
    }

    /// The file's blocks must be allocated. Writing to a hole on a full disk would raise SIGBUS.
    pub fn writable(&self, file: &File) -> io::Result<Map> {
        Ok(self.track(MmapOptions::new().map_raw(file)?, true))
    }

    fn track(&self, raw: MmapRaw, writable: bool) -> Map {
        let raw = Arc::new(raw);
        let mut mappings = lock(&self.mappings);
        // Mappings that have been dropped are forgotten whenever the list would have to grow.
        if mappings.len() == mappings.capacity() {
            mappings.retain(|map| map.strong_count() > 0);
        }
        mappings.push(Arc::downgrade(&raw));
        Map { raw, writable }
    }

    /// Notes that a sequential pass is done with `bytes` of mapped data.
    pub fn release_behind(&self, bytes: usize) {
        if self.bytes_since_release.fetch_add(bytes, Relaxed) + bytes > self.allowance {
            self.release();
        }
    }

    /// Takes all mapped pages out of the resident set. They stay in the page cache.
    pub fn release(&self) {
        self.bytes_since_release.store(0, Relaxed);
        for map in lock(&self.mappings).iter().filter_map(Weak::upgrade) {
            // SAFETY: on a shared file mapping this changes no content; pages fault back in.
            let _ = unsafe { map.unchecked_advise(UncheckedAdvice::DontNeed) };
        }
    }
}
