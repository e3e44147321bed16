//! Writes one result, in pieces that threads render and compress side by side.
//!
//! A compressed result is one gzip member or one zstd frame, as some readers stop after the first.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flate2::{Compress, Crc, FlushCompress};

use super::output::Packing;
use crate::error::{Error, Result};
use crate::runtime::parallel::{self, Turn};

/// Callers aim at pieces of this size.
pub(super) const PIECE_BYTES: usize = 256 << 10;
/// A piece that grows beyond this waits for its turn, and is written as it grows.
const MOST_HELD: usize = 4 * PIECE_BYTES;
const LEVEL: u32 = 3;
const GZIP_HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];
const LAST_DEFLATE_BLOCK: [u8; 2] = [3, 0];

enum Outlet {
    Plain(File),
    /// It takes deflate blocks, and keeps the checksum of their text.
    Gzip(File, Crc),
    /// The library has threads of its own, which work while ours wait for it.
    Zstd(zstd::Encoder<'static, File>),
}

/// Text on its way to the sink.
struct Unwritten {
    text: Vec<u8>,
    deflate: Option<(Compress, Vec<u8>, Crc)>,
}

impl Unwritten {
    fn new(gzip: bool) -> Self {
        let deflate = || Compress::new(flate2::Compression::new(LEVEL), false);
        Self { text: Vec::new(), deflate: gzip.then(|| (deflate(), Vec::new(), Crc::new())) }
    }

    /// Deflates the text by itself, into blocks that end on a whole byte.
    fn pack(&mut self) -> io::Result<()> {
        let Some((deflate, packed, crc)) = &mut self.deflate else { return Ok(()) };
        deflate.reset();
        crc.reset();
        crc.update(&self.text);
        packed.clear();
        while !self.text.is_empty() {
            packed.reserve(self.text.len() / 4 + 64);
            let rest = &self.text[deflate.total_in() as usize..];
            deflate.compress_vec(rest, packed, FlushCompress::Sync)?;
            if packed.len() < packed.capacity() && deflate.total_in() == self.text.len() as u64 {
                break;
            }
        }
        Ok(())
    }

    fn send(&mut self, sink: &mut Outlet) -> io::Result<()> {
        match (sink, &self.deflate) {
            (Outlet::Gzip(file, all), Some((_, packed, crc))) => {
                all.combine(crc);
                file.write_all(packed)
            }
            (Outlet::Plain(file) | Outlet::Gzip(file, _), _) => file.write_all(&self.text),
            (Outlet::Zstd(encoder), _) => encoder.write_all(&self.text),
        }?;
        self.text.clear();
        Ok(())
    }
}

pub(crate) struct Writer {
    path: PathBuf,
    sink: Outlet,
    pending: Unwritten,
}

/// A piece of a result.
pub(super) struct Piece<'a, 'q, 't> {
    path: &'a Path,
    pending: &'a mut Unwritten,
    turn: &'a Turn<'q, 't, Outlet>,
}

impl Piece<'_, '_, '_> {
    /// The text to append a line or so to.
    #[inline]
    pub fn text(&mut self) -> Result<&mut Vec<u8>> {
        if self.pending.text.len() > MOST_HELD {
            self.flush()?;
        }
        Ok(&mut self.pending.text)
    }

    pub fn put(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.text().map(|text| text.extend_from_slice(bytes.as_ref()))
    }

    /// Makes `write!` work.
    pub fn write_fmt(&mut self, text: std::fmt::Arguments<'_>) -> Result<()> {
        self.text()?.write_fmt(text).map_err(Error::io("write", self.path))
    }

    #[cold]
    fn flush(&mut self) -> Result<()> {
        self.pending.pack().map_err(Error::io("write", self.path))?;
        self.turn.with(|sink| self.pending.send(sink).map_err(Error::io("write", self.path)))
    }
}

impl Writer {
    pub(super) fn new(mut file: File, path: &Path) -> io::Result<Self> {
        let sink = match Packing::of(path) {
            Packing::None => Outlet::Plain(file),
            Packing::Gzip => {
                file.write_all(&GZIP_HEADER)?;
                Outlet::Gzip(file, Crc::new())
            }
            Packing::Zstd => {
                let mut encoder = zstd::Encoder::new(file, LEVEL as i32)?;
                encoder.include_checksum(true)?;
                // The bytes are the same for any number of workers. Small jobs spare the memory.
                encoder.multithread(rayon::current_num_threads() as u32)?;
                encoder.window_log(19)?;
                encoder.set_parameter(zstd::zstd_safe::CParameter::JobSize(1 << 20))?;
                Outlet::Zstd(encoder)
            }
        };
        let pending = Unwritten::new(matches!(sink, Outlet::Gzip(..)));
        Ok(Self { path: path.to_owned(), sink, pending })
    }

    pub fn put(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.pending.text.extend_from_slice(bytes.as_ref());
        self.flush_from(PIECE_BYTES)
    }

    /// Makes `write!` work, with errors that name the file.
    pub fn write_fmt(&mut self, text: std::fmt::Arguments<'_>) -> Result<()> {
        self.pending.text.write_fmt(text).map_err(Error::io("write", &self.path))?;
        self.flush_from(PIECE_BYTES)
    }

    fn flush_from(&mut self, len: usize) -> Result<()> {
        if self.pending.text.len() < len {
            return Ok(());
        }
        let sent = self.pending.pack().and_then(|()| self.pending.send(&mut self.sink));
        sent.map_err(Error::io("write", &self.path))
    }

    /// Writes `count` pieces in order. They must not depend on the threads, or gzip's bytes would.
    pub(super) fn pieces(
        &mut self,
        count: usize,
        render: impl Fn(usize, &mut Piece<'_, '_, '_>) -> Result<()> + Sync,
    ) -> Result<()> {
        self.flush_from(0)?;
        let (path, gzip) = (&self.path, matches!(self.sink, Outlet::Gzip(..)));
        parallel::in_turns(
            count,
            &mut self.sink,
            || Unwritten::new(gzip),
            |pending, index, turn| {
                let mut piece = Piece { path, pending, turn };
                render(index, &mut piece).and_then(|()| piece.flush())
            },
        )
    }

    /// Writes `count` entries in order. Where they are many, each is small and not worth a turn.
    pub(super) fn entries(
        &mut self,
        count: usize,
        render: impl Fn(usize, &mut Piece<'_, '_, '_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let size = (count / 1024).clamp(1, 128);
        self.pieces(count.div_ceil(size), |index, piece| {
            parallel::piece(index, size, count).try_for_each(|entry| render(entry, piece))
        })
    }

    /// Ends the result, and makes sure that it has reached the disk.
    pub(super) fn finish(mut self) -> Result<()> {
        self.flush_from(0)?;
        let finished = match self.sink {
            Outlet::Plain(file) => Ok(file),
            Outlet::Gzip(mut file, crc) => {
                let (sum, len) = (crc.sum().to_le_bytes(), crc.amount().to_le_bytes());
                file.write_all(&[&LAST_DEFLATE_BLOCK[..], &sum, &len].concat()).map(|()| file)
            }
            Outlet::Zstd(encoder) => encoder.finish(),
        };
        finished.and_then(close).map_err(Error::io("write", &self.path))
    }
}

/// NFS and quotas report a failed write only now, and dropping a file would hide that.
fn close(file: File) -> io::Result<()> {
    if file.metadata()?.is_file() {
        match file.sync_all() {
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported
                ) => {}
            synced => synced?,
        }
    }
    Ok(nix::unistd::close(file)?)
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn pieces_of_any_size_make_one_stream_whatever_the_threads() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut line = |len| -> Vec<u8> { (0..len).map(|_| random.u8(..) >> (len % 7)).collect() };
        let pieces: Vec<Vec<u8>> = [0, 7, 70_000, 3 * MOST_HELD + 1, 0, 500].map(&mut line).into();
        let (folder, expected) =
            (tempfile::tempdir().unwrap(), [b"head", &pieces.concat()[..]].concat());
        for name in ["a", "a.gz", "a.zst"] {
            let path = folder.path().join(name);
            let [bytes, again] = [1, 3].map(|threads| {
                rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(
                    || {
                        let mut out = Writer::new(File::create(&path).unwrap(), &path).unwrap();
                        out.put("head").unwrap();
                        let render = |at: usize, piece: &mut Piece<'_, '_, '_>| {
                            pieces[at].chunks(999).try_for_each(|part| piece.put(part))
                        };
                        out.pieces(pieces.len(), render).and_then(|()| out.finish()).unwrap();
                    },
                );
                std::fs::read(&path).unwrap()
            });
            let mut reader: Box<dyn Read> = match Packing::of(&path) {
                Packing::None => Box::new(&bytes[..]),
                Packing::Gzip => Box::new(flate2::read::GzDecoder::new(&bytes[..])),
                Packing::Zstd => Box::new(zstd::Decoder::new(&bytes[..]).unwrap().single_frame()),
            };
            let mut text = Vec::new();
            reader.read_to_end(&mut text).unwrap();
            assert!(text == expected && bytes == again, "{name}");
        }
    }
}
