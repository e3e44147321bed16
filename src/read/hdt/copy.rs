//! Copies an HDT file into the work directory, where it is safe to map into memory.
//!
//! Anyone may truncate an input, and touching a page that a mapped file has lost kills the process
//! with SIGBUS. Reading by position instead would take a system call for most objects, which costs
//! far more than the copy. The tasks (processes) of a cluster job share one copy.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use crate::error::{Error, Result};
use crate::read::input::source::Source;
use crate::read::schedule::halt::Halt;
use crate::read::schedule::request::Reading;
use crate::store::Store;

/// What the names of the copies that cluster tasks share start with.
const SHARED_COPY_PREFIX: &str = "hdt-copy-";
/// Cancelling is noticed after so many bytes.
const CHUNK_SIZE: u64 = 64 << 20;
/// What an error message says could not be done.
const ACTION: &str = "copy an HDT file to";

/// A copy of the first `size` bytes of `input`, the open file of `source`. The copy never shrinks.
pub(in crate::read) fn stable_copy(
    input: &File,
    size: u64,
    source: &Source,
    reading: &Reading<'_>,
) -> Result<File, Halt> {
    let folder = reading.store.path();
    if reading.share.count == 1 {
        let copy = tempfile::tempfile_in(folder).map_err(Error::io(ACTION, folder))?;
        append_missing(&copy, input, size, reading)?;
        return Ok(copy);
    }
    let stamp = xxhash_rust::xxh3::xxh3_128(source.stamp.as_bytes());
    let path = reading.store.segment_path(&format!("{SHARED_COPY_PREFIX}{stamp:x}"));
    let copy = File::options().read(true).write(true).create(true).truncate(false).open(path);
    let copy = copy.map_err(Error::io(ACTION, folder))?;
    // The lock only saves work: without it, tasks write the same bytes to the same places.
    let _ = copy.lock();
    let outcome = append_missing(&copy, input, size, reading);
    let _ = copy.unlock();
    outcome.map(|()| copy)
}

/// Appends to `copy` until it has the first `size` bytes of `input`.
fn append_missing(
    mut copy: &File,
    mut input: &File,
    size: u64,
    reading: &Reading<'_>,
) -> Result<(), Halt> {
    let folder = reading.store.path();
    let mut copied = copy.seek(SeekFrom::End(0)).map_err(Error::io(ACTION, folder))?;
    input.seek(SeekFrom::Start(copied))?;
    while copied < size {
        reading.options.cancel.check()?;
        // Between files this stays in the kernel, and shares the blocks where the file system can.
        let count = io::copy(&mut input.take(CHUNK_SIZE.min(size - copied)), &mut copy)
            .map_err(Error::io(ACTION, folder))?;
        if count == 0 {
            return Err(io::Error::other("it shrank while it was read").into());
        }
        copied += count;
    }
    Ok(())
}

/// Deletes the copies that cluster tasks have shared. No task may still be reading.
pub(crate) fn remove_shared_copies(store: &Store) -> Result<()> {
    store.remove_all(SHARED_COPY_PREFIX)
}
