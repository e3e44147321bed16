//! Reads the JSON-LD contexts that are files beside the input, and records in the work directory
//! which ones were looked for.
//!
//! Stored work is reused only while the inputs are unchanged, and these files count as inputs. Only
//! parsing finds out which they are, so they cannot be part of the hash of the inputs that is taken
//! before reading.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{self, Path};

use xxhash_rust::xxh3::xxh3_128;

use crate::error::Result;
use crate::store::{Segment, SegmentWriter, Store};

/// No more bytes of a context are read than these.
pub(super) const CONTEXT_SIZE_LIMIT: u64 = 4 << 20;
/// What the names of the records start with. Each is a segment (a file of the work directory) by
/// itself, so that threads and cluster tasks need not agree on who writes it.
const RECORD_PREFIX: &str = "context-";

/// The content of a file, if it is within `folder` once all links are followed.
pub(super) fn read_within(folder: &Path, path: &Path) -> Option<Vec<u8>> {
    let path = path.canonicalize().ok()?;
    if !path.starts_with(folder.canonicalize().ok()?) || !path.is_file() {
        return None;
    }
    let mut content = Vec::new();
    File::open(path).ok()?.take(CONTEXT_SIZE_LIMIT).read_to_end(&mut content).ok()?;
    Some(content)
}

/// The record of one file that was looked for.
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct ContextFile {
    /// The folder that the file must be within.
    folder: Vec<u8>,
    path: Vec<u8>,
    /// `None` if the file could not be read.
    content_hash: Option<u128>,
}

impl ContextFile {
    pub fn new(folder: &Path, path: &Path, content: Option<&[u8]>) -> Self {
        let folder = path::absolute(folder).unwrap_or_else(|_| folder.to_owned());
        Self {
            folder: folder.as_os_str().as_bytes().to_vec(),
            path: path.as_os_str().as_bytes().to_vec(),
            content_hash: content.map(xxh3_128),
        }
    }

    /// Stores the record under a hash of its fields, unless it is there already.
    pub fn record(&self, store: &Store) -> Result<()> {
        let content_hash = self.content_hash.unwrap_or_default().to_le_bytes();
        let key = xxh3_128(&[&self.folder[..], &self.path, &content_hash].join(&0));
        let name = format!("{RECORD_PREFIX}{key:x}");
        if store.contains(&name) {
            return Ok(());
        }
        SegmentWriter::create(store, &name)?.finish(self)
    }

    fn is_unchanged(&self) -> bool {
        let folder = Path::new(OsStr::from_bytes(&self.folder));
        let path = Path::new(OsStr::from_bytes(&self.path));
        read_within(folder, path).as_deref().map(xxh3_128) == self.content_hash
    }
}

/// Whether each context that the stored work has looked for is still as it was, or still missing.
pub(crate) fn are_contexts_unchanged(store: &Store) -> Result<bool> {
    for name in store.list(RECORD_PREFIX)? {
        if !Segment::open(store, &name)?.description::<ContextFile>()?.is_unchanged() {
            return Ok(false);
        }
    }
    Ok(true)
}
