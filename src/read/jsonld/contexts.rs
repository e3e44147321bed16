//! Loads the contexts that a JSON-LD document names by their IRIs.
//!
//! A context is looked for among the copies that the user has given, and then beside the document:
//! in its folder or in its archive. Nothing is fetched from the network, and a document cannot have
//! a file outside the input's folder read.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use foldhash::HashMap;

use super::context_files::{CONTEXT_SIZE_LIMIT, ContextFile, read_within};
use crate::error::Result;
use crate::read::input::location::Location;
use crate::read::input::source::extend_url;
use crate::read::schedule::request::Reading;
use crate::read::text::BYTE_ORDER_MARK;
use crate::read::unpack::find_member;
use crate::runtime::limits::Limits;
use crate::runtime::parallel::lock;
use crate::setting::Setting;
use crate::store::Store;

/// The cache of contexts from archives is emptied when it has more bytes than these.
const MOST_CACHED_BYTES: usize = 8 << 20;
const FILE_SCHEME: &str = "file://";

/// A cache of the contexts that are members of archives, since finding one takes a pass over its
/// archive. All threads share it.
#[derive(Default)]
pub(in crate::read) struct ArchivedContexts {
    /// `None` stands for a member that was not found.
    by_url: Mutex<HashMap<String, Option<Vec<u8>>>>,
}

/// Loads the contexts of one document.
pub(in crate::read) struct ContextLoader {
    /// The user's copies: an IRI with a file, or the start of some IRIs with a folder.
    copies: Vec<(String, PathBuf)>,
    /// Where the document is.
    location: Location,
    /// The base IRI that the user has given.
    base: Option<String>,
    limits: Limits,
    archived: Arc<ArchivedContexts>,
    /// The files that were looked for since [`Self::record_files`]. `None` if the work directory is
    /// temporary.
    unrecorded: Option<Mutex<Vec<ContextFile>>>,
}

/// A URL up to and with its last `/`.
fn folder_of(url: &str) -> &str {
    &url[..url.rfind('/').map_or(0, |slash| slash + 1)]
}

/// The path that a percent-encoded one stands for. A `%` that starts no escape stays.
fn decode_path(encoded: &str) -> PathBuf {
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

impl ContextLoader {
    pub fn new(
        location: &Location,
        reading: &Reading<'_>,
        archived: Arc<ArchivedContexts>,
    ) -> Self {
        Self {
            copies: reading.options.contexts.clone(),
            location: location.clone(),
            base: reading.options.base.clone(),
            limits: reading.limits,
            archived,
            unrecorded: reading.options.work.is_some().then(Mutex::default),
        }
    }

    /// The JSON text of a context, or a message that says why it cannot be had.
    pub fn load(&self, iri: &str) -> Result<Vec<u8>, String> {
        let context = self.load_copy(iri).or_else(|| self.load_beside_document(iri));
        let mut context = context.ok_or_else(|| self.missing_message(iri))?;
        if context.len() as u64 == CONTEXT_SIZE_LIMIT {
            return Err(format!("the context {iri} is beyond the limit of 4 MiB"));
        }
        if context.starts_with(BYTE_ORDER_MARK) {
            context.drain(..BYTE_ORDER_MARK.len());
        }
        Ok(context)
    }

    /// Stores which files have been looked for. This must be done before the statements that were
    /// parsed with them are stored.
    pub fn record_files(&self, store: &Store) -> Result<()> {
        let Some(unrecorded) = &self.unrecorded else { return Ok(()) };
        let mut files = lock(unrecorded);
        for file in files.iter() {
            file.record(store)?;
        }
        files.clear();
        Ok(())
    }

    fn missing_message(&self, iri: &str) -> String {
        let what = if iri.starts_with("file:") || iri.starts_with("statix:") {
            "a context that is not within the input"
        } else {
            "a remote context, and those are never fetched"
        };
        let option = (self.limits.setting_names)(Setting::ContextCopy(iri));
        format!("it names {what}; give a copy with {option}")
    }

    fn load_copy(&self, iri: &str) -> Option<Vec<u8>> {
        self.copies.iter().find_map(|(iri_prefix, path)| {
            let suffix = iri.strip_prefix(iri_prefix.as_str())?;
            if path.is_dir() {
                read_within(path, &path.join(decode_path(suffix)))
            } else if suffix.is_empty() {
                read_within(path, path)
            } else {
                None
            }
        })
    }

    fn load_beside_document(&self, iri: &str) -> Option<Vec<u8>> {
        // The parser has resolved a relative IRI against the user's base, if there is one. The file
        // is relative to where the document really is.
        let url = match self.base.as_ref().and_then(|base| iri.strip_prefix(folder_of(base))) {
            Some(relative) => format!("{}{relative}", folder_of(&self.location.url)),
            None => iri.to_owned(),
        };
        let path = decode_path(url.strip_prefix(FILE_SCHEME)?);
        let archive_url = self.location.source.url() + "/";
        if self.location.is_member
            && let Ok(member) = path.strip_prefix(decode_path(&archive_url[FILE_SCHEME.len()..]))
        {
            return self.load_member(extend_url(&archive_url, member.as_os_str().as_bytes()));
        }
        let is_pipe = self.location.source.size.is_none();
        if is_pipe { None } else { self.load_file(&path) }
    }

    fn load_file(&self, path: &Path) -> Option<Vec<u8>> {
        let folder = &self.location.source.folder;
        let content = read_within(folder, path);
        if let Some(unrecorded) = &self.unrecorded {
            lock(unrecorded).push(ContextFile::new(folder, path, content.as_deref()));
        }
        content
    }

    fn load_member(&self, url: String) -> Option<Vec<u8>> {
        let mut cache = lock(&self.archived.by_url);
        if cache.values().flatten().map(Vec::len).sum::<usize>() > MOST_CACHED_BYTES {
            cache.clear();
        }
        let archive = &self.location.source;
        let find = |url: &String| find_member(archive, url, CONTEXT_SIZE_LIMIT, self.limits);
        cache.entry(url).or_insert_with_key(find).clone()
    }
}
