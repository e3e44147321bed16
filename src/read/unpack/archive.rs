//! Walks the members of tar and zip archives.

use std::io::{self, BufReader, ErrorKind, Read, Seek};

use super::super::emitter::Halt;
use super::super::source::extend_url;
use super::compression::{Explained, explain};
use super::{Place, Unpacker};
use crate::error::Error;

const TAR: &str = "tar archive";
const ZIP: &str = "zip archive";
const TAR_BLOCK: usize = 512;

pub(super) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

pub(super) fn is_archive(head: &[u8]) -> bool {
    // The oldest kind of tar has no magic, so the header's checksum decides.
    let is_tar = |header: &[u8]| {
        let sum: u32 = header[..148]
            .iter()
            .chain(b"        ")
            .chain(&header[156..])
            .map(|&byte| u32::from(byte))
            .sum();
        header.contains(&0)
            && (&header[257..262] == b"ustar"
                || tar::Header::from_byte_slice(header).cksum().ok() == Some(sum))
    };
    is_zip(head) || head.get(..TAR_BLOCK).is_some_and(is_tar)
}

/// Fails at the end of a tar archive unless that is a block of zeros, which the `tar` crate does
/// not insist on.
struct TarEnd<R> {
    input: R,
    zeros: usize,
}

impl<R: Read> Read for TarEnd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        let zeros = buffer[..count].iter().rev().take_while(|&&byte| byte == 0).count();
        self.zeros = zeros + if zeros == count { self.zeros } else { 0 };
        if count == 0 && !buffer.is_empty() && self.zeros < TAR_BLOCK {
            return Err(explain(ErrorKind::UnexpectedEof.into(), TAR));
        }
        Ok(count)
    }
}

impl Place {
    fn member(&self, path: &[u8]) -> Self {
        let path = path.strip_prefix(b"./").unwrap_or(path);
        Self {
            name: format!("{}/{}", self.name, String::from_utf8_lossy(path)),
            url: extend_url(&format!("{}/", self.url), path),
            named: false,
            layers: self.layers + 1,
            unpacked: false,
        }
    }
}

impl Unpacker<'_> {
    pub(super) fn archive(
        &mut self,
        zip: bool,
        input: &mut dyn Read,
        place: &Place,
    ) -> Result<(), Halt> {
        if zip {
            // Its table of contents is at its end.
            let scratch = self.reading.store.path();
            let mut copy =
                tempfile::tempfile_in(scratch).map_err(Error::io("write in", scratch))?;
            io::copy(input, &mut copy)?;
            return self.zip(copy, place);
        }
        let mut archive = tar::Archive::new(TarEnd { input, zeros: 0 });
        // Archives joined with `cat` go on after their zeros. It also has the checksums of the
        // layers around the archive verified, which stand at their very end.
        archive.set_ignore_zeros(true);
        for entry in archive.entries()? {
            let mut entry = entry.map_err(|error| explain(error, TAR))?;
            let kind = entry.header().entry_type();
            if kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse() {
                let member = place.member(&entry.path_bytes());
                self.peel(&mut entry, &member)?;
            }
        }
        Ok(())
    }

    pub(super) fn zip(&mut self, input: impl Read + Seek, place: &Place) -> Result<(), Halt> {
        let failed = |error| match error {
            zip::result::ZipError::UnsupportedArchive(_)
            | zip::result::ZipError::CompressionMethodNotSupported(_) => {
                io::Error::other(format!("{error}; unpack the archive first"))
            }
            _ => explain(error.into(), ZIP),
        };
        let mut archive = zip::ZipArchive::new(BufReader::new(input)).map_err(failed)?;
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(failed)?;
            if entry.is_file() {
                let member = place.member(entry.name_raw());
                let mut entry = Explained { decoder: entry, layer: ZIP.to_owned() };
                self.peel(&mut entry, &member)?;
                // Damage can make a member look like a stray, and its checksum is at its end.
                io::copy(&mut entry, &mut io::sink())?;
            }
        }
        Ok(())
    }
}
