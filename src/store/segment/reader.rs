//! Reads a segment: a checksummed file of arrays, laid out as the [parent module](super) shows.
//!
//! [`Segment`] maps the file and hands out its *sections*, the numbered arrays, as slices.
//! [`PieceReader`] copies out *pieces*, the byte strings between sections, without mapping the
//! file. Both return [`Error::Damaged`] for bytes that fail a check.

use std::fs::File;
use std::io::ErrorKind;
use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use bytemuck::{Pod, cast_slice, pod_read_unaligned, try_cast_slice};
use rkyv::api::high::{HighDeserializer, HighValidator};
use rkyv::bytecheck::CheckBytes;
use rkyv::rancor::Failure;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::format::{CHECKSUM_STEP_BYTES, Extent, Header, MAGIC, Trailer, VERSION};
use crate::error::{Error, Result};
use crate::store::Store;
use crate::store::memory::Map;

/// A mapped segment whose header, trailer and table of sections have been checked.
pub(crate) struct Segment {
    store: Store,
    path: PathBuf,
    map: Arc<Map>,
    /// Where the table of sections is in `map`.
    table: Range<usize>,
}

impl Segment {
    /// Opens a segment that must exist.
    pub fn open(store: &Store, name: &str) -> Result<Self> {
        let missing =
            || Error::Damaged { path: store.segment_path(name), message: "it is missing" };
        Self::find(store, name)?.ok_or_else(missing)
    }

    /// Opens a segment if it exists.
    pub fn find(store: &Store, name: &str) -> Result<Option<Self>> {
        let path = store.segment_path(name);
        let map = match store.pooled(name) {
            Some(map) => map,
            None => match File::open(&path).and_then(|file| store.mapper().read_only(&file)) {
                Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
                outcome => Arc::new(outcome.map_err(Error::io("read", &path))?),
            },
        };
        let mut segment = Self { store: store.clone(), path, map, table: 0..0 };
        segment.table = segment.check_frame()?;
        Ok(Some(segment))
    }

    /// Checks the header, the trailer and the table of sections, and returns where the table is.
    fn check_frame(&self) -> Result<Range<usize>> {
        let bytes = self.map.bytes();
        if bytes.len() < size_of::<Header>() + size_of::<Trailer>() {
            return Err(self.damaged("it is too short"));
        }
        let header: Header = pod_read_unaligned(&bytes[..size_of::<Header>()]);
        if header.magic != MAGIC || header.version != !header.inverted_version {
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
        let table = self.check_extent::<Extent>(trailer.table)?;
        if table.is_empty() {
            return Err(self.damaged("it has no sections"));
        }
        Ok(table)
    }

    /// Checks that `extent` is an array of `T` inside the file, with the right checksum.
    fn check_extent<T: Pod>(&self, extent: Extent) -> Result<Range<usize>> {
        let range = extent.offset as usize..extent.offset.saturating_add(extent.len) as usize;
        let bytes = self.map.bytes().get(range.clone());
        let Some(bytes) = bytes.filter(|bytes| try_cast_slice::<u8, T>(bytes).is_ok()) else {
            return Err(self.damaged("a section is out of place"));
        };
        if self.is_private() {
            return Ok(range);
        }
        let mut checksum = Xxh3Default::new();
        for chunk in bytes.chunks(CHECKSUM_STEP_BYTES) {
            checksum.update(chunk);
            self.store.release_behind(chunk.len());
        }
        // A fuzzer cannot forge checksums, and should reach the checks behind them.
        if checksum.digest() != extent.checksum && !cfg!(fuzzing) {
            return Err(self.damaged("a checksum is wrong"));
        }
        Ok(range)
    }

    /// Whether this process wrote the segment, and nobody else can have changed it.
    pub(in crate::store) fn is_private(&self) -> bool {
        self.store.is_private()
    }

    /// The error for a check of this segment that failed. `message` says which.
    pub fn damaged(&self, message: &'static str) -> Error {
        Error::Damaged { path: self.path.clone(), message }
    }

    /// The extent of each section. The last section is the [description](Self::description).
    fn extents(&self) -> &[Extent] {
        cast_slice(&self.map.bytes()[self.table.clone()])
    }

    /// The format version that this segment was written in.
    pub fn version(&self) -> u32 {
        pod_read_unaligned::<Header>(&self.map.bytes()[..size_of::<Header>()]).version
    }

    /// The number of sections, without the description.
    pub fn sections(&self) -> usize {
        self.extents().len() - 1
    }

    /// The size of the file in bytes.
    pub fn len(&self) -> u64 {
        self.map.bytes().len() as u64
    }

    /// Checks a section and returns it.
    pub fn section<T: Pod>(&self, index: usize) -> Result<Section<T>> {
        let missing = || self.damaged("a section is missing");
        let extent = *self.extents().get(index).ok_or_else(missing)?;
        let range = self.check_extent::<T>(extent)?;
        Ok(Section { map: self.map.part(range), offset: extent.offset, element_type: PhantomData })
    }

    /// Validates and returns the value that was given to `SegmentWriter::finish`.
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

/// A checked section of a segment. It dereferences to a slice, and keeps the file mapped.
pub(crate) struct Section<T> {
    map: Map,
    offset: u64,
    element_type: PhantomData<T>,
}

impl<T> Section<T> {
    /// Where the section starts in its file, in bytes.
    pub fn offset(&self) -> u64 {
        self.offset
    }
}

impl<T: Pod> Deref for Section<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        cast_slice(self.map.bytes())
    }
}

/// Reads the pieces of a segment by their extents, without mapping the file.
pub(crate) struct PieceReader {
    path: PathBuf,
    content: Content,
}

/// Where a segment is: in the store's [pool of memory](crate::store::memory), or in a file.
enum Content {
    Pooled(Arc<Map>),
    File { file: File, has_checksums: bool },
}

impl PieceReader {
    pub fn open(store: &Store, name: &str) -> Result<Self> {
        let path = store.segment_path(name);
        match store.pooled(name) {
            Some(map) => Ok(Self { path, content: Content::Pooled(map) }),
            None => Self::open_path(path, !store.is_private()),
        }
    }

    pub(super) fn open_path(path: PathBuf, has_checksums: bool) -> Result<Self> {
        match File::open(&path) {
            Ok(file) => Ok(Self { path, content: Content::File { file, has_checksums } }),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err(Error::Damaged { path, message: "it is missing" })
            }
            Err(error) => Err(Error::io("read", &path)(error)),
        }
    }

    /// Checks a piece and returns it. A piece of a file is read into the front of `buffer`.
    pub fn read<'b>(&'b self, extent: Extent, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        let damaged = |message| Err(Error::Damaged { path: self.path.clone(), message });
        let len = extent.len as usize;
        let (file, has_checksums) = match &self.content {
            Content::Pooled(map) => return Ok(&map[extent.offset as usize..][..len]),
            Content::File { file, has_checksums } => (file, *has_checksums),
        };
        buffer.resize(buffer.len().max(len), 0);
        let bytes = &mut buffer[..len];
        match file.read_exact_at(bytes, extent.offset) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => damaged("it is too short"),
            Err(error) => Err(Error::io("read", &self.path)(error)),
            Ok(()) if has_checksums && xxh3_64(bytes) != extent.checksum => {
                damaged("a checksum is wrong")
            }
            Ok(()) => Ok(bytes),
        }
    }
}
