//! Takes the *layers* off a stream, which are compression and archives, until documents are left.
//!
//! Each layer is recognised by its first bytes, and what is inside it is unpacked recursively. So
//! `dump.tar.gz` may hold `a.zip`, which holds `b.ttl.bz2`.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use super::document::TextStream;
use super::encoding::{detect_utf16, transcoded};
use super::tar;
use super::unpacker::Unpacker;
use super::zip::{Zip, is_zip};
use crate::read::compression::format::Compression;
use crate::read::compression::split_boundary::SplitBoundary;
use crate::read::detect::{HEAD_SIZE, Head};
use crate::read::input::fill::fill;
use crate::read::input::location::Location;
use crate::read::schedule::emitter::Emitter;
use crate::read::schedule::halt::Halt;
use crate::read::schedule::request::Reading;
use crate::read::text::BYTE_ORDER_MARK;

const MOST_LAYERS: usize = 8;
/// A member of an archive up to this size is read whole by any one thread. A larger one is cut into
/// blocks that all threads parse.
const SMALL_MEMBER: u64 = 512 << 10;

impl Unpacker<'_, '_> {
    /// Reads all documents in `input`, whatever it turns out to be.
    pub fn unpack(&mut self, input: &mut dyn Read, location: &Location) -> Result<(), Halt> {
        if location.layers > MOST_LAYERS {
            let message = format!(
                "it is packed in more than the limit of {MOST_LAYERS} layers; unpack it first"
            );
            return Err(io::Error::other(message).into());
        }
        let mut head = Vec::new();
        let is_complete = fill(input, &mut head, HEAD_SIZE)?;
        if let Some(compression) = Compression::of(&head) {
            let helpers = self.emitter.helpers();
            let mut decoder =
                compression.decoder(head.chain(input), self.reading.limits, helpers)?;
            self.unpack(&mut decoder, &location.decompressed())
        } else if is_zip(&head) {
            // A zip archive has its directory at its end, so it cannot be read as a stream.
            let copy = self.copy_to_scratch_file(&mut head.chain(input))?;
            self.unpack_zip(&copy, location)
        } else if tar::is_tar(&head) {
            tar::walk(&mut head.chain(input), |path, size, content| {
                self.unpack_tar_member(content, size, location.member(path))
            })
        } else if let Some(encoding) = detect_utf16(&head) {
            let mut text = transcoded(head.chain(input), encoding);
            let mut text_head = Vec::new();
            let is_complete = fill(&mut text, &mut text_head, HEAD_SIZE)?;
            let head = Head { bytes: &text_head, is_complete };
            let stream = TextStream { head, tail: &mut text, is_encoding_known: true };
            self.read_document(stream, location)
        } else {
            let after_mark = head.strip_prefix(BYTE_ORDER_MARK);
            let head = Head { bytes: after_mark.unwrap_or(&head), is_complete };
            let stream = TextStream { head, tail: input, is_encoding_known: after_mark.is_some() };
            self.read_document(stream, location)
        }
    }

    pub fn unpack_zip(&mut self, file: &Arc<File>, location: &Location) -> Result<(), Halt> {
        let zip = Zip::open(file)?;
        // The bytes of any other archive were counted as progress when it was copied.
        let is_input_file = location.layers == 0 && location.source.size.is_some();
        for member in zip.members() {
            let member = member?;
            let mut zip = zip.clone();
            self.reading.progress.advance(if is_input_file { member.packed_size } else { 0 });
            let member_location = location.member(&member.path);
            self.read_member(member_location, member.size, move |unpacker, location| {
                let mut content = zip.reader(&member)?;
                unpacker.unpack(&mut content, location)?;
                // A damaged member may have been passed over as not being RDF. Reading it to its
                // end verifies its checksum.
                io::copy(&mut content, &mut io::sink())?;
                Ok(())
            })?;
        }
        Ok(())
    }

    fn unpack_tar_member(
        &mut self,
        content: &mut dyn Read,
        size: u64,
        location: Location,
    ) -> Result<(), Halt> {
        if size > SMALL_MEMBER {
            let outcome = self.unpack(content, &location);
            return self.handle_failure(outcome, &location);
        }
        let mut bytes = Vec::new();
        if let Err(error) = fill(content, &mut bytes, size as usize) {
            return self.handle_failure(Err(error.into()), &location);
        }
        self.read_member(location, size, move |unpacker, location| {
            unpacker.unpack(&mut bytes.as_slice(), location)
        })
    }

    /// Calls `read` for a member of an archive: on any thread if it is small, and else on this one.
    fn read_member(
        &mut self,
        location: Location,
        size: u64,
        read: impl FnOnce(&mut Unpacker<'_, '_>, &Location) -> Result<(), Halt> + Send + 'static,
    ) -> Result<(), Halt> {
        let task = move |reading: &Reading<'_>, emitter: &mut dyn Emitter| {
            let mut unpacker = Unpacker { reading, emitter, may_assume_lines: false };
            let outcome = read(&mut unpacker, &location);
            unpacker.handle_failure(outcome, &location).map(|()| SplitBoundary::default())
        };
        if size <= SMALL_MEMBER {
            self.emitter.delegate(Box::new(task))
        } else {
            task(self.reading, self.emitter).map(drop)
        }
    }
}
