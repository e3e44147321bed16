//! Finds the contexts that a document names: in the user's copies, or beside the document.
//!
//! Nothing is fetched, and no file outside the input's folder is read for a document's asking.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use foldhash::HashMap;

use super::context_files::ContextFile;
use crate::error::Result;
use crate::read::Reading;
use crate::read::schedule::emitter::Shared;
use crate::read::unpack::{BYTE_ORDER_MARK, Place, find_member};
use crate::runtime::limits::Limits;
use crate::runtime::parallel::lock;
use crate::setting::Setting;
use crate::store::Store;

const LARGEST: u64 = 4 << 20;
/// Those from archives are kept, up to this many bytes.
const MOST_KEPT: usize = 8 << 20;

/// The contexts from archives, by their URLs.
#[derive(Default)]
pub(in crate::read) struct Loaded(Mutex<HashMap<String, Option<Vec<u8>>>>);

pub(in crate::read) struct Contexts {
    copies: Vec<(String, PathBuf)>,
    place: Place,
    base: Option<String>,
    limits: Limits,
    loaded: Arc<Loaded>,
    /// The files beside the document that have been looked for, if the work is kept.
    unrecorded: Option<Mutex<Vec<ContextFile>>>,
}

fn folder_of(url: &str) -> &str {
    &url[..url.rfind('/').map_or(0, |at| at + 1)]
}

fn path_of(encoded: &str) -> PathBuf {
    let mut parts = encoded.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&part.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(part.as_bytes())),
        }
    }
    OsStr::from_bytes(&bytes).into()
}

/// A file, if it is within `folder` once all links are followed.
pub(super) fn read_within(folder: &Path, path: &Path) -> Option<Vec<u8>> {
    let (path, mut bytes) = (path.canonicalize().ok()?, Vec::new());
    let allowed = path.starts_with(folder.canonicalize().ok()?) && path.is_file();
    File::open(allowed.then_some(path)?)
        .ok()?
        .take(LARGEST)
        .read_to_end(&mut bytes)
        .ok()
        .map(|_| bytes)
}

impl Contexts {
    pub fn new(place: &Place, reading: &Reading<'_>, shared: &Shared) -> Self {
        let (copies, base) = (reading.options.contexts.clone(), reading.options.base.clone());
        Self {
            copies,
            place: place.clone(),
            base,
            limits: reading.limits,
            loaded: Arc::clone(&shared.contexts),
            unrecorded: reading.options.work.is_some().then(Mutex::default),
        }
    }

    /// Stores which files have been looked for. That must come before any block that has used them.
    pub fn record_files(&self, store: &Store) -> Result<()> {
        let Some(unrecorded) = &self.unrecorded else { return Ok(()) };
        let mut files = lock(unrecorded);
        files.iter().try_for_each(|file| file.record(store))?;
        files.clear();
        Ok(())
    }

    fn file_beside(&self, path: &Path) -> Option<Vec<u8>> {
        let folder = &self.place.source.folder;
        let content = read_within(folder, path);
        if let Some(unrecorded) = &self.unrecorded {
            lock(unrecorded).push(ContextFile::new(folder, path, content.as_deref()));
        }
        content
    }

    fn copy(&self, iri: &str) -> Option<Vec<u8>> {
        self.copies.iter().find_map(|(name, path)| match iri.strip_prefix(name.as_str())? {
            rest if path.is_dir() => read_within(path, &path.join(path_of(rest))),
            rest => rest.is_empty().then(|| read_within(path, path))?,
        })
    }

    fn beside(&self, iri: &str) -> Option<Vec<u8>> {
        let Place { source, url, is_member, .. } = &self.place;
        let relative = self.base.as_ref().and_then(|base| iri.strip_prefix(folder_of(base)));
        let url =
            relative.map_or_else(|| iri.to_owned(), |rest| format!("{}{rest}", folder_of(url)));
        let (archive, path) = (source.url() + "/", path_of(url.strip_prefix("file://")?));
        let member =
            path.strip_prefix(path_of(&archive["file://".len()..])).ok().filter(|_| *is_member);
        let Some(member) = member else {
            return source.size.and_then(|_| self.file_beside(&path));
        };
        let url = crate::read::input::source::extend_url(&archive, member.as_os_str().as_bytes());
        let mut loaded = lock(&self.loaded.0);
        if loaded.values().flatten().map(Vec::len).sum::<usize>() > MOST_KEPT {
            loaded.clear();
        }
        loaded
            .entry(url)
            .or_insert_with_key(|url| find_member(source, url, LARGEST, self.limits))
            .clone()
    }

    pub fn load(&self, iri: &str) -> Result<Vec<u8>, String> {
        let mut bytes = self.copy(iri).or_else(|| self.beside(iri)).ok_or_else(|| {
            let why = if iri.starts_with("file:") || iri.starts_with("statix:") {
                "a context that is not within the input"
            } else {
                "a remote context, and those are never fetched"
            };
            let copy = (self.limits.setting_names)(Setting::ContextCopy(iri));
            format!("it names {why}; give a copy with {copy}")
        })?;
        if bytes.len() as u64 == LARGEST {
            return Err(format!("the context {iri} is beyond the limit of 4 MiB"));
        }
        if bytes.starts_with(BYTE_ORDER_MARK) {
            bytes.drain(..BYTE_ORDER_MARK.len());
        }
        Ok(bytes)
    }
}
