//! Decodes gzip or zstd data member by member, and says where each member starts.
//!
//! A file may be a series of *members* (zstd calls them frames) that were compressed apart, as
//! `bgzip` and `pzstd` write them. Zeros between members, and zstd's skippable frames, are passed
//! over.

use std::io::{self, BufRead, Read};

use super::units::Units;

/// The largest window that zstd allows is 2 to this power.
const LARGEST_WINDOW_LOG: u32 = 31;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MemberFormat {
    Gzip,
    Zstd,
}

impl MemberFormat {
    /// The bytes that every member starts with.
    pub fn magic(self) -> &'static [u8] {
        match self {
            Self::Gzip => &[0x1f, 0x8b, 8],
            Self::Zstd => &[0x28, 0xb5, 0x2f, 0xfd],
        }
    }
}

/// A reader that counts the bytes that are taken from it.
struct Tracked<R> {
    input: R,
    position: u64,
}

impl<R: BufRead> Read for Tracked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl<R: BufRead> BufRead for Tracked<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.input.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.position += count as u64;
        self.input.consume(count);
    }
}

/// Who has the input. The decoder of a member owns it until the next member starts.
enum State<R> {
    Unstarted(Tracked<R>),
    Gzip(Box<flate2::bufread::GzDecoder<Tracked<R>>>),
    Zstd(zstd::Decoder<'static, Tracked<R>>),
    Ended,
}

pub(super) struct Members<R> {
    format: MemberFormat,
    /// The most bytes that the window of a zstd frame may have.
    window_limit: usize,
    state: State<R>,
}

impl<R: BufRead> Members<R> {
    /// `input` starts with a member, which is at `position` in its file.
    pub fn new(format: MemberFormat, input: R, position: u64, window_limit: usize) -> Self {
        Self { format, window_limit, state: State::Unstarted(Tracked { input, position }) }
    }
}

/// Passes over a skippable frame of zstd: a magic number, a length, and that many bytes.
fn skip_frame(input: &mut impl Read) -> io::Result<()> {
    let mut header = [0; 8];
    input.read_exact(&mut header)?;
    let len = u64::from_le_bytes(header) >> 32;
    let has_magic = matches!(header, [_, 0x2a, 0x4d, 0x18, ..]);
    if !has_magic || io::copy(&mut input.by_ref().take(len), &mut io::sink())? < len {
        return Err(io::Error::other("a frame is malformed"));
    }
    Ok(())
}

impl<R: BufRead> Units for Members<R> {
    fn next_unit(&mut self) -> io::Result<Option<u64>> {
        let mut input = match std::mem::replace(&mut self.state, State::Ended) {
            State::Unstarted(input) => input,
            State::Gzip(decoder) => decoder.into_inner(),
            State::Zstd(decoder) => decoder.finish(),
            State::Ended => return Ok(None),
        };
        loop {
            match input.fill_buf()? {
                [] => return Ok(None),
                // Tapes and some servers pad a file to whole blocks.
                padded @ [0, ..] => {
                    let zeros = padded.iter().take_while(|&&byte| byte == 0).count();
                    input.consume(zeros);
                }
                [0x50..=0x5f, ..] if self.format == MemberFormat::Zstd => skip_frame(&mut input)?,
                _ => break,
            }
        }
        let position = input.position;
        self.state = match self.format {
            MemberFormat::Gzip => State::Gzip(Box::new(flate2::bufread::GzDecoder::new(input))),
            MemberFormat::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                decoder.window_log_max(self.window_limit.ilog2().min(LARGEST_WINDOW_LOG))?;
                State::Zstd(decoder)
            }
        };
        Ok(Some(position))
    }

    fn read_unit(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.state {
            State::Gzip(decoder) => decoder.read(buffer),
            State::Zstd(decoder) => decoder.read(buffer),
            State::Unstarted(_) | State::Ended => Ok(0),
        }
    }
}
