//! The one error type of the library, and the wording of its messages.

use std::io;
use std::path::{Path, PathBuf};

use crate::setting::{Setting, SettingNames, library_name};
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
    #[error("{}", self.message(library_name))]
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
    #[error("{}", self.message(library_name))]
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

    /// A segment (a file of the work directory) fails its checks and could not be rebuilt.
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
    /// The text of the error, in which `names` names any setting that the user should change.
    ///
    /// Pass the function that [`Options::setting_names`](crate::Options::setting_names) has. Most
    /// errors already use those names. Errors of the disk arise where the options are not at hand,
    /// so their `Display` uses the library's names, and only this method uses yours.
    pub fn message(&self, names: fn(Setting<'_>) -> String) -> String {
        match self {
            Self::Io { action, path, source } => {
                format!("cannot {action} {}: {source}{}", path.display(), io_remedy(source, names))
            }
            Self::DiskSpace { path, needed, available } => format!(
                "the similarity matrix needs {} in {}, and {} is free; \
                 point {} at a larger disk, or use {}",
                Bytes(*needed),
                path.display(),
                Bytes(*available),
                names(Setting::Option("work")),
                names(Setting::Method("auto")),
            ),
            _ => self.to_string(),
        }
    }

    /// A function for `map_err` that makes an [`Error::Io`], which reads "cannot `action` `path`".
    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { action, path: path.to_owned(), source }
    }

    /// An [`Error::Input`] for a whole input file.
    pub(crate) fn input(file: &str, message: impl ToString) -> Self {
        Self::Input { file: file.to_owned(), message: message.to_string() }
    }
}

/// Advice to append to the message of an I/O error, or an empty string if there is none.
fn io_remedy(error: &io::Error, names: SettingNames) -> String {
    use io::ErrorKind::{FileTooLarge, NotFound, QuotaExceeded, StorageFull};
    match error.kind() {
        StorageFull | QuotaExceeded | FileTooLarge => format!(
            "; free some space, or choose another disk with {} or {}",
            names(Setting::Option("work")),
            names(Setting::Outputs)
        ),
        NotFound => "; check the path".to_owned(),
        _ => String::new(),
    }
}
