//! Copies an HDT file into the work directory, where it is safe to map.
//!
//! To touch a page that a mapped file has lost is a SIGBUS, and anyone may truncate an input. Reading
//! by position would take a system call for most objects, which costs far more than the copy.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use crate::error::{Error, Result};
use crate::read::schedule::emitter::Halt;
use crate::read::{Reading, Source};
use crate::store::Store;

/// What the names of the copies that cluster tasks share start with.
const SHARED_COPY: &str = "hdt-copy-";
/// Cancelling is noticed after so many bytes.
const CHUNK: u64 = 64 << 20;
const ACTION: &str = "copy an HDT file to";

/// A copy of the first `size` bytes of a source, which never shrinks.
pub(in crate::read) fn stable_copy(
    input: &File,
    size: u64,
    source: &Source,
    reading: &Reading<'_>,
) -> Result<File, Halt> {
    let folder = reading.store.path();
    if reading.share.count == 1 {
        let copy = tempfile::tempfile_in(folder).map_err(Error::io(ACTION, folder))?;
        return complete(&copy, input, size, reading).map(|()| copy);
    }
    let stamp = xxhash_rust::xxh3::xxh3_128(source.stamp.as_bytes());
    let path = reading.store.segment_path(&format!("{SHARED_COPY}{stamp:x}"));
    let copy = File::options().read(true).write(true).create(true).truncate(false).open(path);
    let copy = copy.map_err(Error::io(ACTION, folder))?;
    // The lock only saves work: without it, tasks write the same bytes to the same places.
    let _ = copy.lock();
    let outcome = complete(&copy, input, size, reading);
    let _ = copy.unlock();
    outcome.map(|()| copy)
}

/// Appends what a copy lacks.
fn complete(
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
        let count = io::copy(&mut input.take(CHUNK.min(size - copied)), &mut copy)
            .map_err(Error::io(ACTION, folder))?;
        if count == 0 {
            return Err(io::Error::other("it shrank while it was read").into());
        }
        copied += count;
    }
    Ok(())
}

/// No cluster task may be reading.
pub(crate) fn remove_shared_copies(store: &Store) -> Result<()> {
    store.remove_all(SHARED_COPY)
}
