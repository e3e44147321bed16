//! Gives mapped memory as byte slices. This is the only `unsafe` code in the crate.
//!
//! A mapping of a file is sound as long as nobody else changes the file. Three kinds are mapped:
//!
//! - Segments, the saved results of stages, are never written after they get their name.
//! - Scratch files have no name by which another process could open them.
//! - An HDT input is first copied to the work directory. The user's file is never mapped.
//!
//! The [`Pool`] is a mapping without a file. Each of its bytes belongs to at most one [`Lease`].

#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use memmap2::{MmapOptions, MmapRaw, UncheckedAdvice};

use super::free_ranges::FreeRanges;
use crate::runtime::parallel::lock;

/// Every map but a [part](Map::part) starts at a multiple of this many bytes, a cache line.
const ALIGNMENT: usize = 64;

/// Some mapped bytes, and whatever keeps them mapped. The default is empty.
pub(in crate::store) struct Map {
    start: *mut u8,
    len: usize,
    writable: bool,
    backing: Backing,
}

enum Backing {
    Nothing,
    File { _mapping: Arc<MmapRaw> },
    Pool(Lease),
    Part { _whole: Arc<Map> },
}

// SAFETY: a map is a slice together with its owner, and changes only through `&mut self`.
unsafe impl Send for Map {}
unsafe impl Sync for Map {}

impl Default for Map {
    fn default() -> Self {
        let start = std::ptr::without_provenance_mut(ALIGNMENT);
        Self { start, len: 0, writable: true, backing: Backing::Nothing }
    }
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
        // SAFETY: the bytes live as long as `backing`, and change only through `&mut self`.
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }

    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        assert!(self.writable);
        // SAFETY: no other map has these bytes, as a part would hold this one in an `Arc`.
        // `Mapper` holds a file's mapping only to advise the kernel.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.len) }
    }

    /// A read-only map of some of the bytes.
    pub fn part(self: &Arc<Self>, range: Range<usize>) -> Self {
        let bytes = &self.bytes()[range];
        let backing = Backing::Part { _whole: Arc::clone(self) };
        Self { start: bytes.as_ptr().cast_mut(), len: bytes.len(), writable: false, backing }
    }

    /// Shortens the map. If it is in the pool, the bytes that are cut off become free.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        if let Backing::Pool(Lease { pool, range }) = &mut self.backing {
            let end = range.start + self.len.next_multiple_of(ALIGNMENT);
            lock(&pool.free_ranges).give_back(end..range.end);
            range.end = end;
        }
    }
}

/// Plain memory, from which arrays and segments take ranges as long as it has room.
///
/// A range of it costs no system call, and its pages are used again. A file costs a copy or a fault
/// for each page, and far more to create and to delete.
pub(in crate::store) struct Pool {
    mapping: MmapRaw,
    free_ranges: Mutex<FreeRanges>,
}

/// A range of the pool, which becomes free when this is dropped.
struct Lease {
    pool: Arc<Pool>,
    range: Range<usize>,
}

impl Drop for Lease {
    fn drop(&mut self) {
        lock(&self.pool.free_ranges).give_back(self.range.clone());
    }
}

impl Pool {
    /// Reserves addresses. A page takes memory only from its first use. Returns `None` if `size`
    /// is 0, or if the system refuses.
    pub fn new(size: usize) -> Option<Arc<Self>> {
        if size == 0 {
            return None;
        }
        let mapping =
            MmapRaw::from(MmapOptions::new().len(size).no_reserve_swap().map_anon().ok()?);
        // Huge pages are not asked for. A virtual machine may have handed free ones back to its
        // host, and on one such machine they made whole jobs a fifth slower.
        Some(Arc::new(Self { mapping, free_ranges: Mutex::new(FreeRanges::new(size)) }))
    }

    pub fn size(&self) -> usize {
        self.mapping.len()
    }

    pub fn free_bytes(&self) -> usize {
        lock(&self.free_ranges).free_bytes()
    }

    /// Makes `map` at least `len` bytes long, and keeps its first `used` bytes. The others are
    /// arbitrary. Returns false, with `map` unchanged, if the pool has no room.
    pub fn grow(self: &Arc<Self>, map: &mut Map, used: usize, len: usize) -> bool {
        let len = len.max(map.len).max(1).next_multiple_of(ALIGNMENT);
        if let Backing::Pool(Lease { pool, range }) = &mut map.backing
            && lock(&pool.free_ranges).take_at(range.end, len - range.len())
        {
            range.end = range.start + len;
            map.len = len;
            return true;
        }
        let Some(range) = lock(&self.free_ranges).take(len) else { return false };
        let start = self.mapping.as_mut_ptr().wrapping_add(range.start);
        let backing = Backing::Pool(Lease { pool: Arc::clone(self), range });
        let mut grown = Map { start, len, writable: true, backing };
        grown.bytes_mut()[..used].copy_from_slice(&map.bytes()[..used]);
        *map = grown;
        true
    }
}

/// Defines a function that views an exclusively borrowed slice of integers as atomics, so that many
/// threads can update them.
macro_rules! atomic_view {
    ($name:ident, $number:ty, $atomic:ty) => {
        pub(in crate::store) fn $name(values: &mut [$number]) -> &[$atomic] {
            assert!(values.as_ptr().cast::<$atomic>().is_aligned());
            // SAFETY: the two types have the same size and valid bits, the alignment is checked,
            // and the exclusive borrow rules out any other access meanwhile.
            unsafe { std::slice::from_raw_parts(values.as_mut_ptr().cast(), values.len()) }
        }
    };
}
atomic_view!(atomic_u32, u32, AtomicU32);
atomic_view!(atomic_u64, u64, AtomicU64);

/// Maps files, and limits how many of their pages stay resident.
///
/// A mapped page counts toward the resident size of the process from its first use, and some
/// batch schedulers kill a job by that size. So passes over mapped data report their progress, and
/// all pages are released whenever the reports add up to `allowance` bytes.
pub(in crate::store) struct Mapper {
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
        Map {
            start: raw.as_mut_ptr(),
            len: raw.len(),
            writable,
            backing: Backing::File { _mapping: raw },
        }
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
