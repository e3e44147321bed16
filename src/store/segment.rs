//! Segments: the named, checksummed, immutable files of the work directory.
//!
//! A segment is a header, sections of plain arrays, an rkyv archive of whatever describes them, a
//! table of the sections with their checksums, and a trailer. Opening checks the frame; a section
//! is checked when it is asked for, so a task reads only its own part of a file.

use std::fs::File;
use std::io::{BufWriter, ErrorKind, Write};
use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::path::PathBuf;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice, pod_read_unaligned, try_cast_slice};
use rkyv::api::high::{HighDeserializer, HighSerializer, HighValidator};
use rkyv::bytecheck::CheckBytes;
use rkyv::rancor::Failure;
use rkyv::ser::allocator::ArenaHandle;
use rkyv::util::AlignedVec;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::Store;
use super::cleanup::Temporary;
use super::map::Map;
use crate::error::{Error, Result};

const MAGIC: [u8; 8] = *b"STATIX\r\n";
const VERSION: u32 = 1;
const ALIGNMENT: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    /// The version with its bits inverted, which tells damage from a newer format.
    inverted: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    offset: u64,
    len: u64,
    checksum: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Trailer {
    file_len: u64,
    table: Entry,
}

/// Writes a segment, which appears under its name only when it is finished.
pub(crate) struct SegmentWriter {
    store: Store,
    target: PathBuf,
    temporary: Temporary,
    out: BufWriter<File>,
    len: u64,
    section_start: u64,
    checksum: Xxh3Default,
    table: Vec<Entry>,
}

impl SegmentWriter {
    pub fn create(store: &Store, name: &str) -> Result<Self> {
        let (target, path) = (store.segment_path(name), store.unfinished_path(name));
        let (temporary, file) = Temporary::create(|| File::create_new(&path).map(|f| (path, f)))
            .map_err(Error::io("write", &target))?;
        let mut writer = Self {
            store: store.clone(),
            target,
            temporary,
            out: BufWriter::with_capacity(256 << 10, file),
            len: 0,
            section_start: size_of::<Header>() as u64,
            checksum: Xxh3Default::new(),
            table: Vec::new(),
        };
        writer.write(bytes_of(&Header { magic: MAGIC, version: VERSION, inverted: !VERSION }))?;
        Ok(writer)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        self.store.disk().add(bytes.len() as u64);
        self.out.write_all(bytes).map_err(Error::io("write", &self.target))
    }

    /// Adds to the open section.
    pub fn append<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        for chunk in cast_slice::<T, u8>(values).chunks(1 << 20) {
            self.checksum.update(chunk);
            self.write(chunk)?;
        }
        Ok(())
    }

    pub fn end_section(&mut self) -> Result<()> {
        let len = self.len - self.section_start;
        self.table.push(Entry {
            offset: self.section_start,
            len,
            checksum: self.checksum.digest(),
        });
        self.checksum.reset();
        self.write(&[0; ALIGNMENT][..self.len.wrapping_neg() as usize % ALIGNMENT])?;
        self.section_start = self.len;
        Ok(())
    }

    pub fn section<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        self.append(values)?;
        self.end_section()
    }

    /// Adds the description and publishes the segment. Checksums make a sync unnecessary: what a
    /// power cut tears is found out and rebuilt.
    pub fn finish<M>(mut self, description: &M) -> Result<()>
    where
        M: for<'a> rkyv::Serialize<HighSerializer<AlignedVec, ArenaHandle<'a>, Failure>>,
    {
        let archive = rkyv::to_bytes::<Failure>(description)
            .map_err(|_| Error::Limit(format!("{} is too large", self.target.display())))?;
        self.section(&archive[..])?;
        let entries = std::mem::take(&mut self.table);
        let bytes = cast_slice(&entries);
        let table = Entry { offset: self.len, len: bytes.len() as u64, checksum: xxh3_64(bytes) };
        self.write(bytes)?;
        let file_len = self.len + size_of::<Trailer>() as u64;
        self.write(bytes_of(&Trailer { file_len, table }))?;
        // Closed first, so that other nodes of an NFS mount see all of it.
        let closed = self.out.into_inner().map(drop).map_err(|error| error.into_error());
        closed
            .and_then(|()| self.temporary.rename(&self.target))
            .map_err(Error::io("write", &self.target))
    }
}

/// An open segment.
pub(crate) struct Segment {
    store: Store,
    path: PathBuf,
    map: Arc<Map>,
    table: Range<usize>,
}

impl Segment {
    /// Opens a segment that must exist.
    pub fn open(store: &Store, name: &str) -> Result<Self> {
        let missing =
            || Error::Damaged { path: store.segment_path(name), message: "it is missing" };
        Self::find(store, name)?.ok_or_else(missing)
    }

    /// Opens a segment if an earlier run has left it.
    pub fn find(store: &Store, name: &str) -> Result<Option<Self>> {
        let path = store.segment_path(name);
        let map = match File::open(&path).and_then(|file| store.mapper().read_only(&file)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => Arc::new(other.map_err(Error::io("read", &path))?),
        };
        let mut segment = Self { store: store.clone(), path, map, table: 0..0 };
        segment.table = segment.check_frame()?;
        Ok(Some(segment))
    }

    fn check_frame(&self) -> Result<Range<usize>> {
        let bytes = self.map.bytes();
        if bytes.len() < size_of::<Header>() + size_of::<Trailer>() {
            return Err(self.damaged("it is too short"));
        }
        let header: Header = pod_read_unaligned(&bytes[..size_of::<Header>()]);
        if header.magic != MAGIC || header.version != !header.inverted {
            return Err(self.damaged("its header is wrong"));
        }
        if header.version != VERSION {
            let message = format!(
                "it has format {}, and this release reads format {VERSION}; upgrade statix",
                header.version
            );
            return Err(Error::Work { path: self.store.path().to_owned(), message });
        }
        let trailer: Trailer = pod_read_unaligned(&bytes[bytes.len() - size_of::<Trailer>()..]);
        if trailer.file_len != bytes.len() as u64 {
            return Err(self.damaged("its length is wrong"));
        }
        match self.check::<Entry>(trailer.table)? {
            table if table.is_empty() => Err(self.damaged("it has no sections")),
            table => Ok(table),
        }
    }

    fn check<T: Pod>(&self, entry: Entry) -> Result<Range<usize>> {
        let range = entry.offset as usize..entry.offset.saturating_add(entry.len) as usize;
        let bytes = self.map.bytes().get(range.clone());
        let Some(bytes) = bytes.filter(|bytes| try_cast_slice::<u8, T>(bytes).is_ok()) else {
            return Err(self.damaged("a section is out of place"));
        };
        let mut checksum = Xxh3Default::new();
        for chunk in bytes.chunks(1 << 20) {
            checksum.update(chunk);
            self.store.passed(chunk.len());
        }
        // A fuzzer cannot forge checksums, and should reach the checks behind them.
        if checksum.digest() != entry.checksum && !cfg!(fuzzing) {
            return Err(self.damaged("a checksum is wrong"));
        }
        Ok(range)
    }

    pub fn damaged(&self, message: &'static str) -> Error {
        Error::Damaged { path: self.path.clone(), message }
    }

    fn entries(&self) -> &[Entry] {
        cast_slice(&self.map.bytes()[self.table.clone()])
    }

    /// The number of sections, without the description.
    pub fn sections(&self) -> usize {
        self.entries().len() - 1
    }

    pub fn len(&self) -> u64 {
        self.map.bytes().len() as u64
    }

    /// Checks a section and returns it.
    pub fn section<T: Pod>(&self, index: usize) -> Result<Section<T>> {
        let entry =
            self.entries().get(index).ok_or_else(|| self.damaged("a section is missing"))?;
        Ok(Section {
            map: Arc::clone(&self.map),
            range: self.check::<T>(*entry)?,
            values: PhantomData,
        })
    }

    /// Validates the description and returns it.
    pub fn description<M>(&self) -> Result<M>
    where
        M: rkyv::Archive,
        M::Archived: for<'a> CheckBytes<HighValidator<'a, Failure>>
            + rkyv::Deserialize<M, HighDeserializer<Failure>>,
    {
        rkyv::from_bytes::<M, Failure>(&self.section::<u8>(self.sections())?)
            .map_err(|_| self.damaged("its description is invalid"))
    }
}

/// A checked section of a segment, as a slice.
pub(crate) struct Section<T> {
    map: Arc<Map>,
    range: Range<usize>,
    values: PhantomData<T>,
}

impl<T: Pod> Deref for Section<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        cast_slice(&self.map.bytes()[self.range.clone()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Contents = (Vec<u8>, Vec<u64>, String);

    fn read(store: &Store) -> Result<Contents> {
        let segment = Segment::open(store, "test")?;
        Ok((segment.section(0)?.to_vec(), segment.section(1)?.to_vec(), segment.description()?))
    }

    fn written(store: &Store) -> Contents {
        let contents = (vec![1, 2, 3], vec![1 << 40, 7], "a description".to_owned());
        let mut writer = SegmentWriter::create(store, "test").unwrap();
        writer.section(&contents.0).unwrap();
        writer.section(&contents.1).unwrap();
        assert!(!store.contains("test"));
        writer.finish(&contents.2).unwrap();
        contents
    }

    #[test]
    fn no_flipped_bit_or_cut_changes_what_is_read() {
        let store = Store::for_test();
        let contents = written(&store);
        assert_eq!(read(&store).unwrap(), contents);
        let path = store.segment_path("test");
        let clean = std::fs::read(&path).unwrap();
        for at in 0..clean.len() {
            let mut flipped = clean.clone();
            flipped[at] ^= 1 << (at % 8);
            for bytes in [&flipped[..], &clean[..at]] {
                std::fs::write(&path, bytes).unwrap();
                match read(&store) {
                    Ok(read) => assert_eq!(read, contents, "only padding may go unnoticed"),
                    Err(error) => assert!(matches!(error, Error::Damaged { .. }), "{error}"),
                }
            }
        }
    }

    #[test]
    fn a_newer_format_is_refused_and_not_taken_for_damage() {
        let store = Store::for_test();
        written(&store);
        let mut bytes = std::fs::read(store.segment_path("test")).unwrap();
        bytes[..16].copy_from_slice(bytes_of(&Header { magic: MAGIC, version: 99, inverted: !99 }));
        std::fs::write(store.segment_path("test"), bytes).unwrap();
        assert!(matches!(read(&store), Err(Error::Work { .. })));
    }
}
