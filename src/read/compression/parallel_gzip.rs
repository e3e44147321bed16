//! Inflates one long gzip stream on several threads, with rapidgzip.
//!
//! It decodes a chunk before it knows the text that came before, which takes several times the work.
//! So it pays only with threads to spare.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use super::format::Compression;
use crate::read::input::file_at::FileAt;
use crate::read::schedule::emitter::Helpers;
use crate::runtime::limits::{Limits, MIB};

const FEWEST_THREADS: usize = 8;
const SMALLEST_FILE: u64 = 16 << 20;
/// A chunk of 1 MiB expands to some tens, in symbols of two bytes.
const MEMORY_PER_WORKER: usize = 256 * MIB;

pub(in crate::read) struct Inflater {
    file: Arc<File>,
    limits: Limits,
    decoder: Box<dyn Read>,
    is_parallel: bool,
    done: u64,
}

impl Inflater {
    /// One, if the job has the threads and the memory for it. `sources` may be read side by side.
    pub fn new(file: &Arc<File>, size: u64, limits: Limits, sources: usize) -> Option<Self> {
        let workers = (limits.threads * 3 / 4).min(limits.memory / 4 / MEMORY_PER_WORKER) / sources;
        if limits.threads < FEWEST_THREADS * sources || size < SMALLEST_FILE || workers < 2 {
            return None;
        }
        let decoder = rapidgzip_core::Decoder::builder().decoder_threads(workers).build().ok()?;
        let decoder = Box::new(decoder.reader(Arc::clone(file)).ok()?);
        Some(Self { file: Arc::clone(file), limits, decoder, is_parallel: true, done: 0 })
    }
}

impl Read for Inflater {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.decoder.read(buffer) {
            // The usual decoder takes padding, and explains damage as it does everywhere.
            Err(_) if std::mem::take(&mut self.is_parallel) => {
                self.decoder = Compression::Gzip.decoder(
                    FileAt::new(&self.file, 0),
                    self.limits,
                    Helpers::none(),
                )?;
                io::copy(&mut self.decoder.by_ref().take(self.done), &mut io::sink())?;
                self.decoder.read(buffer)
            }
            outcome => outcome.inspect(|&count| self.done += count as u64),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn the_text_is_whole_with_padding_and_damage_is_found() {
        let mut random = fastrand::Rng::with_seed(1);
        let text: Vec<u8> = (0..3 << 20).map(|_| random.u8(b'a'..b'k')).collect();
        let mut packed = Vec::new();
        flate2::read::GzEncoder::new(&text[..], flate2::Compression::fast())
            .read_to_end(&mut packed)
            .unwrap();
        let inflated = |bytes: &[u8]| {
            let (mut file, mut text) = (tempfile::tempfile().unwrap(), Vec::new());
            file.write_all(bytes).unwrap();
            let limits = Limits::for_test(1 << 34, 16);
            Inflater::new(&Arc::new(file), SMALLEST_FILE, limits, 1)
                .unwrap()
                .read_to_end(&mut text)
                .map(|_| text)
        };
        assert!(
            inflated(&packed).unwrap() == text
                && inflated(&[&packed[..], &[0; 5]].concat()).unwrap() == text
        );
        assert!(
            inflated(&packed[..packed.len() - 9]).unwrap_err().to_string().contains("truncated")
        );
        packed[700_000] ^= 4;
        assert!(inflated(&packed).unwrap_err().to_string().contains("damaged"));
    }
}
