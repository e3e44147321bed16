//! Records in the work directory which files beside the input were taken as contexts.
//!
//! Only reading finds out which those are, so they cannot be part of the inputs' fingerprint.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{self, Path};

use xxhash_rust::xxh3::xxh3_128;

use super::contexts::read_within;
use crate::error::Result;
use crate::store::{Segment, SegmentWriter, Store};

/// Each record is a segment, so that threads and cluster tasks need not agree on who writes it.
const CONTEXT_FILE: &str = "context-";

#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct ContextFile {
    /// The folder that it must be within.
    folder: Vec<u8>,
    path: Vec<u8>,
    /// `None` if it could not be read.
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

    pub fn record(&self, store: &Store) -> Result<()> {
        let content_hash = self.content_hash.unwrap_or_default().to_le_bytes();
        let key = xxh3_128(&[&self.folder[..], &self.path, &content_hash].join(&0));
        let name = format!("{CONTEXT_FILE}{key:x}");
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
    for name in store.list(CONTEXT_FILE)? {
        if !Segment::open(store, &name)?.description::<ContextFile>()?.is_unchanged() {
            return Ok(false);
        }
    }
    Ok(true)
}
