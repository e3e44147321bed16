//! The one error type of the library.

use std::io;
use std::path::{Path, PathBuf};

use crate::units::Bytes;

/// The result of everything in this library that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job stopped. Every message names what failed and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options contradict each other or name something impossible.
    #[error("{0}")]
    Usage(String),

    /// The operating system refused to read or write a file.
    #[error("cannot {action} {}: {source}{}", path.display(), io_remedy(source))]
    #[non_exhaustive]
    Io {
        /// What was being done, such as `read` or `write`.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        source: io::Error,
    },

    /// A line of an input cannot be read, and skipping it is not allowed.
    #[error("{file}:{line}: {message}")]
    #[non_exhaustive]
    Syntax {
        /// The input, or `archive/member`.
        file: String,
        /// The line, counted from 1.
        line: u64,
        /// What is wrong there.
        message: String,
    },

    /// An input as a whole is damaged, or is not RDF.
    #[error("{file}: {message}")]
    #[non_exhaustive]
    Input {
        /// The input, or `archive/member`.
        file: String,
        /// The cause.
        message: String,
    },

    /// The data exceeds one of the stated limits.
    #[error("{0}")]
    Limit(String),

    /// The work directory's disk is too small for the next stage.
    #[error(
        "the similarity matrix needs {} in {}, and {} is free; \
         point the option `work` at a larger disk, or use the method `auto`",
        Bytes(*needed), path.display(), Bytes(*available)
    )]
    #[non_exhaustive]
    DiskSpace {
        /// The work directory.
        path: PathBuf,
        /// Bytes needed.
        needed: u64,
        /// Bytes free.
        available: u64,
    },

    /// The work directory is in use, or does not hold what was asked for.
    #[error("work directory {}: {message}", path.display())]
    #[non_exhaustive]
    Work {
        /// The work directory.
        path: PathBuf,
        /// What is wrong with it.
        message: String,
    },

    /// A segment of the work directory fails its checks and could not be rebuilt.
    #[error("{} is damaged ({message}); run the job again to rebuild it", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The segment.
        path: PathBuf,
        /// The check that failed.
        message: &'static str,
    },

    /// [`Options::cancel`](crate::Options::cancel) has stopped the job.
    #[error("the job was cancelled")]
    Cancelled,
}

impl Error {
    /// For `map_err`: says what was being done, and to which file.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { action, path: path.to_owned(), source }
    }

    pub(crate) fn input(file: &str, message: impl ToString) -> Self {
        Self::Input { file: file.to_owned(), message: message.to_string() }
    }
}

fn io_remedy(error: &io::Error) -> &'static str {
    use io::ErrorKind::{FileTooLarge, NotFound, QuotaExceeded, StorageFull};
    match error.kind() {
        StorageFull | QuotaExceeded | FileTooLarge => {
            "; free some space, or choose another disk with the option `work` or the outputs' paths"
        }
        NotFound => "; check the path",
        _ => "",
    }
}
