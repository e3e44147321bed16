//! Turns the inputs that the user names into a list of files and pipes.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::fs::{self, File, Metadata};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{io, path};

use crate::error::{Error, Result};
use crate::options::Options;
use crate::rdf;
use crate::read::Stream;

const STANDARD_INPUT: &str = "-";

/// A file or a pipe to read.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub path: PathBuf,
    /// What messages call it.
    pub name: String,
    /// The user named it, so it is no stray.
    pub named: bool,
    /// The folder that the user named, or else the one that the file is in.
    pub(in crate::read) folder: PathBuf,
    /// When it was last written.
    modified: [i64; 2],
    /// `None` for a pipe, which can be read only once.
    pub size: Option<u64>,
    /// Its device and inode.
    pub identity: (u64, u64),
    /// Changes whenever the content does.
    pub stamp: String,
    /// What is read, if it has no path.
    stream: Option<Arc<Stream>>,
    stream_url: Option<String>,
}

impl Source {
    /// Expands folders, in the order of their names and without the work directory. A file that
    /// is reached twice is read once.
    pub fn list(inputs: &[&Path], options: &Options) -> Result<Vec<Self>> {
        let (work, keeps_going) =
            (options.work.as_ref().and_then(|work| fs::metadata(work).ok()), options.keep_going);
        let mut walk = Walk {
            sources: Vec::new(),
            seen: HashSet::new(),
            work: work.as_ref().map(identity),
            keeps_going,
        };
        for input in inputs {
            walk.add(input, None)?;
        }
        Ok(walk.sources)
    }

    /// The same, for the inputs of a job, which must come to something.
    pub fn list_inputs(inputs: &[impl AsRef<Path>], options: &Options) -> Result<Vec<Self>> {
        let paths: Vec<&Path> = inputs.iter().map(AsRef::as_ref).collect();
        match (Self::list(&paths, options)?, paths.first()) {
            (sources, _) if !sources.is_empty() => Ok(sources),
            (_, Some(folder)) => {
                Err(Error::input(&folder.display().to_string(), "the folder holds no files"))
            }
            (_, None) => Err(Error::Usage("name at least one input".into())),
        }
    }

    /// It is read as standard input is, but no file counts as beside it. Its base is the URL of
    /// `location`. Without one, its `number` is the host, which no relative path can leave.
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

    pub(in crate::read) fn is_stream(&self) -> bool {
        self.stream.is_some()
    }

    /// Deals the sources out to `hands`, the largest first, and returns the hand of each.
    pub fn deal(sources: &[Self], hands: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..sources.len()).collect();
        order.sort_by_key(|&at| Reverse(sources[at].size));
        let mut loads: BinaryHeap<_> = (0..hands).map(|hand| Reverse((0, hand))).collect();
        let mut owners = vec![0; sources.len()];
        for at in order {
            if let Some(mut lightest) = loads.peek_mut() {
                owners[at] = lightest.0.1;
                lightest.0.0 += sources[at].size.unwrap_or(0) + 1;
            }
        }
        owners
    }

    /// Makes sure that a file is as it was listed. One that has been replaced was read as it was.
    /// A stream must not have been broken off.
    pub fn check_unchanged(&self) -> Result<()> {
        match self.stream.as_deref().map_or(Ok(()), Stream::check) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {
                return Err(Error::Cancelled);
            }
            outcome => outcome.map_err(Error::io("read", Path::new(&self.name)))?,
        }
        let now = self
            .size
            .and_then(|_| fs::metadata(&self.path).ok())
            .filter(|now| identity(now) == self.identity);
        match now {
            Some(now)
                if Some(now.len()) != self.size
                    || [now.mtime(), now.mtime_nsec()] != self.modified =>
            {
                Err(Error::input(
                    &self.name,
                    "it changed while it was read; run the job again once nothing writes to it",
                ))
            }
            _ => Ok(()),
        }
    }

    pub(in crate::read) fn open(&self) -> Result<File> {
        if let Some(stream) = &self.stream {
            return stream
                .take()
                .ok_or_else(|| Error::input(&self.name, "it can be read only once"));
        }
        let file = open(&self.path).map_err(Error::io("read", &self.path))?;
        if self.size.is_none() {
            // With room for some blocks, the writer goes on while we parse.
            #[cfg(target_os = "linux")]
            let _ = rustix::pipe::fcntl_setpipe_size(&file, 1 << 20);
        }
        Ok(file)
    }

    /// The base of its relative IRIs.
    pub(in crate::read) fn url(&self) -> String {
        let path = if self.path == Path::new(STANDARD_INPUT) {
            Path::new("/dev/stdin")
        } else {
            &self.path
        };
        self.stream_url.clone().unwrap_or_else(|| file_url(path))
    }
}

fn file_url(path: &Path) -> String {
    let path = path::absolute(path).unwrap_or_else(|_| path.to_owned());
    extend_url("file://", path.as_os_str().as_bytes())
}

pub(in crate::read) fn extend_url(url: &str, path: &[u8]) -> String {
    let mut url = url.to_owned();
    rdf::percent_encode(
        path,
        |byte| byte.is_ascii_alphanumeric() || b"/-._~+".contains(&byte),
        &mut url,
    );
    url
}

fn open(path: &Path) -> io::Result<File> {
    if path == Path::new(STANDARD_INPUT) {
        Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
    } else {
        File::open(path)
    }
}

fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

struct Walk {
    sources: Vec<Source>,
    seen: HashSet<(u64, u64)>,
    work: Option<(u64, u64)>,
    /// A file in a folder that cannot be opened is then left to the reading, which lists it.
    keeps_going: bool,
}

impl Walk {
    /// `folder` is the one that the user named, if that is not the path itself.
    fn add(&mut self, path: &Path, folder: Option<&Path>) -> Result<()> {
        let (piped, named) = (path == Path::new(STANDARD_INPUT), folder.is_none());
        let metadata =
            if piped { open(path).and_then(|file| file.metadata()) } else { fs::metadata(path) };
        // A link that leads nowhere is a file that cannot be opened.
        let metadata = metadata.or_else(|error| {
            if self.keeps_going && !named { fs::symlink_metadata(path) } else { Err(error) }
        });
        let metadata = metadata.map_err(Error::io("read", path))?;
        let identity = identity(&metadata);
        let special = !metadata.is_file() && !metadata.is_dir() && !metadata.is_symlink();
        if !named && (special || Some(identity) == self.work) || !self.seen.insert(identity) {
            return Ok(());
        }
        if metadata.is_dir() && !piped {
            let entries = fs::read_dir(path)
                .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
            let mut entries: Vec<PathBuf> = entries.map_err(Error::io("read", path))?;
            entries.sort_unstable();
            if Some(identity) == self.work {
                entries.retain(|entry| !crate::store::is_own_file(entry));
            }
            return entries.iter().try_for_each(|entry| self.add(entry, folder.or(Some(path))));
        }
        let size = (!special && !piped).then_some(metadata.len());
        if size.is_some() && !self.keeps_going {
            // An unreadable file should be found now, and not hours in.
            open(path).map_err(Error::io("read", path))?;
        }
        let name = if piped { "standard input".to_owned() } else { path.display().to_string() };
        let folder = folder
            .or(path.parent().filter(|own| *own != Path::new("")))
            .unwrap_or(Path::new("."))
            .to_owned();
        let (path, modified) = (path.to_owned(), [metadata.mtime(), metadata.mtime_nsec()]);
        let mut source = Source {
            path,
            name,
            named,
            folder,
            modified,
            size,
            identity,
            stamp: String::new(),
            stream: None,
            stream_url: None,
        };
        let times =
            [metadata.mtime(), metadata.mtime_nsec(), metadata.ctime(), metadata.ctime_nsec()];
        source.stamp = format!("{} {named} {} {times:?}", source.url(), metadata.len());
        self.sources.push(source);
        Ok(())
    }
}
