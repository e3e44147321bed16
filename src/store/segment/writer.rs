//! Writes a segment: a checksummed file of arrays, laid out as the [parent module](super) shows.
//!
//! Its arrays are called *sections*, and are written one after another.
//!
//! The file is written under a temporary name and renamed when it is complete. So a reader never
//! sees half a segment, and a writer that is dropped early leaves nothing behind.

use std::path::PathBuf;

use bytemuck::{Pod, bytes_of, cast_slice};
use rkyv::api::high::HighSerializer;
use rkyv::rancor::Failure;
use rkyv::ser::allocator::ArenaHandle;
use rkyv::util::AlignedVec;
use xxhash_rust::xxh3::Xxh3Default;

use super::format::{ALIGNMENT, CHECKSUM_STEP_BYTES, Extent, Header, Trailer, VERSION};
use super::reader::PieceReader;
use super::sink::Sink;
use crate::error::{Error, Result};
use crate::store::Store;

/// Writes a segment, which appears under its name only when [`Self::finish`] is called.
pub(crate) struct SegmentWriter {
    /// The path that the finished segment gets.
    target: PathBuf,
    sink: Sink,
    /// Whether checksums are computed. A private store (a temporary work directory) checks none.
    has_checksums: bool,
    /// Where the open section starts, if one is open.
    section_start: Option<u64>,
    section_checksum: Xxh3Default,
    /// The sections that have been ended.
    sections: Vec<Extent>,
}

impl SegmentWriter {
    pub fn create(store: &Store, name: &str) -> Result<Self> {
        let mut writer = Self {
            target: store.segment_path(name),
            sink: Sink::new(store, name),
            has_checksums: !store.is_private(),
            section_start: None,
            section_checksum: Xxh3Default::new(),
            sections: Vec::new(),
        };
        writer.write(bytes_of(&Header::new(VERSION)))?;
        Ok(writer)
    }

    /// Says that the segment may get `bytes` long. That spares moving it as it grows.
    pub fn reserve(&mut self, bytes: u64) -> Result<()> {
        self.sink.reserve(bytes as usize).map_err(Error::io("write", &self.target))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.sink.write(bytes).map_err(Error::io("write", &self.target))
    }

    /// Pads the file with zeros to a multiple of [`ALIGNMENT`].
    fn align(&mut self) -> Result<()> {
        let padding = self.len().next_multiple_of(ALIGNMENT as u64) - self.len();
        self.write(&[0; ALIGNMENT][..padding as usize])
    }

    /// The number of bytes written so far.
    pub fn len(&self) -> u64 {
        self.sink.len() as u64
    }

    /// Adds a *piece*: bytes outside any section. No section may be open. The caller must keep the
    /// extent, which is the only way to find the piece again.
    pub fn piece(&mut self, bytes: &[u8]) -> Result<Extent> {
        let extent = if self.has_checksums {
            Extent::new(self.len(), bytes)
        } else {
            Extent { offset: self.len(), len: bytes.len() as u64, checksum: 0 }
        };
        self.write(bytes)?;
        Ok(extent)
    }

    /// Reads back the pieces written so far. This lets an unfinished segment serve as a spill file.
    pub fn reader(&mut self) -> Result<PieceReader> {
        let path = self.sink.flushed_path().map_err(Error::io("write", &self.target))?;
        PieceReader::open_path(path.to_owned(), self.has_checksums)
    }

    /// Opens a section unless one is open, and returns where the open section starts.
    fn open_section(&mut self) -> Result<u64> {
        if self.section_start.is_none() {
            self.align()?;
        }
        let len = self.len();
        Ok(*self.section_start.get_or_insert(len))
    }

    /// Adds `values` to the open section, or to a new one if none is open.
    pub fn append<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        self.open_section()?;
        self.reserve(self.len() + size_of_val(values) as u64)?;
        for chunk in cast_slice::<T, u8>(values).chunks(CHECKSUM_STEP_BYTES) {
            if self.has_checksums {
                self.section_checksum.update(chunk);
            }
            self.write(chunk)?;
        }
        Ok(())
    }

    /// Ends the open section, or adds an empty one if none is open.
    pub fn end_section(&mut self) -> Result<()> {
        let offset = self.open_section()?;
        let checksum = self.section_checksum.digest();
        self.sections.push(Extent { offset, len: self.len() - offset, checksum });
        self.section_checksum.reset();
        self.section_start = None;
        Ok(())
    }

    /// Appends `values` and ends the section.
    pub fn section<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        self.append(values)?;
        self.end_section()
    }

    /// Adds `description`, which is any metadata, then the table of sections and the trailer, and
    /// gives the segment its name.
    ///
    /// The file is not synced. If a power cut damages it, the checksums show it, and it is rebuilt.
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
        let table = Extent::new(self.len(), table_bytes);
        self.write(table_bytes)?;
        let file_len = self.len() + size_of::<Trailer>() as u64;
        self.write(bytes_of(&Trailer { file_len, table }))?;
        self.sink.publish().map_err(Error::io("write", &self.target))
    }
}
