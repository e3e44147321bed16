//! Recognises a compression format by its magic number, and makes a reader of the decoded bytes.
//!
//! Every decoder reads all streams of a file, as after `cat a.gz b.gz`, verifies their checksums,
//! and reports a file that stops short.

use std::io::{self, BufReader, Read};

use liblzma::bufread::XzDecoder;
use liblzma::stream::{CONCATENATED, Stream};

use super::bzip2;
use super::errors::Explained;
use super::members::{MemberFormat, Members};
use super::units::Concatenated;
use crate::read::schedule::helpers::Helpers;
use crate::runtime::limits::Limits;

const BUFFER_SIZE: usize = 128 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::read) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    /// The compression of the data that starts with `head`, if it has any.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            // Parallel zstd compressors start with a skippable frame.
            [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// A reader of what `input` decodes to. Only bzip2 offers work to other threads, through
    /// `helpers`.
    pub fn decoder<'a>(
        self,
        input: impl Read + 'a,
        limits: Limits,
        helpers: Helpers,
    ) -> io::Result<Box<dyn Read + 'a>> {
        let input = BufReader::with_capacity(BUFFER_SIZE, input);
        let window_limit = limits.decoder();
        let members = |format, input| Members::new(format, input, 0, window_limit);
        let decoder: Box<dyn Read> = match self {
            Self::Gzip => Box::new(Concatenated { units: members(MemberFormat::Gzip, input) }),
            Self::Zstd => Box::new(Concatenated { units: members(MemberFormat::Zstd, input) }),
            Self::Bzip2 => {
                let units = bzip2::Decoder::new(input, 0, 2 * limits.threads, helpers);
                Box::new(Concatenated { units })
            }
            Self::Xz => {
                let stream = Stream::new_stream_decoder(window_limit as u64, CONCATENATED)?;
                Box::new(XzDecoder::new_stream(input, stream))
            }
        };
        Ok(Box::new(Explained { decoder, layer: self.layer(), limits: Some(limits) }))
    }

    /// What messages call data in this format, such as "gzip data".
    pub fn layer(self) -> String {
        format!("{self:?} data").to_lowercase()
    }
}
