//! Scratch files: nameless, memory-mapped files that each back one [`Array`](crate::store::Array).
//!
//! Creating a file and faulting its pages in costs more than a pass over its data. So the file of
//! a dropped array goes to a short list, [`SpareFiles`], from which a new array can take it.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Mutex;

use rustix::fs::{FallocateFlags, fallocate};
use rustix::io::Errno;

use super::map::{Map, Mapper};
use crate::runtime::parallel::lock;

/// The size of a scratch file is a multiple of this many bytes.
pub(in crate::store) const PAGE: usize = 4096;
const MAX_SPARE_FILES: usize = 16;
/// A spare file of up to this many bytes may serve any smaller array, and is kept when a stage of
/// the job ends.
const SMALL_FILE_BYTES: usize = 16 * PAGE;
/// A larger spare file is only reused if it is at most this many times the size asked for.
const MAX_OVERSIZE_FACTOR: usize = 4;

/// A file without a name, and a writable mapping of all of it.
pub(in crate::store) struct ScratchFile {
    pub file: File,
    pub map: Map,
}

impl ScratchFile {
    pub fn create(directory: &Path, mapper: &Mapper, bytes: usize) -> io::Result<Self> {
        let file = tempfile::tempfile_in(directory)?;
        allocate(&file, 0..bytes)?;
        let map = mapper.writable(&file)?;
        Ok(Self { file, map })
    }

    /// The size of the file in bytes.
    #[inline]
    pub fn size(&self) -> usize {
        self.map.bytes().len()
    }
}

/// Extends a scratch file to `bytes`, and replaces its mapping.
pub(in crate::store) fn grow(
    file: &File,
    map: &mut Map,
    mapper: &Mapper,
    bytes: usize,
) -> io::Result<()> {
    allocate(file, map.len()..bytes)?;
    *map = mapper.writable(file)?;
    Ok(())
}

/// Reserves disk blocks for a range of the file. A full disk is then an error here, and not a
/// SIGBUS at a later write to the mapping.
fn allocate(file: &File, range: Range<usize>) -> io::Result<()> {
    match fallocate(file, FallocateFlags::empty(), range.start as u64, range.len() as u64) {
        // Where `fallocate` does not work, writing zeros reserves the blocks.
        Err(Errno::OPNOTSUPP | Errno::NOSYS | Errno::INVAL | Errno::INTR) => {
            static ZEROS: [u8; 16 * PAGE] = [0; 16 * PAGE];
            for offset in range.clone().step_by(ZEROS.len()) {
                let len = ZEROS.len().min(range.end - offset);
                file.write_all_at(&ZEROS[..len], offset as u64)?;
            }
            Ok(())
        }
        outcome => Ok(outcome?),
    }
}

/// The scratch files that no array uses at present, oldest first.
#[derive(Default)]
pub(in crate::store) struct SpareFiles {
    files: Mutex<Vec<ScratchFile>>,
}

impl SpareFiles {
    /// Takes the smallest file that holds `bytes`, unless most of that file would go unused.
    pub fn take(&self, bytes: usize) -> Option<ScratchFile> {
        let fitting_sizes = bytes..=SMALL_FILE_BYTES.max(MAX_OVERSIZE_FACTOR * bytes);
        let mut files = lock(&self.files);
        let best_fit = (0..files.len())
            .filter(|&index| fitting_sizes.contains(&files[index].size()))
            .min_by_key(|&index| files[index].size())?;
        Some(files.remove(best_fit))
    }

    /// Adds a file. If there are then too many, returns the oldest for the caller to delete.
    pub fn put(&self, file: ScratchFile) -> Option<ScratchFile> {
        let mut files = lock(&self.files);
        files.push(file);
        (files.len() > MAX_SPARE_FILES).then(|| files.remove(0))
    }

    /// Takes the files that are too large to keep for the next stage.
    pub fn take_large(&self) -> Vec<ScratchFile> {
        lock(&self.files).extract_if(.., |file| file.size() > SMALL_FILE_BYTES).collect()
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        lock(&self.files).len()
    }
}
