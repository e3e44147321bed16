//! Writes one output file, plain or compressed.
//!
//! Short text is simply appended with [`Writer::put`] or `write!`. Long text is divided into
//! numbered *pieces*, which threads render side by side and then write in order.
//!
//! A compressed file is a single gzip member or zstd frame, as some readers stop after the first.
//! For gzip this works as in pigz: each thread deflates its piece separately, the deflate blocks
//! are concatenated, and the checksums are combined.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use flate2::{Compress, Crc, FlushCompress};

use super::output::Compression;
use crate::error::{Error, Result};
use crate::runtime::parallel::{self, Turn};

/// Callers aim at pieces of this size.
pub(super) const PIECE_BYTES: usize = 256 << 10;
/// A piece that grows beyond this waits until all earlier ones are written, and is then written as
/// it grows. That bounds the memory of a thread.
const MAX_BUFFERED_BYTES: usize = 4 * PIECE_BYTES;
/// [`Writer::entries`] aims at this many pieces, with at most [`MAX_ENTRIES_PER_PIECE`] in each.
const TARGET_PIECE_COUNT: usize = 1024;
const MAX_ENTRIES_PER_PIECE: usize = 128;

const COMPRESSION_LEVEL: u32 = 3;
/// A gzip header without a name or a time, for an unknown operating system.
const GZIP_HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];
/// An empty deflate block that is marked as the last.
const LAST_DEFLATE_BLOCK: [u8; 2] = [3, 0];
/// zstd's window and jobs are kept small, to save memory.
const ZSTD_WINDOW_LOG: u32 = 19;
const ZSTD_JOB_BYTES: u32 = 1 << 20;

/// The file, with the state of its compression.
enum Sink {
    Plain(File),
    /// This takes finished deflate blocks, and keeps the checksum of all text so far.
    Gzip(File, Crc),
    /// This takes text. The zstd library compresses it on threads that it starts itself.
    Zstd(zstd::Encoder<'static, File>),
}

impl Sink {
    fn new(mut file: File, compression: Compression) -> io::Result<Self> {
        match compression {
            Compression::None => Ok(Self::Plain(file)),
            Compression::Gzip => {
                file.write_all(&GZIP_HEADER)?;
                Ok(Self::Gzip(file, Crc::new()))
            }
            Compression::Zstd => {
                let mut encoder = zstd::Encoder::new(file, COMPRESSION_LEVEL as i32)?;
                encoder.include_checksum(true)?;
                // The compressed bytes are the same for any number of threads.
                encoder.multithread(rayon::current_num_threads() as u32)?;
                encoder.window_log(ZSTD_WINDOW_LOG)?;
                encoder.set_parameter(zstd::zstd_safe::CParameter::JobSize(ZSTD_JOB_BYTES))?;
                Ok(Self::Zstd(encoder))
            }
        }
    }

    fn is_gzip(&self) -> bool {
        matches!(self, Self::Gzip(..))
    }

    /// Ends the compressed stream, and gives the file back.
    fn finish(self) -> io::Result<File> {
        match self {
            Self::Plain(file) => Ok(file),
            Self::Gzip(mut file, crc) => {
                let checksum = crc.sum().to_le_bytes();
                let text_length = crc.amount().to_le_bytes();
                file.write_all(&[&LAST_DEFLATE_BLOCK[..], &checksum, &text_length].concat())?;
                Ok(file)
            }
            Self::Zstd(encoder) => encoder.finish(),
        }
    }
}

/// A thread's gzip compressor, with its last output and the checksum of its last input.
struct Deflater {
    compressor: Compress,
    blocks: Vec<u8>,
    crc: Crc,
}

/// Text that has not reached the sink yet.
struct TextBuffer {
    text: Vec<u8>,
    /// This is present only for gzip.
    deflater: Option<Deflater>,
}

impl TextBuffer {
    fn new(is_gzip: bool) -> Self {
        let deflater = is_gzip.then(|| Deflater {
            compressor: Compress::new(flate2::Compression::new(COMPRESSION_LEVEL), false),
            blocks: Vec::new(),
            crc: Crc::new(),
        });
        Self { text: Vec::new(), deflater }
    }

    /// For gzip, compresses the text into blocks that refer to no earlier text and end on a whole
    /// byte, so that they can follow any other blocks. This must come before [`Self::send`].
    fn deflate(&mut self) -> io::Result<()> {
        let Some(Deflater { compressor, blocks, crc }) = &mut self.deflater else { return Ok(()) };
        compressor.reset();
        crc.reset();
        crc.update(&self.text);
        blocks.clear();
        while !self.text.is_empty() {
            blocks.reserve(self.text.len() / 4 + 64);
            let unread = &self.text[compressor.total_in() as usize..];
            compressor.compress_vec(unread, blocks, FlushCompress::Sync)?;
            // The compressor is done if it has read everything and left room in the output.
            if blocks.len() < blocks.capacity() && compressor.total_in() == self.text.len() as u64 {
                break;
            }
        }
        Ok(())
    }

    /// Writes the text or its deflate blocks, and empties the buffer.
    fn send(&mut self, sink: &mut Sink) -> io::Result<()> {
        match (sink, &self.deflater) {
            (Sink::Gzip(file, file_crc), Some(deflater)) => {
                file_crc.combine(&deflater.crc);
                file.write_all(&deflater.blocks)?;
            }
            (Sink::Plain(file) | Sink::Gzip(file, _), _) => file.write_all(&self.text)?,
            (Sink::Zstd(encoder), _) => encoder.write_all(&self.text)?,
        }
        self.text.clear();
        Ok(())
    }
}

/// The part of a file that one thread is rendering.
pub(crate) struct Piece<'a, 'q, 't> {
    path: &'a Path,
    buffer: &'a mut TextBuffer,
    /// This gives access to the sink once all earlier pieces are written.
    turn: &'a Turn<'q, 't, Sink>,
}

impl Piece<'_, '_, '_> {
    /// The buffer to append about one line to. Earlier text may have been flushed from it.
    #[inline]
    pub fn text(&mut self) -> Result<&mut Vec<u8>> {
        if self.buffer.text.len() > MAX_BUFFERED_BYTES {
            self.flush()?;
        }
        Ok(&mut self.buffer.text)
    }

    pub fn put(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.text()?.extend_from_slice(bytes.as_ref());
        Ok(())
    }

    /// Makes `write!` work, with errors that name the file.
    pub fn write_fmt(&mut self, text: std::fmt::Arguments<'_>) -> Result<()> {
        self.text()?.write_fmt(text).map_err(Error::io("write", self.path))
    }

    #[cold]
    fn flush(&mut self) -> Result<()> {
        self.buffer.deflate().map_err(Error::io("write", self.path))?;
        self.turn.with(|sink| self.buffer.send(sink).map_err(Error::io("write", self.path)))
    }
}

/// An open output file.
pub(crate) struct Writer {
    /// The path that the user gave, for messages.
    path: PathBuf,
    sink: Sink,
    buffer: TextBuffer,
}

impl Writer {
    /// The ending of `path` decides the compression.
    pub(super) fn new(file: File, path: &Path) -> io::Result<Self> {
        let sink = Sink::new(file, Compression::of(path))?;
        let buffer = TextBuffer::new(sink.is_gzip());
        Ok(Self { path: path.to_owned(), sink, buffer })
    }

    pub fn put(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.buffer.text.extend_from_slice(bytes.as_ref());
        self.flush_if_full()
    }

    /// Makes `write!` work, with errors that name the file.
    pub fn write_fmt(&mut self, text: std::fmt::Arguments<'_>) -> Result<()> {
        self.buffer.text.write_fmt(text).map_err(Error::io("write", &self.path))?;
        self.flush_if_full()
    }

    fn flush_if_full(&mut self) -> Result<()> {
        if self.buffer.text.len() < PIECE_BYTES { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        let sent = self.buffer.deflate().and_then(|()| self.buffer.send(&mut self.sink));
        sent.map_err(Error::io("write", &self.path))
    }

    /// Renders `count` pieces in parallel, and writes them in order. The division into pieces must
    /// not depend on the number of threads, or the bytes of a gzip file would.
    pub fn pieces(
        &mut self,
        count: usize,
        render: impl Fn(usize, &mut Piece<'_, '_, '_>) -> Result<()> + Sync,
    ) -> Result<()> {
        self.flush()?;
        let path = &self.path;
        let is_gzip = self.sink.is_gzip();
        let new_buffer = || TextBuffer::new(is_gzip);
        parallel::in_turns(count, &mut self.sink, new_buffer, |buffer, index, turn| {
            let mut piece = Piece { path, buffer, turn };
            render(index, &mut piece)?;
            piece.flush()
        })
    }

    /// Like [`Self::pieces`], for entries such as types. If there are many, each is likely to be
    /// small, so several share a piece.
    pub fn entries(
        &mut self,
        count: usize,
        render: impl Fn(usize, &mut Piece<'_, '_, '_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let per_piece = (count / TARGET_PIECE_COUNT).clamp(1, MAX_ENTRIES_PER_PIECE);
        self.pieces(count.div_ceil(per_piece), |index, piece| {
            for entry in parallel::piece(index, per_piece, count) {
                render(entry, piece)?;
            }
            Ok(())
        })
    }

    /// Ends the file, and makes sure that it has reached the disk.
    pub(super) fn finish(mut self) -> Result<()> {
        self.flush()?;
        self.sink.finish().and_then(sync_and_close).map_err(Error::io("write", &self.path))
    }
}

/// NFS and quotas may report a failed write only now, and dropping the file would hide that.
fn sync_and_close(file: File) -> io::Result<()> {
    if file.metadata()?.is_file()
        && let Err(error) = file.sync_all()
        && !matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported)
    {
        return Err(error);
    }
    Ok(nix::unistd::close(file)?)
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    /// Writes `head` and the pieces to `path`, and returns the bytes of the file.
    fn write_on_threads(threads: usize, path: &Path, pieces: &[Vec<u8>]) -> Vec<u8> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let mut out = Writer::new(File::create(path).unwrap(), path).unwrap();
            out.put("head").unwrap();
            let render = |index: usize, piece: &mut Piece<'_, '_, '_>| {
                pieces[index].chunks(999).try_for_each(|part| piece.put(part))
            };
            out.pieces(pieces.len(), render).unwrap();
            out.finish().unwrap();
        });
        std::fs::read(path).unwrap()
    }

    #[test]
    fn pieces_of_any_size_make_one_stream_whatever_the_threads() {
        let mut random = fastrand::Rng::with_seed(1);
        let random_bytes =
            |len| -> Vec<u8> { (0..len).map(|_| random.u8(..) >> (len % 7)).collect() };
        let pieces = [0, 7, 70_000, 3 * MAX_BUFFERED_BYTES + 1, 0, 500].map(random_bytes);
        let expected = [b"head", &pieces.concat()[..]].concat();
        let folder = tempfile::tempdir().unwrap();
        for name in ["a", "a.gz", "a.zst"] {
            let path = folder.path().join(name);
            let bytes = write_on_threads(1, &path, &pieces);
            let bytes_on_three_threads = write_on_threads(3, &path, &pieces);
            let mut reader: Box<dyn Read> = match Compression::of(&path) {
                Compression::None => Box::new(&bytes[..]),
                Compression::Gzip => Box::new(flate2::read::GzDecoder::new(&bytes[..])),
                Compression::Zstd => {
                    Box::new(zstd::Decoder::new(&bytes[..]).unwrap().single_frame())
                }
            };
            let mut text = Vec::new();
            reader.read_to_end(&mut text).unwrap();
            assert!(text == expected && bytes == bytes_on_three_threads, "{name}");
        }
    }
}
