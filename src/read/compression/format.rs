//! Recognises and undoes compression. Every decoder reads all streams of a file, checks their
//! checksums, and reports a file that stops short.

use std::io::{self, BufReader, ErrorKind, Read};

use super::members::Members;
use super::splits::Joined;
use crate::read::schedule::emitter::Helpers;
use crate::runtime::limits::Limits;

const BUFFER: usize = 128 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::read) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            // Parallel compressors start with a skippable frame.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub fn decoder<'a>(
        self,
        input: impl Read + 'a,
        limits: Limits,
        helpers: Helpers,
    ) -> io::Result<Box<dyn Read + 'a>> {
        let (input, window) = (BufReader::with_capacity(BUFFER, input), limits.decoder());
        let decoder: Box<dyn Read> = match self {
            Self::Gzip | Self::Zstd => Box::new(Joined(Members::new(self, (input, 0), window))),
            Self::Bzip2 => Box::new(Joined(super::bzip2::Decoder::new(
                (input, 0),
                2 * limits.threads,
                helpers,
            ))),
            Self::Xz => {
                let stream = liblzma::stream::Stream::new_stream_decoder(
                    window as u64,
                    liblzma::stream::CONCATENATED,
                )?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(input, stream))
            }
        };
        Ok(Box::new(Explained { decoder, layer: self.layer(), limits: Some(limits) }))
    }

    /// What messages call it.
    pub fn layer(self) -> String {
        format!("{self:?} data").to_lowercase()
    }
}

/// Adds the cause and the remedy to a decoder's terse errors.
pub(in crate::read) struct Explained<R> {
    pub decoder: R,
    pub layer: String,
    /// Those that its window is under, if any.
    pub limits: Option<Limits>,
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Diagnosis(String);

fn is_explained(error: &io::Error) -> bool {
    error.raw_os_error().is_some() || error.get_ref().is_some_and(|inner| inner.is::<Diagnosis>())
}

pub(in crate::read) fn explain(error: io::Error, layer: &str) -> io::Error {
    if is_explained(&error) {
        return error;
    }
    io::Error::other(Diagnosis(match error.kind() {
        ErrorKind::UnexpectedEof => format!("the {layer} is truncated; fetch the file again"),
        _ => format!("the {layer} is damaged or truncated ({error}); fetch the file again"),
    }))
}

/// Like [`explain`], for a decoder whose window is limited.
pub(in crate::read) fn explain_within(error: io::Error, layer: &str, limits: Limits) -> io::Error {
    if is_explained(&error) || !error.to_string().contains("memory") {
        return explain(error, layer);
    }
    io::Error::other(Diagnosis(format!(
        "the {layer} needs a larger window than the budget allows; raise {}",
        limits.memory_option()
    )))
}

impl<R: Read> Read for Explained<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| match self.limits {
            Some(limits) => explain_within(error, &self.layer, limits),
            None => explain(error, &self.layer),
        })
    }
}
