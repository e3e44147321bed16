//! Decodes bzip2 on all threads, as lbzip2 does.
//!
//! A file is one or more *streams*, and each stream is
//!
//! ```text
//! "BZh9" | block magic, CRC, data | block magic, CRC, data | ... | end magic, CRC | padding
//! ```
//!
//! The blocks are independent, but they may start at any bit and nothing says where. So the input
//! is searched for the two magic numbers, and cut into *pieces* that run from one to the next. Each
//! block is wrapped as a stream by itself for the `bzip2` crate, which verifies the block's CRC.
//! The CRCs of the real streams are verified here, so no block can go missing either.

use std::collections::VecDeque;
use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::{Arc, Mutex};

use super::bits::{Bits, number_at};
use super::split_boundary::Checksums;
use super::units::Units;
use crate::read::input::fill::fill;
use crate::read::schedule::cpu_time::parallel_work;
use crate::read::schedule::helpers::Helpers;
use crate::runtime::parallel::lock;

const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
const END_MAGIC: u64 = 0x1772_4538_5090;
const MAGIC_BITS: usize = 48;
/// A magic number that is not aligned touches this many bytes.
const MAGIC_SPAN: usize = 7;
const CRC_BITS: usize = 32;
const HEADER_BITS: usize = 32;
const READ_SIZE: usize = 32 << 10;
/// No block has this many bytes when compressed.
const LONGEST_PIECE: usize = 4 << 20;
/// A block of one repeated byte expands to 46 MB, so only this much of a block is decoded ahead.
const MOST_BYTES_AHEAD: u64 = 2 << 20;
/// A magic number may occur inside a block by chance, and cut it in two. So a piece that fails to
/// decode is joined with up to this many of the pieces after it.
const MOST_JOINS: usize = 2;

type BlockText = Box<dyn Read + Send>;

/// The bits from one magic number to the next: a block, or the end of a stream.
struct Piece {
    bits: Bits,
    /// The bit of the file that the piece starts at.
    position: u64,
    /// Whether the piece runs to the end of the input.
    is_last: bool,
    /// What a thread has decoded ahead. That thread holds the lock while it works.
    text: Mutex<Option<io::Result<BlockText>>>,
}

impl Piece {
    fn is_stream_end(&self) -> bool {
        number_at(&self.bits.bytes, 0, MAGIC_BITS) == END_MAGIC
    }
}

/// The CRC that follows either magic number.
fn stated_crc(piece: &Bits) -> u32 {
    number_at(&piece.bytes, MAGIC_BITS, CRC_BITS) as u32
}

fn decode_block(block: &Bits) -> io::Result<BlockText> {
    let mut stream = Bits { bytes: b"BZh9".to_vec(), len: HEADER_BITS };
    stream.append(&block.bytes, 0, block.len);
    stream.append(&END_MAGIC.to_be_bytes(), 64 - MAGIC_BITS, MAGIC_BITS);
    // A stream of one block has that block's CRC.
    stream.append(&stated_crc(block).to_be_bytes(), 0, CRC_BITS);
    let mut decoder = bzip2::bufread::BzDecoder::new(Cursor::new(stream.bytes));
    let mut text = Vec::with_capacity(1 << 20);
    let len = decoder.by_ref().take(MOST_BYTES_AHEAD).read_to_end(&mut text)?;
    if (len as u64) < MOST_BYTES_AHEAD {
        return Ok(Box::new(Cursor::new(text)));
    }
    Ok(Box::new(Cursor::new(text).chain(decoder)))
}

/// The bit offsets of the magic numbers that lie wholly in `bytes`, in ascending order.
fn magic_offsets(bytes: &[u8]) -> Vec<usize> {
    let mut offsets = Vec::new();
    for magic in [BLOCK_MAGIC, END_MAGIC] {
        let is_magic = |&offset: &usize| {
            offset + MAGIC_BITS <= 8 * bytes.len() && number_at(bytes, offset, MAGIC_BITS) == magic
        };
        for shift in 0..8 {
            // At any shift, the number fills five whole bytes after its first, which can be
            // searched.
            let shifted = (magic << (64 - MAGIC_BITS - shift)).to_be_bytes();
            let candidates = memchr::memmem::find_iter(bytes, &shifted[1..6])
                .filter_map(|second_byte| Some(8 * second_byte.checked_sub(1)? + shift));
            offsets.extend(candidates.filter(is_magic));
        }
    }
    offsets.sort_unstable();
    offsets
}

/// The blocks that no thread has begun to decode.
type Waiting = Mutex<VecDeque<Arc<Piece>>>;

/// Decodes the first waiting block, and returns whether there was one.
fn decode_waiting_block(waiting: &Waiting) -> bool {
    let mut queue = lock(waiting);
    let Some(piece) = queue.pop_front() else { return false };
    let mut text = lock(&piece.text);
    drop(queue);
    *text = Some(parallel_work(|| decode_block(&piece.bits)));
    true
}

fn damaged(what: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, what)
}

pub(super) struct Decoder<R> {
    input: R,
    has_input_ended: bool,
    /// The input that is not yet cut into pieces, from the bit `uncut_start` on.
    buffer: Vec<u8>,
    uncut_start: usize,
    /// The byte of the file that the buffer starts at.
    buffer_offset: u64,
    /// Whether the input starts after the start of the file, and so perhaps within a block.
    started_midway: bool,
    /// Whether the input started midway, and no block has been found yet.
    seeks_first_block: bool,
    pieces: VecDeque<Arc<Piece>>,
    waiting: Arc<Waiting>,
    blocks_ahead: usize,
    helpers: Helpers,
    current_text: BlockText,
    current_crc: Option<u32>,
    /// The checksums of the blocks before the current one.
    checksums: Checksums,
}

impl<R: Read> Decoder<R> {
    /// `input` starts at the byte `offset` of a file. Up to `blocks_ahead` blocks are offered to
    /// the `helpers`, which are other threads, to be decoded before they are needed.
    pub fn new(input: R, offset: u64, blocks_ahead: usize, helpers: Helpers) -> Self {
        Self {
            input,
            has_input_ended: false,
            buffer: Vec::new(),
            uncut_start: if offset == 0 { HEADER_BITS } else { 0 },
            buffer_offset: offset,
            started_midway: offset > 0,
            seeks_first_block: offset > 0,
            pieces: VecDeque::new(),
            waiting: Arc::default(),
            blocks_ahead,
            helpers,
            current_text: Box::new(io::empty()),
            current_crc: None,
            checksums: Checksums::default(),
        }
    }

    /// Reads more input, and cuts off the pieces that end in it.
    fn cut_more(&mut self) -> io::Result<()> {
        let searched = self.buffer.len().saturating_sub(MAGIC_SPAN);
        if searched > LONGEST_PIECE {
            return Err(damaged("a block has no end"));
        }
        let wanted = self.buffer.len() + READ_SIZE;
        self.has_input_ended = fill(&mut self.input, &mut self.buffer, wanted)?;
        for offset in magic_offsets(&self.buffer[searched..]) {
            let end = 8 * searched + offset;
            if end > self.uncut_start {
                self.cut_piece(end, false);
            }
        }
        if self.has_input_ended {
            self.cut_piece(8 * self.buffer.len(), true);
        }
        let cut_bytes = self.uncut_start / 8;
        self.buffer.drain(..cut_bytes);
        self.buffer_offset += cut_bytes as u64;
        self.uncut_start %= 8;
        Ok(())
    }

    /// Makes a piece of the uncut input up to the bit `end` of the buffer.
    fn cut_piece(&mut self, end: usize, is_last: bool) {
        let position = 8 * self.buffer_offset + self.uncut_start as u64;
        let mut bits = Bits::default();
        bits.append(&self.buffer, self.uncut_start, end.saturating_sub(self.uncut_start));
        self.uncut_start = end;
        if bits.len >= MAGIC_BITS && number_at(&bits.bytes, 0, MAGIC_BITS) == BLOCK_MAGIC {
            self.seeks_first_block = false;
        }
        if !self.seeks_first_block {
            let piece = Piece { bits, position, is_last, text: Mutex::default() };
            self.pieces.push_back(Arc::new(piece));
        }
    }

    /// Takes the next piece, and has the blocks just after it decoded meanwhile.
    fn next_piece(&mut self) -> io::Result<Option<Arc<Piece>>> {
        // In a file of many short streams, half of the pieces are the ends of streams.
        while self.pieces.len() < 2 * self.blocks_ahead && !self.has_input_ended {
            self.cut_more()?;
        }
        let mut waiting = lock(&self.waiting);
        let blocks = self.pieces.iter().filter(|piece| !piece.is_stream_end());
        for block in blocks.take(self.blocks_ahead) {
            // A second reference means that the block is waiting already, or is being decoded.
            if Arc::strong_count(block) == 1 && lock(&block.text).is_none() {
                waiting.push_back(Arc::clone(block));
            }
        }
        drop(waiting);
        let waiting = Arc::clone(&self.waiting);
        self.helpers.offer(move || while decode_waiting_block(&waiting) {});
        Ok(self.pieces.pop_front())
    }

    /// Checks the piece that ends a stream. After its CRC may come only up to seven bits of
    /// padding, any zero bytes, and the header of the next stream.
    fn end_stream(&mut self, piece: &Piece) -> io::Result<()> {
        let Bits { bytes, len } = &piece.bits;
        let crc_end = MAGIC_BITS + CRC_BITS;
        let header_bits = if piece.is_last { 0 } else { HEADER_BITS };
        let header_start = len.checked_sub(header_bits).filter(|&start| start >= crc_end);
        let is_followed_well = header_start.is_some_and(|header_start| {
            let zeros_start = crc_end + (header_start - crc_end) % 8;
            let header = (number_at(bytes, header_start, HEADER_BITS) as u32).to_be_bytes();
            (zeros_start..header_start).step_by(8).all(|bit| number_at(bytes, bit, 8) == 0)
                && (piece.is_last || matches!(header, [b'B', b'Z', b'h', b'1'..=b'9']))
        });
        if !is_followed_well {
            return Err(damaged("a stream is followed by something else"));
        }
        if !self.checksums.end_stream(stated_crc(&piece.bits), self.started_midway) {
            return Err(damaged("a stream's checksum is wrong"));
        }
        Ok(())
    }

    fn text_of(&mut self, block: &Piece) -> io::Result<BlockText> {
        // The end of a stream must follow every block.
        if block.is_last {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        // While another thread decodes this block, this thread decodes later ones.
        let is_decoded = || block.text.try_lock().is_ok_and(|text| text.is_some());
        while !is_decoded() && decode_waiting_block(&self.waiting) {}
        let mut text = lock(&block.text).take().unwrap_or_else(|| decode_block(&block.bits));
        let mut joined = None;
        for _ in 0..MOST_JOINS {
            if text.is_err()
                && let Some(next) = self.next_piece()?.filter(|next| !next.is_last)
            {
                let joined = joined.get_or_insert_with(|| block.bits.clone());
                joined.append(&next.bits.bytes, 0, next.bits.len);
                text = decode_block(joined);
            }
        }
        text.map_err(|_| damaged("a block fails its checks"))
    }
}

impl<R: Read> Units for Decoder<R> {
    fn next_unit(&mut self) -> io::Result<Option<u64>> {
        if let Some(crc) = self.current_crc.take() {
            self.checksums.add_block(crc);
        }
        while let Some(piece) = self.next_piece()? {
            if !piece.is_stream_end() {
                self.current_text = self.text_of(&piece)?;
                self.current_crc = Some(stated_crc(&piece.bits));
                return Ok(Some(piece.position));
            }
            self.end_stream(&piece)?;
        }
        Ok(None)
    }

    fn read_unit(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.current_text.read(buffer)
    }

    fn checksums(&self) -> Checksums {
        self.checksums
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::compression::units::Concatenated;

    fn compressed(text: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        bzip2::read::BzEncoder::new(text, bzip2::Compression::new(1))
            .read_to_end(&mut bytes)
            .unwrap();
        bytes
    }

    fn decompressed(bytes: &[u8]) -> io::Result<Vec<u8>> {
        let mut text = Vec::new();
        let units = Decoder::new(bytes, 0, 4, Helpers::none());
        Concatenated { units }.read_to_end(&mut text)?;
        Ok(text)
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
        let first_stream = compressed(b"the first stream");
        let bytes = [&first_stream[..], &compressed(b"and the second")].concat();
        let text = b"the first streamand the second";
        for index in 4..bytes.len() {
            let is_whole = index == first_stream.len();
            assert_eq!(decompressed(&bytes[..index]).is_ok(), is_whole, "cut at {index}");
            let mut flipped = bytes.clone();
            flipped[index] ^= 1 << (index % 8);
            assert!(decompressed(&flipped).ok().is_none_or(|read| read == text), "flip at {index}");
        }
    }

    #[test]
    fn a_magic_number_inside_a_block_is_no_boundary() {
        // A block has a bitmap of the byte values that it uses. With these, that is the magic
        // number.
        let used = (0..48).filter(|bit| BLOCK_MAGIC >> (47 - bit) & 1 == 1);
        let text: Vec<u8> = used.cycle().take(500).collect();
        assert_eq!(magic_offsets(&compressed(&text)).len(), 3);
        assert_eq!(decompressed(&compressed(&text)).unwrap(), text);
    }
}
