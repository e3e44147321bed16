//! Where the bytes of an unfinished [segment](super) go: to the store's
//! [pool of memory](crate::store::memory), or to a file.
//!
//! No other process can see the pool. So only a *private* store, a temporary work directory of one
//! process, keeps segments there. A segment that outgrows the pool moves to a file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::store::Store;
use crate::store::cleanup::Temporary;
use crate::store::memory::Map;

const WRITE_BUFFER_BYTES: usize = 256 << 10;
/// The room that a segment first takes in the pool.
const FIRST_POOLED_BYTES: usize = 64 << 10;
/// Segments leave one part in this many of the pool to arrays, which gain more from it.
const POOL_PARTS: usize = 8;

pub(super) struct Sink {
    store: Store,
    name: String,
    len: usize,
    /// The bytes so far, unless they are in `file`.
    pooled: Map,
    file: Option<UnfinishedFile>,
}

struct UnfinishedFile {
    temporary: Temporary,
    out: BufWriter<File>,
}

impl Sink {
    pub fn new(store: &Store, name: &str) -> Self {
        Self {
            store: store.clone(),
            name: name.to_owned(),
            len: 0,
            pooled: Map::default(),
            file: None,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Makes room for `size` bytes in all. The segment moves to a file if the pool lacks that room.
    pub fn reserve(&mut self, size: usize) -> io::Result<()> {
        if self.file.is_some() || size <= self.pooled.len() {
            return Ok(());
        }
        let size = size.max(2 * self.pooled.len()).max(FIRST_POOLED_BYTES);
        if let Some(pool) = self.store.pool().filter(|_| self.store.is_private())
            && size + pool.size() / POOL_PARTS <= pool.free_bytes()
            && pool.grow(&mut self.pooled, self.len, size)
        {
            return Ok(());
        }
        self.file().map(drop)
    }

    /// The segment's file. If it has none yet, it moves to one.
    fn file(&mut self) -> io::Result<&mut UnfinishedFile> {
        match &mut self.file {
            Some(file) => Ok(file),
            none => {
                let path = self.store.unfinished_path(&self.name);
                let (temporary, file) =
                    Temporary::create(|| File::create_new(&path).map(|file| (path, file)))?;
                let mut out = BufWriter::with_capacity(WRITE_BUFFER_BYTES, file);
                out.write_all(&self.pooled[..self.len])?;
                self.pooled = Map::default();
                self.store.disk().add(self.len as u64);
                Ok(none.insert(UnfinishedFile { temporary, out }))
            }
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let start = self.len;
        self.reserve(start + bytes.len())?;
        self.len += bytes.len();
        match &mut self.file {
            Some(file) => {
                self.store.disk().add(bytes.len() as u64);
                file.out.write_all(bytes)
            }
            None => {
                self.pooled.bytes_mut()[start..self.len].copy_from_slice(bytes);
                Ok(())
            }
        }
    }

    /// The path of a file that has all bytes so far.
    pub fn flushed_path(&mut self) -> io::Result<&Path> {
        let file = self.file()?;
        file.out.flush()?;
        Ok(file.temporary.path())
    }

    /// Gives the segment its name, in place of any earlier segment of that name.
    pub fn publish(mut self) -> io::Result<()> {
        let Some(UnfinishedFile { temporary, out }) = self.file.take() else {
            self.pooled.truncate(self.len);
            self.store.keep_pooled(&self.name, std::mem::take(&mut self.pooled));
            return Ok(());
        };
        // The file is closed before the rename, so that other hosts of an NFS mount see all of it.
        drop(out.into_inner().map_err(io::IntoInnerError::into_error)?);
        self.store.remove_pooled(&self.name);
        temporary.rename(&self.store.segment_path(&self.name))
    }
}

impl Drop for Sink {
    fn drop(&mut self) {
        if self.file.is_some() {
            self.store.disk().subtract(self.len as u64);
        }
    }
}
