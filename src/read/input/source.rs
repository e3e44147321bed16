//! Turns the paths that the user names into a list of *sources*: the files and pipes to read.
//!
//! Folders are walked recursively in the order of their names, so the list is the same in every
//! run. A source remembers what its file was like, so that a change to it is noticed.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::fs::{self, File, Metadata};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{io, path};

use super::stream::Stream;
use crate::error::{Error, Result};
use crate::options::Options;
use crate::rdf;

const STANDARD_INPUT: &str = "-";

/// The device and the inode of a file.
type Identity = (u64, u64);

/// A file or a pipe to read.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub path: PathBuf,
    /// What messages call the source.
    pub name: String,
    /// Whether the user named the source itself, and not a folder that holds it.
    pub named: bool,
    /// The folder that the user named, or else the one that the file is in. JSON-LD contexts are
    /// loaded only from within it.
    pub(in crate::read) folder: PathBuf,
    /// When the file was last written, in seconds and nanoseconds.
    modified: [i64; 2],
    /// The size in bytes, or `None` for a pipe, which can be read only once.
    pub size: Option<u64>,
    pub identity: Identity,
    /// A text that changes whenever the content does.
    pub stamp: String,
    /// What is read in place of `path`, if another thread writes the input.
    stream: Option<Arc<Stream>>,
    stream_url: Option<String>,
}

impl Source {
    /// Lists the files and pipes among and below `inputs`, without the work directory. A file that
    /// is reached twice is listed once.
    pub fn list(inputs: &[&Path], options: &Options) -> Result<Vec<Self>> {
        let work_directory = options.work.as_ref().and_then(|work| fs::metadata(work).ok());
        let mut walk = Walk {
            sources: Vec::new(),
            seen: HashSet::new(),
            work_directory: work_directory.as_ref().map(identity),
            keeps_going: options.keep_going,
        };
        for input in inputs {
            walk.add(input, None)?;
        }
        Ok(walk.sources)
    }

    /// Like [`Self::list`], but an empty list is an error.
    pub fn list_inputs(inputs: &[impl AsRef<Path>], options: &Options) -> Result<Vec<Self>> {
        let paths: Vec<&Path> = inputs.iter().map(AsRef::as_ref).collect();
        let sources = Self::list(&paths, options)?;
        if !sources.is_empty() {
            return Ok(sources);
        }
        Err(match paths.first() {
            Some(folder) => {
                Error::input(&folder.display().to_string(), "the folder holds no files")
            }
            None => Error::Usage("name at least one input".into()),
        })
    }

    /// A source that another thread writes. No JSON-LD context is looked for beside it.
    ///
    /// Its base IRI is the URL of `location`, or else `statix://input-NUMBER`. The number is in the
    /// host, so that the relative IRIs of two streams never resolve to the same IRI.
    pub fn of_stream(
        name: String,
        stream: Arc<Stream>,
        location: Option<&Path>,
        number: usize,
    ) -> Self {
        let url = location.map_or_else(|| format!("statix://input-{number}"), file_url);
        Self {
            path: STANDARD_INPUT.into(),
            name,
            named: true,
            folder: "/dev/null".into(),
            modified: [0; 2],
            size: None,
            identity: (0, 0),
            stamp: String::new(),
            stream: Some(stream),
            stream_url: Some(url),
        }
    }

    /// A file or a pipe that was named itself, or was found below `named_folder`.
    fn of_path(
        path: &Path,
        named_folder: Option<&Path>,
        metadata: &Metadata,
        size: Option<u64>,
    ) -> Self {
        let name = if is_standard_input(path) {
            "standard input".to_owned()
        } else {
            path.display().to_string()
        };
        let parent = path.parent().filter(|parent| *parent != Path::new(""));
        let named = named_folder.is_none();
        let mut source = Self {
            path: path.to_owned(),
            name,
            named,
            folder: named_folder.or(parent).unwrap_or(Path::new(".")).to_owned(),
            modified: modified(metadata),
            size,
            identity: identity(metadata),
            stamp: String::new(),
            stream: None,
            stream_url: None,
        };
        let times =
            [metadata.mtime(), metadata.mtime_nsec(), metadata.ctime(), metadata.ctime_nsec()];
        source.stamp = format!("{} {named} {} {times:?}", source.url(), metadata.len());
        source
    }

    /// Whether the source is a [`Stream`], which another thread of this process writes.
    pub(in crate::read) fn is_stream(&self) -> bool {
        self.stream.is_some()
    }

    /// Assigns each source to one of `task_count` cluster tasks, and returns the task of each. The
    /// largest source goes first, and each goes to the task with the fewest bytes so far
    /// (longest-processing-time-first scheduling).
    pub fn deal(sources: &[Self], task_count: usize) -> Vec<usize> {
        let mut largest_first: Vec<usize> = (0..sources.len()).collect();
        largest_first.sort_by_key(|&source| Reverse(sources[source].size));
        let mut loads: BinaryHeap<_> = (0..task_count).map(|task| Reverse((0, task))).collect();
        let mut owners = vec![0; sources.len()];
        for source in largest_first {
            if let Some(mut lightest) = loads.peek_mut() {
                let Reverse((load, task)) = &mut *lightest;
                owners[source] = *task;
                *load += sources[source].size.unwrap_or(0) + 1;
            }
        }
        owners
    }

    /// Fails if the file has been written since it was listed, or if the writer of the stream has
    /// failed. A file that was replaced by another is fine, as the open one kept its content.
    pub fn check_unchanged(&self) -> Result<()> {
        match self.stream.as_deref().map_or(Ok(()), Stream::check) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {
                return Err(Error::Cancelled);
            }
            outcome => outcome.map_err(Error::io("read", Path::new(&self.name)))?,
        }
        if let Some(size) = self.size
            && let Ok(current) = fs::metadata(&self.path)
            && identity(&current) == self.identity
            && (current.len() != size || modified(&current) != self.modified)
        {
            return Err(Error::input(
                &self.name,
                "it changed while it was read; run the job again once nothing writes to it",
            ));
        }
        Ok(())
    }

    pub(in crate::read) fn open(&self) -> Result<File> {
        if let Some(stream) = &self.stream {
            return stream
                .take()
                .ok_or_else(|| Error::input(&self.name, "it can be read only once"));
        }
        let file = open(&self.path).map_err(Error::io("read", &self.path))?;
        if self.size.is_none() {
            // A pipe of 1 MiB holds several of the blocks that text is parsed in, so its writer can
            // go on during the parsing.
            #[cfg(target_os = "linux")]
            let _ = rustix::pipe::fcntl_setpipe_size(&file, 1 << 20);
        }
        Ok(file)
    }

    /// The base of the source's relative IRIs.
    pub(in crate::read) fn url(&self) -> String {
        let path = if is_standard_input(&self.path) { Path::new("/dev/stdin") } else { &self.path };
        self.stream_url.clone().unwrap_or_else(|| file_url(path))
    }
}

fn file_url(path: &Path) -> String {
    let path = path::absolute(path).unwrap_or_else(|_| path.to_owned());
    extend_url("file://", path.as_os_str().as_bytes())
}

/// `url` followed by the percent-encoded `path`.
pub(in crate::read) fn extend_url(url: &str, path: &[u8]) -> String {
    let mut url = url.to_owned();
    let is_safe = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~+".contains(&byte);
    rdf::percent_encode(path, is_safe, &mut url);
    url
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new(STANDARD_INPUT)
}

fn open(path: &Path) -> io::Result<File> {
    if is_standard_input(path) {
        Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
    } else {
        File::open(path)
    }
}

fn identity(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

fn modified(metadata: &Metadata) -> [i64; 2] {
    [metadata.mtime(), metadata.mtime_nsec()]
}

/// A depth-first walk through the inputs.
struct Walk {
    sources: Vec<Source>,
    seen: HashSet<Identity>,
    work_directory: Option<Identity>,
    /// Whether a file that cannot be opened is listed anyway. The reading then reports it.
    keeps_going: bool,
}

impl Walk {
    /// Adds the sources at or below `path`. `named_folder` is the folder that the user named, or
    /// `None` if the user named `path` itself.
    fn add(&mut self, path: &Path, named_folder: Option<&Path>) -> Result<()> {
        let is_named = named_folder.is_none();
        let metadata = self.metadata(path, is_named).map_err(Error::io("read", path))?;
        let is_work_directory = Some(identity(&metadata)) == self.work_directory;
        // Pipes, sockets and devices are special files.
        let is_special = !metadata.is_file() && !metadata.is_dir() && !metadata.is_symlink();
        if !is_named && (is_special || is_work_directory) {
            return Ok(());
        }
        if !self.seen.insert(identity(&metadata)) {
            return Ok(());
        }
        if metadata.is_dir() && !is_standard_input(path) {
            let mut entries = sorted_entries(path).map_err(Error::io("read", path))?;
            if is_work_directory {
                entries.retain(|entry| !crate::store::is_work_file(entry));
            }
            return entries
                .iter()
                .try_for_each(|entry| self.add(entry, named_folder.or(Some(path))));
        }
        let size = (!is_special && !is_standard_input(path)).then_some(metadata.len());
        if size.is_some() && !self.keeps_going {
            // An unreadable file should be found now, and not hours into the job.
            open(path).map_err(Error::io("read", path))?;
        }
        self.sources.push(Source::of_path(path, named_folder, &metadata, size));
        Ok(())
    }

    fn metadata(&self, path: &Path, is_named: bool) -> io::Result<Metadata> {
        let metadata = if is_standard_input(path) {
            open(path).and_then(|file| file.metadata())
        } else {
            fs::metadata(path)
        };
        match metadata {
            // A link that leads nowhere counts as a file that cannot be opened.
            Err(_) if self.keeps_going && !is_named => fs::symlink_metadata(path),
            metadata => metadata,
        }
    }
}

fn sorted_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(folder)? {
        entries.push(entry?.path());
    }
    entries.sort_unstable();
    Ok(entries)
}
