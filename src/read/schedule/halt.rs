//! The error type of the code that unpacks and cuts a file into blocks for the parsers.
//!
//! Not every early stop is a failure.

use std::io;

use crate::error::{Error, Result};

/// Why a file or a pipe was not read to its end.
pub(in crate::read) enum Halt {
    /// Its bytes could not be read or decoded. A caller adds the name of the document.
    Io(io::Error),
    /// The job fails with this error.
    Failed(Error),
    /// The document cannot be cut further, as at an oversize statement. The reason has been emitted
    /// as a `Payload::Refusal`.
    Refused,
    /// Something else has ended the reading, such as a failure on another thread.
    Stopped,
}

impl Halt {
    /// The error of the job, unless the cause of the halt is recorded elsewhere.
    pub(super) fn into_result(self, file_name: &str) -> Result<()> {
        match self {
            Self::Stopped | Self::Refused => Ok(()),
            Self::Failed(error) => Err(error),
            Self::Io(error) => Err(Error::input(file_name, error)),
        }
    }
}

impl From<io::Error> for Halt {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}
