//! Segments: the named, checksummed, immutable files of the work directory.
//!
//! A segment is a header, sections of plain arrays, an rkyv archive of whatever describes them, a
//! table of the sections with their checksums, and a trailer. Opening checks the frame; a section
//! is checked when it is asked for, so a task reads only its own part of a file. Between
//! the sections may lie *pieces*, which are read and checked one by one without mapping the file.

use std::fs::File;
use std::io::{BufWriter, ErrorKind, Write};
use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::os::unix::fs::FileExt;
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
/// The format that is written. All earlier ones are read.
const VERSION: u32 = 3;
const ALIGNMENT: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    /// The version with its bits inverted, which tells damage from a newer format.
    inverted: u32,
}

/// Where some bytes of a segment are, and their checksum.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Extent {
    pub offset: u64,
    pub len: u64,
    checksum: u64,
}

impl Extent {
    pub fn new(offset: u64, bytes: &[u8]) -> Self {
        Self { offset, len: bytes.len() as u64, checksum: xxh3_64(bytes) }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Trailer {
    file_len: u64,
    table: Extent,
}

/// Writes a segment, which appears under its name only when it is finished.
pub(crate) struct SegmentWriter {
    target: PathBuf,
    temporary: Temporary,
    unfinished: Charge,
    out: BufWriter<File>,
    len: u64,
    section_start: Option<u64>,
    checksum: Xxh3Default,
    table: Vec<Extent>,
}

/// The disk that a segment takes, which is free again if it is never finished.
struct Charge {
    store: Store,
    bytes: u64,
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.store.disk().subtract(self.bytes);
    }
}

impl SegmentWriter {
    pub fn create(store: &Store, name: &str) -> Result<Self> {
        let (target, path) = (store.segment_path(name), store.unfinished_path(name));
        let (temporary, file) = Temporary::create(|| File::create_new(&path).map(|f| (path, f)))
            .map_err(Error::io("write", &target))?;
        let mut writer = Self {
            target,
            temporary,
            unfinished: Charge { store: store.clone(), bytes: 0 },
            out: BufWriter::with_capacity(256 << 10, file),
            len: 0,
            section_start: None,
            checksum: Xxh3Default::new(),
            table: Vec::new(),
        };
        writer.write(bytes_of(&Header { magic: MAGIC, version: VERSION, inverted: !VERSION }))?;
        Ok(writer)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        self.unfinished.store.disk().add(bytes.len() as u64);
        self.unfinished.bytes = self.len;
        self.out.write_all(bytes).map_err(Error::io("write", &self.target))
    }

    fn align(&mut self) -> Result<()> {
        self.write(&[0; ALIGNMENT][..self.len.wrapping_neg() as usize % ALIGNMENT])
    }

    /// The bytes so far.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Adds a piece. No section may be open.
    pub fn piece(&mut self, bytes: &[u8]) -> Result<Extent> {
        let extent = Extent::new(self.len, bytes);
        self.write(bytes).map(|()| extent)
    }

    /// Reads back the pieces of a segment that serves as scratch, and is never finished.
    pub fn reader(&mut self) -> Result<PieceReader> {
        self.out.flush().map_err(Error::io("write", &self.target))?;
        PieceReader::at(self.temporary.path().to_owned())
    }

    fn open_section(&mut self) -> Result<u64> {
        if self.section_start.is_none() {
            self.align()?;
        }
        Ok(*self.section_start.get_or_insert(self.len))
    }

    /// Adds to the open section.
    pub fn append<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        self.open_section()?;
        for chunk in cast_slice::<T, u8>(values).chunks(1 << 20) {
            self.checksum.update(chunk);
            self.write(chunk)?;
        }
        Ok(())
    }

    pub fn end_section(&mut self) -> Result<()> {
        let offset = self.open_section()?;
        self.table.push(Extent {
            offset,
            len: self.len - offset,
            checksum: self.checksum.digest(),
        });
        self.checksum.reset();
        self.section_start = None;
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
        self.align()?;
        let table = Extent::new(self.len, bytes);
        self.write(bytes)?;
        let file_len = self.len + size_of::<Trailer>() as u64;
        self.write(bytes_of(&Trailer { file_len, table }))?;
        self.unfinished.bytes = 0;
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
        if !(1..=VERSION).contains(&header.version) {
            let message = format!(
                "it has format {}, and this release reads formats up to {VERSION}; upgrade statix",
                header.version
            );
            return Err(Error::Work { path: self.store.path().to_owned(), message });
        }
        let trailer: Trailer = pod_read_unaligned(&bytes[bytes.len() - size_of::<Trailer>()..]);
        if trailer.file_len != bytes.len() as u64 {
            return Err(self.damaged("its length is wrong"));
        }
        match self.check::<Extent>(trailer.table)? {
            table if table.is_empty() => Err(self.damaged("it has no sections")),
            table => Ok(table),
        }
    }

    fn check<T: Pod>(&self, entry: Extent) -> Result<Range<usize>> {
        let range = entry.offset as usize..entry.offset.saturating_add(entry.len) as usize;
        let bytes = self.map.bytes().get(range.clone());
        let Some(bytes) = bytes.filter(|bytes| try_cast_slice::<u8, T>(bytes).is_ok()) else {
            return Err(self.damaged("a section is out of place"));
        };
        let mut checksum = Xxh3Default::new();
        for chunk in bytes.chunks(1 << 20) {
            checksum.update(chunk);
            self.store.release_behind(chunk.len());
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

    fn entries(&self) -> &[Extent] {
        cast_slice(&self.map.bytes()[self.table.clone()])
    }

    /// The format that it was written in.
    pub fn version(&self) -> u32 {
        pod_read_unaligned::<Header>(&self.map.bytes()[..size_of::<Header>()]).version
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

impl<T> Section<T> {
    /// Where it starts in its file.
    pub fn offset(&self) -> u64 {
        self.range.start as u64
    }
}

impl<T: Pod> Deref for Section<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        cast_slice(&self.map.bytes()[self.range.clone()])
    }
}

/// Reads the pieces of a segment.
pub(crate) struct PieceReader {
    path: PathBuf,
    file: File,
}

impl PieceReader {
    pub fn open(store: &Store, name: &str) -> Result<Self> {
        Self::at(store.segment_path(name))
    }

    fn at(path: PathBuf) -> Result<Self> {
        match File::open(&path) {
            Ok(file) => Ok(Self { path, file }),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err(Error::Damaged { path, message: "it is missing" })
            }
            Err(error) => Err(Error::io("read", &path)(error)),
        }
    }

    /// Reads a piece into `buffer`, and checks it.
    pub fn read<'b>(&self, extent: Extent, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        let damaged = |message| Err(Error::Damaged { path: self.path.clone(), message });
        buffer.resize(buffer.len().max(extent.len as usize), 0);
        let bytes = &mut buffer[..extent.len as usize];
        match self.file.read_exact_at(bytes, extent.offset) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => damaged("it is too short"),
            Err(error) => Err(Error::io("read", &self.path)(error)),
            Ok(()) if xxh3_64(bytes) != extent.checksum => damaged("a checksum is wrong"),
            Ok(()) => Ok(bytes),
        }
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
