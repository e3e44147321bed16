//! Opens a *source* (a file or a pipe), and chooses between dividing it and reading it as a stream.
//!
//! In a cluster job, every process comes here for every source. Each reads its share of a source
//! that can be divided. Any other source is read by one process, its *owner*.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use super::divide::LargeFile;
use super::unpacker::Unpacker;
use super::zip::is_zip;
use crate::error::Error;
use crate::read::block::Marker;
use crate::read::compression::format::Compression;
use crate::read::compression::parallel_gzip::ParallelGzip;
use crate::read::detect::HEAD_SIZE;
use crate::read::input::fill::fill;
use crate::read::input::location::Location;
use crate::read::schedule::emitter::Emitter;
use crate::read::schedule::halt::Halt;
use crate::read::schedule::request::{Reading, Request};
use crate::runtime::progress::Progress;

/// Emits the blocks (the parts that are parsed apart) of a source that fall to this process, and
/// then [`Marker::End`].
pub(in crate::read) fn read_source(
    request: &Request<'_>,
    reading: &Reading<'_>,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let location = Location::of(request.source);
    let may_assume_lines = request.source.size.is_some() && !request.in_order;
    let mut unpacker = Unpacker { reading, emitter, may_assume_lines };
    let outcome = match request.source.open() {
        Ok(file) => unpacker.read_share(&Arc::new(file), &location, request.owned),
        Err(Error::Io { source: cause, .. }) if reading.options.keep_going => Err(cause.into()),
        Err(error) => return Err(error.into()),
    };
    match outcome {
        Ok(false) => return Ok(()),
        // The owner meets the same fault, and reports it.
        Err(Halt::Io(_)) if !request.owned => return Ok(()),
        outcome => unpacker.handle_failure(outcome.map(drop), &location)?,
    }
    unpacker.emitter.mark(Marker::End)
}

impl Unpacker<'_, '_> {
    /// Reads this process's share of a source, and returns whether it has one.
    fn read_share(
        &mut self,
        file: &Arc<File>,
        location: &Location,
        is_owner: bool,
    ) -> Result<bool, Halt> {
        let mut head = Vec::new();
        let is_all_in_head = fill(&mut &**file, &mut head, HEAD_SIZE)?;
        if !is_all_in_head
            && let Some(size) = location.source.size
            && self.try_divide(&LargeFile { file, size, head: &head, location, is_owner })?
        {
            return Ok(true);
        }
        if is_owner {
            self.read_undivided(file, &head, location)?;
        }
        Ok(is_owner)
    }

    /// `head` is what has been read of the file already.
    fn read_undivided(
        &mut self,
        file: &Arc<File>,
        head: &[u8],
        location: &Location,
    ) -> Result<(), Halt> {
        let &Reading { progress, limits, requests, .. } = self.reading;
        // A pipe has no size, and cannot be read out of order as parallel gzip and zip need.
        if let Some(size) = location.source.size {
            if Compression::of(head) == Some(Compression::Gzip)
                && let Some(mut decoder) = ParallelGzip::new(file, size, limits, requests.len())
            {
                self.unpack(&mut decoder, &location.decompressed())?;
                progress.advance(size);
                return Ok(());
            }
            if is_zip(head) {
                return self.unpack_zip(file, location);
            }
        }
        progress.advance(head.len() as u64);
        self.unpack(&mut head.chain(Metered { file, progress }), location)
    }
}

/// A reader that reports its bytes as progress.
struct Metered<'a> {
    file: &'a File,
    progress: &'a dyn Progress,
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        self.progress.advance(count as u64);
        Ok(count)
    }
}
