//! Decompresses bzip2 on all threads.
//!
//! Blocks are independent and begin with a 48-bit magic number, at any bit. The input is cut at
//! each such number, and each block is wrapped as a stream of its own for the `bzip2` crate, which
//! checks its CRC. The streams' own CRCs are checked here, so no block can go missing either.

use std::collections::VecDeque;
use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::{Arc, Mutex};

use super::split_boundary::Checksums;
use super::splits::Units;
use crate::read::cut::fill;
use crate::read::schedule::cpu_time::unbound;
use crate::read::schedule::emitter::Helpers;
use crate::runtime::parallel::lock;

const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
const END_MAGIC: u64 = 0x1772_4538_5090;
const MAGIC_BITS: usize = 48;
const READ_SIZE: usize = 32 << 10;
/// No block is this long when compressed.
const LONGEST_PIECE: usize = 4 << 20;
/// A block of one repeated byte expands to 46 MB, so only this much is decoded ahead.
const MOST_AHEAD: u64 = 2 << 20;
/// The magic number may occur inside a block by chance, though hardly twice.
const MOST_JOINS: usize = 2;

/// A string of bits, highest first.
#[derive(Clone, Default)]
struct Bits {
    bytes: Vec<u8>,
    len: usize,
}

fn number_at(bytes: &[u8], at: usize, width: usize) -> u64 {
    let byte = |offset: usize| bytes.get(at / 8 + offset).copied().unwrap_or(0);
    u64::from_be_bytes(std::array::from_fn(byte)) << (at % 8) >> (64 - width)
}

impl Bits {
    /// Appends `len` bits of `bytes`, starting at bit `from`.
    fn append(&mut self, bytes: &[u8], from: usize, len: usize) {
        let head = (self.len.wrapping_neg() % 8).min(len);
        if let Some(last) = self.bytes.last_mut().filter(|_| head > 0) {
            *last |= (number_at(bytes, from, head) << (8 - self.len % 8 - head)) as u8;
        }
        let (start, shift) = ((from + head) / 8, (from + head) % 8);
        let byte = |at: usize| {
            (u16::from_be_bytes([bytes[at], bytes.get(at + 1).copied().unwrap_or(0)]) << shift >> 8)
                as u8
        };
        self.bytes.extend((start..start + (len - head).div_ceil(8)).map(byte));
        self.len += len;
        if let Some(last) = self.bytes.last_mut() {
            *last &= 0xff << (self.len.wrapping_neg() % 8);
        }
    }

    fn is_end(&self) -> bool {
        number_at(&self.bytes, 0, MAGIC_BITS) == END_MAGIC
    }

    /// The CRC that follows either magic number.
    fn crc(&self) -> u32 {
        number_at(&self.bytes, MAGIC_BITS, 32) as u32
    }

    fn decode(&self) -> io::Result<Box<dyn Read + Send>> {
        let mut stream = Self { bytes: b"BZh9".to_vec(), len: 32 };
        stream.append(&self.bytes, 0, self.len);
        stream.append(&END_MAGIC.to_be_bytes(), 16, MAGIC_BITS);
        stream.append(&self.crc().to_be_bytes(), 0, 32);
        let mut decoder = bzip2::bufread::BzDecoder::new(Cursor::new(stream.bytes));
        let mut text = Vec::with_capacity(1 << 20);
        if (decoder.by_ref().take(MOST_AHEAD).read_to_end(&mut text)? as u64) < MOST_AHEAD {
            return Ok(Box::new(Cursor::new(text)));
        }
        Ok(Box::new(Cursor::new(text).chain(decoder)))
    }
}

/// The bits from one magic number to the next, and what they decode to once someone has tried.
struct Piece {
    bits: Bits,
    /// The bit of the file that it starts at.
    at: u64,
    /// It runs to the end of the input.
    last: bool,
    text: Mutex<Option<io::Result<Box<dyn Read + Send>>>>,
}

/// The bit offsets of the magic numbers that lie wholly in `bytes`, in ascending order.
fn magic_offsets(bytes: &[u8]) -> Vec<usize> {
    let mut offsets = Vec::new();
    for (magic, shift) in [BLOCK_MAGIC, END_MAGIC]
        .into_iter()
        .flat_map(|magic| (0..8).map(move |shift| (magic, shift)))
    {
        let shifted = (magic << (16 - shift)).to_be_bytes();
        let starts = memchr::memmem::find_iter(bytes, &shifted[1..6])
            .filter_map(|at| Some(8 * at.checked_sub(1)? + shift));
        offsets.extend(starts.filter(|&at| {
            at + MAGIC_BITS <= 8 * bytes.len() && number_at(bytes, at, MAGIC_BITS) == magic
        }));
    }
    offsets.sort_unstable();
    offsets
}

pub(in crate::read) struct Decoder<R> {
    input: R,
    /// The input that is not yet cut, from bit `start` on.
    buffer: Vec<u8>,
    start: usize,
    ended: bool,
    pieces: VecDeque<Arc<Piece>>,
    /// The blocks that nobody has begun to decode.
    waiting: Arc<Mutex<VecDeque<Arc<Piece>>>>,
    ahead: usize,
    helpers: Helpers,
    text: Box<dyn Read + Send>,
    /// The bytes of the file before the buffer.
    base: u64,
    /// Whether the input starts within a stream, and whether no block has been found yet.
    midway: bool,
    seeking: bool,
    /// Those of the blocks before the open one, and its own.
    checksums: Checksums,
    crc: Option<u32>,
}

/// Decodes the first waiting block, and says whether there was one.
fn help(waiting: &Mutex<VecDeque<Arc<Piece>>>) -> bool {
    let mut queue = lock(waiting);
    let Some(piece) = queue.pop_front() else { return false };
    let mut text = lock(&piece.text);
    drop(queue);
    *text = Some(unbound(|| piece.bits.decode()));
    true
}

fn damaged(what: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, what)
}

impl<R: Read> Decoder<R> {
    /// `input` starts at this byte of a file. Up to `ahead` blocks are decoded before they are needed.
    pub fn new((input, base): (R, u64), ahead: usize, helpers: Helpers) -> Self {
        let (pieces, waiting) = Default::default();
        let text = Box::new(io::empty());
        Self {
            input,
            buffer: Vec::new(),
            start: if base == 0 { 32 } else { 0 },
            ended: false,
            pieces,
            waiting,
            ahead,
            helpers,
            text,
            base,
            midway: base > 0,
            seeking: base > 0,
            checksums: Checksums::default(),
            crc: None,
        }
    }

    fn cut_more(&mut self) -> io::Result<()> {
        let (searched, len) = (self.buffer.len().saturating_sub(7), self.buffer.len() + READ_SIZE);
        if searched > LONGEST_PIECE {
            return Err(damaged("a block has no end"));
        }
        self.ended = fill(&mut self.input, &mut self.buffer, len)?;
        let offsets = magic_offsets(&self.buffer[searched..])
            .into_iter()
            .map(|offset| (8 * searched + offset, false));
        for (end, last) in offsets.chain(self.ended.then_some((8 * self.buffer.len(), true))) {
            if end > self.start || last {
                let at = 8 * self.base + self.start as u64;
                let mut bits = Bits::default();
                bits.append(&self.buffer, self.start, end.saturating_sub(self.start));
                self.seeking &=
                    bits.len < MAGIC_BITS || number_at(&bits.bytes, 0, MAGIC_BITS) != BLOCK_MAGIC;
                if !self.seeking {
                    self.pieces.push_back(Arc::new(Piece {
                        bits,
                        at,
                        last,
                        text: Mutex::default(),
                    }));
                }
                self.start = end;
            }
        }
        self.buffer.drain(..self.start / 8);
        self.base += self.start as u64 / 8;
        self.start %= 8;
        Ok(())
    }

    /// Takes the next piece, and has those just after it decoded meanwhile.
    fn next_piece(&mut self) -> io::Result<Option<Arc<Piece>>> {
        // Half of the pieces of a file of many streams are their ends.
        while self.pieces.len() < 2 * self.ahead && !self.ended {
            self.cut_more()?;
        }
        let mut waiting = lock(&self.waiting);
        for piece in self.pieces.iter().filter(|piece| !piece.bits.is_end()).take(self.ahead) {
            if Arc::strong_count(piece) == 1 && lock(&piece.text).is_none() {
                waiting.push_back(Arc::clone(piece));
            }
        }
        drop(waiting);
        let waiting = Arc::clone(&self.waiting);
        self.helpers.offer(move || while help(&waiting) {});
        Ok(self.pieces.pop_front())
    }

    /// After its CRC come up to seven bits of padding, any zeros, and perhaps the next header.
    fn end_stream(&mut self, Piece { bits, last, .. }: &Piece) -> io::Result<()> {
        let (Bits { bytes, len }, body) = (bits, MAGIC_BITS + 32);
        let end = len.checked_sub(if *last { 0 } else { 32 }).filter(|&end| end >= body);
        let is_followed_well = end.is_some_and(|end| {
            let header = (number_at(bytes, end, 32) as u32).to_be_bytes();
            (body + (end - body) % 8..end).step_by(8).all(|at| number_at(bytes, at, 8) == 0)
                && (*last || matches!(header, [b'B', b'Z', b'h', b'1'..=b'9']))
        });
        if !is_followed_well {
            return Err(damaged("a stream is followed by something else"));
        }
        if !self.checksums.end_stream(bits.crc(), self.midway) {
            return Err(damaged("a stream's checksum is wrong"));
        }
        Ok(())
    }

    fn decoded(&mut self, piece: &Piece) -> io::Result<Box<dyn Read + Send>> {
        if piece.last {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        while !piece.text.try_lock().is_ok_and(|text| text.is_some()) && help(&self.waiting) {}
        let mut text = lock(&piece.text).take().unwrap_or_else(|| piece.bits.decode());
        let mut joined = None;
        for _ in 0..MOST_JOINS {
            if text.is_err()
                && let Some(next) = self.next_piece()?.filter(|next| !next.last)
            {
                let joined = joined.get_or_insert_with(|| piece.bits.clone());
                joined.append(&next.bits.bytes, 0, next.bits.len);
                text = joined.decode();
            }
        }
        text.map_err(|_| damaged("a block fails its checks"))
    }
}

impl<R: Read> Units for Decoder<R> {
    fn next_unit(&mut self) -> io::Result<Option<u64>> {
        self.crc.take().into_iter().for_each(|crc| self.checksums.add_block(crc));
        while let Some(piece) = self.next_piece()? {
            if !piece.bits.is_end() {
                (self.text, self.crc) = (self.decoded(&piece)?, Some(piece.bits.crc()));
                return Ok(Some(piece.at));
            }
            self.end_stream(&piece)?;
        }
        Ok(None)
    }

    fn read_unit(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.text.read(buffer)
    }

    fn checksums(&self) -> Checksums {
        self.checksums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compressed(text: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        bzip2::read::BzEncoder::new(text, bzip2::Compression::new(1))
            .read_to_end(&mut bytes)
            .unwrap();
        bytes
    }

    fn decompressed(bytes: &[u8]) -> io::Result<Vec<u8>> {
        let mut text = Vec::new();
        super::super::splits::Joined(Decoder::new((bytes, 0), 4, Helpers::none()))
            .read_to_end(&mut text)
            .map(|_| text)
    }

    #[test]
    fn streams_and_blocks_of_any_size_come_out_whole() {
        let mut random = fastrand::Rng::with_seed(1);
        let texts = [
            (0..700_000).map(|_| random.u8(..64)).collect(),
            vec![],
            vec![7; 12 << 20],
            b"end".to_vec(),
        ];
        let bytes: Vec<u8> = texts.iter().flat_map(|text: &Vec<u8>| compressed(text)).collect();
        assert!(decompressed(&bytes).unwrap() == texts.concat());
    }

    #[test]
    fn no_cut_or_flipped_bit_goes_unnoticed() {
        let (first, second) = (compressed(b"the first stream"), compressed(b"and the second"));
        let (bytes, text) = ([&first[..], &second].concat(), b"the first streamand the second");
        for at in 4..bytes.len() {
            assert_eq!(decompressed(&bytes[..at]).is_ok(), at == first.len(), "cut at {at}");
            let mut flipped = bytes.clone();
            flipped[at] ^= 1 << (at % 8);
            assert!(decompressed(&flipped).ok().is_none_or(|read| read == text), "flip at {at}");
        }
    }

    #[test]
    fn a_magic_number_inside_a_block_is_no_boundary() {
        // A block lists the bytes that it uses as bits, sixteen at a time, so these spell it out.
        let used = (0..48).filter(|bit| BLOCK_MAGIC >> (47 - bit) & 1 == 1);
        let text: Vec<u8> = used.cycle().take(500).collect();
        assert_eq!(magic_offsets(&compressed(&text)).len(), 3);
        assert_eq!(decompressed(&compressed(&text)).unwrap(), text);
    }
}
