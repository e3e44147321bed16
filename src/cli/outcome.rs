//! How a command ends: with text on standard output, or with a failure.

use std::io::{self, Write};

use statix::Error;

use crate::cli::flags::flag_for;

/// Why the program ends without success.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// An error of the library. Its message names settings by their flags.
    #[error("{}", .0.message(flag_for))]
    Library(#[from] Error),
    /// The job is done, and has found this many violations under `--fail-on-violations`.
    #[error("the data does not conform to its shapes; violations: {0}")]
    Violations(u64),
    /// Any other failure, with its complete message.
    #[error("{0}")]
    Other(String),
}

/// Writes to standard output. A closed pipe, as after `statix man | head`, is not a failure.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    match io::stdout().write_all(text.as_ref()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Other(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}
