//! Writes a segment: a checksummed file of arrays, laid out as the [parent module](super) shows.
//!
//! The file is written under a temporary name and renamed when it is complete. So a reader never
//! sees half a segment, and a writer that is dropped early leaves nothing behind.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use bytemuck::{Pod, bytes_of, cast_slice};
use rkyv::api::high::HighSerializer;
use rkyv::rancor::Failure;
use rkyv::ser::allocator::ArenaHandle;
use rkyv::util::AlignedVec;
use xxhash_rust::xxh3::Xxh3Default;

use super::format::{ALIGNMENT, CHECKSUM_STEP_BYTES, Extent, Header, Trailer, VERSION};
use super::reader::PieceReader;
use crate::error::{Error, Result};
use crate::store::Store;
use crate::store::cleanup::Temporary;

const WRITE_BUFFER_BYTES: usize = 256 << 10;

/// Writes a segment, which appears under its name only when [`Self::finish`] is called.
pub(crate) struct SegmentWriter {
    /// The path that the finished segment gets.
    target: PathBuf,
    temporary: Temporary,
    disk_usage: UnfinishedBytes,
    out: BufWriter<File>,
    len: u64,
    /// Where the open section starts, if one is open.
    section_start: Option<u64>,
    section_checksum: Xxh3Default,
    /// The sections that have been ended.
    sections: Vec<Extent>,
}

/// The size of an unfinished segment. Dropping this subtracts it from the store's disk usage.
struct UnfinishedBytes {
    store: Store,
    bytes: u64,
}

impl Drop for UnfinishedBytes {
    fn drop(&mut self) {
        self.store.disk().subtract(self.bytes);
    }
}

impl SegmentWriter {
    pub fn create(store: &Store, name: &str) -> Result<Self> {
        let target = store.segment_path(name);
        let path = store.unfinished_path(name);
        let create_file = || File::create_new(&path).map(|file| (path, file));
        let (temporary, file) =
            Temporary::create(create_file).map_err(Error::io("write", &target))?;
        let mut writer = Self {
            target,
            temporary,
            disk_usage: UnfinishedBytes { store: store.clone(), bytes: 0 },
            out: BufWriter::with_capacity(WRITE_BUFFER_BYTES, file),
            len: 0,
            section_start: None,
            section_checksum: Xxh3Default::new(),
            sections: Vec::new(),
        };
        writer.write(bytes_of(&Header::new(VERSION)))?;
        Ok(writer)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        self.disk_usage.store.disk().add(bytes.len() as u64);
        self.disk_usage.bytes = self.len;
        self.out.write_all(bytes).map_err(Error::io("write", &self.target))
    }

    /// Pads the file with zeros to a multiple of [`ALIGNMENT`].
    fn align(&mut self) -> Result<()> {
        let padding = self.len.next_multiple_of(ALIGNMENT as u64) - self.len;
        self.write(&[0; ALIGNMENT][..padding as usize])
    }

    /// The number of bytes written so far.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Adds a *piece*: bytes outside any section. No section may be open. The caller must keep the
    /// extent, which is the only way to find the piece again.
    pub fn piece(&mut self, bytes: &[u8]) -> Result<Extent> {
        let extent = Extent::new(self.len, bytes);
        self.write(bytes)?;
        Ok(extent)
    }

    /// Reads back the pieces written so far. This lets an unfinished segment serve as a spill file.
    pub fn reader(&mut self) -> Result<PieceReader> {
        self.out.flush().map_err(Error::io("write", &self.target))?;
        PieceReader::open_path(self.temporary.path().to_owned())
    }

    /// Opens a section unless one is open, and returns where the open section starts.
    fn open_section(&mut self) -> Result<u64> {
        if self.section_start.is_none() {
            self.align()?;
        }
        Ok(*self.section_start.get_or_insert(self.len))
    }

    /// Adds `values` to the open section, or to a new one if none is open.
    pub fn append<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        self.open_section()?;
        for chunk in cast_slice::<T, u8>(values).chunks(CHECKSUM_STEP_BYTES) {
            self.section_checksum.update(chunk);
            self.write(chunk)?;
        }
        Ok(())
    }

    /// Ends the open section, or adds an empty one if none is open.
    pub fn end_section(&mut self) -> Result<()> {
        let offset = self.open_section()?;
        let checksum = self.section_checksum.digest();
        self.sections.push(Extent { offset, len: self.len - offset, checksum });
        self.section_checksum.reset();
        self.section_start = None;
        Ok(())
    }

    /// Appends `values` and ends the section.
    pub fn section<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        self.append(values)?;
        self.end_section()
    }

    /// Adds the description, the table and the trailer, and gives the segment its name.
    ///
    /// The file is not synced. If a power cut tears it, the checksums show that, and it is rebuilt.
    pub fn finish<M>(mut self, description: &M) -> Result<()>
    where
        M: for<'a> rkyv::Serialize<HighSerializer<AlignedVec, ArenaHandle<'a>, Failure>>,
    {
        let archive = rkyv::to_bytes::<Failure>(description)
            .map_err(|_| Error::Limit(format!("{} is too large", self.target.display())))?;
        self.section(&archive[..])?;

        let sections = std::mem::take(&mut self.sections);
        let table_bytes = cast_slice(&sections);
        self.align()?;
        let table = Extent::new(self.len, table_bytes);
        self.write(table_bytes)?;
        let file_len = self.len + size_of::<Trailer>() as u64;
        self.write(bytes_of(&Trailer { file_len, table }))?;

        // The file stays, so its bytes must still count once this writer is dropped.
        self.disk_usage.bytes = 0;
        // The file is closed before the rename, so that other hosts of an NFS mount see all of it.
        let closed = self.out.into_inner().map(drop).map_err(|error| error.into_error());
        closed
            .and_then(|()| self.temporary.rename(&self.target))
            .map_err(Error::io("write", &self.target))
    }
}
