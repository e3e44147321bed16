//! Rewrites the terse errors of decoders into messages with a cause and a remedy.
//!
//! A *layer* is what a message calls the packing that failed, such as "gzip data" or "tar archive".
//! Layers nest, and an error passes through the decoders of all inner ones. Only the first decoder
//! to see it rewrites it, so the message names the layer that is really damaged.

use std::io::{self, ErrorKind, Read};

use crate::runtime::limits::Limits;

/// A decoder whose errors are rewritten.
pub(in crate::read) struct Explained<R> {
    pub decoder: R,
    pub layer: String,
    /// The job's limits, if they bound the decoder's window.
    pub limits: Option<Limits>,
}

impl<R: Read> Read for Explained<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| match self.limits {
            Some(limits) => explain_within(error, &self.layer, limits),
            None => explain(error, &self.layer),
        })
    }
}

/// A message that has been rewritten already.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Diagnosis(String);

/// An error of the operating system is not the fault of the data, and stays as it is.
fn is_explained(error: &io::Error) -> bool {
    error.raw_os_error().is_some() || error.get_ref().is_some_and(|inner| inner.is::<Diagnosis>())
}

/// Whether a decoder was refused the window that the data needs. Only its message tells.
pub(super) fn lacks_memory(error: &io::Error) -> bool {
    error.to_string().contains("memory")
}

/// Says that the layer is truncated or damaged.
pub(in crate::read) fn explain(error: io::Error, layer: &str) -> io::Error {
    if is_explained(&error) {
        return error;
    }
    io::Error::other(Diagnosis(match error.kind() {
        ErrorKind::UnexpectedEof => format!("the {layer} is truncated; fetch the file again"),
        _ => format!("the {layer} is damaged or truncated ({error}); fetch the file again"),
    }))
}

/// Like [`explain`], for a decoder whose window is bounded by the job's limits.
pub(super) fn explain_within(error: io::Error, layer: &str, limits: Limits) -> io::Error {
    if is_explained(&error) || !lacks_memory(&error) {
        return explain(error, layer);
    }
    io::Error::other(Diagnosis(format!(
        "the {layer} needs a larger window than the budget allows; raise {}",
        limits.memory_option()
    )))
}
