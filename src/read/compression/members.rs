//! Decodes the members of gzip data and the frames of zstd data, one by one.

use std::io::{self, BufRead, Read};

use super::format::Compression;
use super::splits::Units;

/// Counts the bytes that are taken.
struct Tracked<R> {
    input: R,
    at: u64,
}

impl<R: BufRead> Read for Tracked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&count| self.at += count as u64)
    }
}

impl<R: BufRead> BufRead for Tracked<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.input.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.at += count as u64;
        self.input.consume(count);
    }
}

enum State<R> {
    Between(Tracked<R>),
    Gzip(Box<flate2::bufread::GzDecoder<Tracked<R>>>),
    Zstd(zstd::Decoder<'static, Tracked<R>>),
    Ended,
}

pub(in crate::read) struct Members<R> {
    compression: Compression,
    window: usize,
    state: State<R>,
}

impl<R: BufRead> Members<R> {
    /// `input` starts with a member, at this place of the data.
    pub fn new(compression: Compression, (input, at): (R, u64), window: usize) -> Self {
        Self { compression, window, state: State::Between(Tracked { input, at }) }
    }
}

impl<R: BufRead> Units for Members<R> {
    fn next_unit(&mut self) -> io::Result<Option<u64>> {
        let mut input = match std::mem::replace(&mut self.state, State::Ended) {
            State::Between(input) => input,
            State::Gzip(decoder) => decoder.into_inner(),
            State::Zstd(decoder) => decoder.finish(),
            State::Ended => return Ok(None),
        };
        loop {
            match input.fill_buf()? {
                [] => return Ok(None),
                // Tapes and some servers pad a file to whole blocks.
                zeros @ [0, ..] => {
                    let count = zeros.iter().take_while(|&&byte| byte == 0).count();
                    input.consume(count);
                }
                [0x50..=0x5f, ..] if self.compression == Compression::Zstd => {
                    let mut head = [0; 8];
                    input.read_exact(&mut head)?;
                    let len = u64::from_le_bytes(head) >> 32;
                    if head[1..4] != [0x2a, 0x4d, 0x18]
                        || io::copy(&mut input.by_ref().take(len), &mut io::sink())? < len
                    {
                        return Err(io::Error::other("a frame is malformed"));
                    }
                }
                _ => break,
            }
        }
        let at = input.at;
        self.state = if self.compression == Compression::Gzip {
            State::Gzip(Box::new(flate2::bufread::GzDecoder::new(input)))
        } else {
            let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
            decoder.window_log_max(self.window.ilog2().min(31))?;
            State::Zstd(decoder)
        };
        Ok(Some(at))
    }

    fn read_unit(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.state {
            State::Gzip(decoder) => decoder.read(buffer),
            State::Zstd(decoder) => decoder.read(buffer),
            State::Between(_) | State::Ended => Ok(0),
        }
    }
}
