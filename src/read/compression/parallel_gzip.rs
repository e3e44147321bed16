//! Decodes one long gzip stream on several threads, with rapidgzip.
//!
//! rapidgzip decodes a chunk before it knows the text that came before, which takes several times
//! the work of the usual decoder. So it pays only with threads to spare.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use super::format::Compression;
use crate::read::input::file_at::FileAt;
use crate::read::schedule::helpers::Helpers;
use crate::runtime::limits::{Limits, MIB};

const FEWEST_THREADS_PER_FILE: usize = 8;
const SMALLEST_FILE: u64 = 16 << 20;
/// A chunk of 1 MiB expands to some tens of MiB, which a worker holds as symbols of two bytes.
const MEMORY_PER_WORKER: usize = 256 * MIB;

/// A reader of the decoded bytes of a gzip file.
pub(in crate::read) struct ParallelGzip {
    file: Arc<File>,
    limits: Limits,
    decoder: Box<dyn Read>,
    /// Whether `decoder` is still rapidgzip's.
    is_parallel: bool,
    decoded_bytes: u64,
}

impl ParallelGzip {
    /// Returns `None` unless the file is large, and the job has the threads and the memory.
    /// Those are divided by `file_count`, the number of files that may be read side by side.
    pub fn new(file: &Arc<File>, size: u64, limits: Limits, file_count: usize) -> Option<Self> {
        let all_workers = (limits.threads * 3 / 4).min(limits.memory / 4 / MEMORY_PER_WORKER);
        let workers = all_workers / file_count;
        let has_threads = limits.threads >= FEWEST_THREADS_PER_FILE * file_count;
        if !has_threads || size < SMALLEST_FILE || workers < 2 {
            return None;
        }
        let decoder = rapidgzip_core::Decoder::builder().decoder_threads(workers).build().ok()?;
        let decoder = Box::new(decoder.reader(Arc::clone(file)).ok()?);
        Some(Self { file: Arc::clone(file), limits, decoder, is_parallel: true, decoded_bytes: 0 })
    }

    /// Starts again with the usual decoder, and passes over what has been returned already.
    fn fall_back(&mut self) -> io::Result<()> {
        self.is_parallel = false;
        let input = FileAt::new(&self.file, 0);
        self.decoder = Compression::Gzip.decoder(input, self.limits, Helpers::none())?;
        io::copy(&mut self.decoder.by_ref().take(self.decoded_bytes), &mut io::sink())?;
        Ok(())
    }
}

impl Read for ParallelGzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.decoder.read(buffer) {
            // The usual decoder accepts padding, and words an error as for any other file.
            Err(_) if self.is_parallel => {
                self.fall_back()?;
                self.decoder.read(buffer)
            }
            outcome => outcome.inspect(|&count| self.decoded_bytes += count as u64),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn decoded(bytes: &[u8]) -> io::Result<Vec<u8>> {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(bytes).unwrap();
        let limits = Limits::for_test(1 << 34, 16);
        let mut decoder = ParallelGzip::new(&Arc::new(file), SMALLEST_FILE, limits, 1).unwrap();
        let mut text = Vec::new();
        decoder.read_to_end(&mut text)?;
        Ok(text)
    }

    #[test]
    fn the_text_is_whole_with_padding_and_damage_is_found() {
        let mut random = fastrand::Rng::with_seed(1);
        let text: Vec<u8> = (0..3 << 20).map(|_| random.u8(b'a'..b'k')).collect();
        let mut packed = Vec::new();
        flate2::read::GzEncoder::new(&text[..], flate2::Compression::fast())
            .read_to_end(&mut packed)
            .unwrap();
        assert!(decoded(&packed).unwrap() == text);
        assert!(decoded(&[&packed[..], &[0; 5]].concat()).unwrap() == text);
        let truncated = &packed[..packed.len() - 9];
        assert!(decoded(truncated).unwrap_err().to_string().contains("truncated"));
        packed[700_000] ^= 4;
        assert!(decoded(&packed).unwrap_err().to_string().contains("damaged"));
    }
}
