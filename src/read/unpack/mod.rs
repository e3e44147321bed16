//! Opens a source. A file that threads and cluster tasks can share is divided, and anything else is
//! unpacked as a stream.

mod auxiliary;
mod layers;
mod tar;
mod zip;

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

pub(super) use self::auxiliary::find_member;
pub(crate) use self::auxiliary::open_text;
use self::layers::Unpacker;
use crate::error::Error;
use crate::read::block::{BLOCK_SIZE, Marker, Payload};
use crate::read::compression::format::Compression;
use crate::read::compression::splits::Packed;
use crate::read::detect::{HEAD_SIZE, Syntax};
use crate::read::input::file_at::FileAt;
pub(super) use crate::read::input::location::Place;
use crate::read::schedule::emitter::{Emitter, Halt, Helpers};
use crate::read::schedule::request::{Reading, Request};
use crate::read::turtle;
use crate::read::turtle::Context;
use crate::read::{cut, hdt};
use crate::runtime::limits::Limits;
use crate::runtime::progress::Progress;

pub(super) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// A source has these blocks beside those of its document: the markers of its start and its end.
const MARKERS: u64 = 2;

/// Counts the bytes of a source as they are read.
struct Metered<'a>(&'a File, &'a dyn Progress);

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.advance(count as u64))
    }
}

/// The encoding of UTF-16 text, by its byte-order mark or by the zeros between ASCII characters.
fn utf16(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    match head {
        [0xff, 0xfe, 0, 0, ..] => None,
        [0xff, 0xfe, ..] | [9..=126, 0, 9..=126, 0, ..] => Some(encoding_rs::UTF_16LE),
        [0xfe, 0xff, ..] | [0, 9..=126, 0, 9..=126, ..] => Some(encoding_rs::UTF_16BE),
        _ => None,
    }
}

pub(super) fn source(
    request: &Request<'_>,
    reading: &Reading<'_>,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let (source, may_trust) = (request.source, request.source.size.is_some() && !request.in_order);
    let (place, mut unpacker) = (Place::of(source), Unpacker { reading, emitter, may_trust });
    let outcome = match source.open() {
        Err(Error::Io { source, .. }) if reading.options.keep_going => Err(source.into()),
        opened => unpacker.read(&Arc::new(opened?), &place, request.owned),
    };
    match outcome {
        Ok(false) => return Ok(()),
        // Its owner meets the same fault, and reports it.
        Err(Halt::Io(_)) if !request.owned => return Ok(()),
        outcome => unpacker.settle(outcome.map(drop), &place)?,
    }
    unpacker.emitter.mark(Marker::End)
}

impl Unpacker<'_, '_> {
    /// Reads this share of a source, and returns whether it has any.
    fn read(&mut self, file: &Arc<File>, place: &Place, owned: bool) -> Result<bool, Halt> {
        let (&Reading { progress, limits, requests, .. }, mut head) = (self.reading, Vec::new());
        let complete = cut::fill(&mut &**file, &mut head, HEAD_SIZE)?;
        let size = place.source.size;
        if let Some(size) = size.filter(|_| !complete)
            && self.divide((file, size), &head, place, owned)?
        {
            return Ok(true);
        }
        let inflater = size.filter(|_| owned && Compression::of(&head) == Some(Compression::Gzip));
        match inflater.and_then(|size| {
            crate::read::compression::parallel_gzip::Inflater::new(
                file,
                size,
                limits,
                requests.len(),
            )
        }) {
            _ if !owned => return Ok(false),
            Some(mut inflater) => self
                .peel(&mut inflater, &place.inner())
                .map(|()| progress.advance(size.unwrap_or(0))),
            None if zip::is_zip(&head) && size.is_some() => self.zip(file, place),
            None => {
                progress.advance(head.len() as u64);
                self.peel(&mut head.chain(Metered(file, progress)), place)
            }
        }
        .map(|()| true)
    }

    /// The syntax of text with this start, which goes on, unless it needs unpacking.
    fn plain_syntax(&self, head: &[u8], place: &Place) -> Option<Syntax> {
        let is_packed = Compression::of(head).is_some()
            || zip::is_zip(head)
            || tar::is_tar(head)
            || utf16(head).is_some();
        let text = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head);
        (!is_packed).then(|| self.syntax(text, false, place).ok())?
    }

    fn begin_divided(&mut self, parts: u64, place: &Place) -> Result<(), Halt> {
        self.emitter.divide(parts + MARKERS);
        self.emitter.begin_document(&place.name, &place.url)
    }

    /// Reads this share of a file, if it is of a kind that threads or tasks can read side by side.
    fn divide(
        &mut self,
        (file, size): (&Arc<File>, u64),
        head: &[u8],
        place: &Place,
        owned: bool,
    ) -> Result<bool, Halt> {
        let reading = self.reading;
        if head.starts_with(hdt::MAGIC) && !hdt::is_index(head) {
            hdt::check_head(head)?;
            let copy = hdt::stable_copy(file, size, &place.source, reading)?;
            let hdt = hdt::File::open(Box::new(reading.store.map(&copy)?))?;
            // All shares must agree on whether a damaged file is read at all.
            if owned || reading.options.keep_going {
                hdt.verify(reading.store)?;
            }
            let mut slices = hdt.slices();
            self.begin_divided(slices.len() as u64, place)?;
            return slices
                .try_for_each(|slice| self.emitter.emit(Payload::Hdt(slice), false))
                .map(|()| true);
        }
        if let Some(compression) = Compression::of(head) {
            let (packed, mut text) =
                (Packed { file: Arc::clone(file), size, compression }, Vec::new());
            let mut peek = || {
                cut::fill(
                    &mut compression.decoder(
                        FileAt::new(file, 0),
                        Limits { threads: 1, ..reading.limits },
                        Helpers::none(),
                    )?,
                    &mut text,
                    HEAD_SIZE,
                )
            };
            let is_long =
                self.may_trust && packed.is_divisible(reading.options.work.is_some())? && !peek()?;
            if !(is_long
                && text.contains(&b'\n')
                && self.plain_syntax(&text, &place.inner()) == Some(Syntax::Lines))
            {
                return Ok(false);
            }
            self.emitter.trust();
            self.begin_divided(packed.stretches().count() as u64, place)?;
            for range in packed.stretches() {
                let packed = packed.clone();
                self.emitter.delegate(Box::new(move |reading, emitter| {
                    packed.read(range, reading, emitter)
                }))?;
            }
            return Ok(true);
        }
        let origin =
            if head.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() as u64 } else { 0 };
        match self.plain_syntax(head, place) {
            Some(Syntax::Lines) if self.may_trust => {}
            Some(Syntax::Turtle) if owned && size > BLOCK_SIZE as u64 => {
                self.emitter.begin_document(&place.name, &place.url)?;
                let context =
                    Context::new(reading.options.base.as_deref().unwrap_or(&place.url), false);
                let advance = |bytes| reading.progress.advance(bytes);
                return turtle::cut_file((file, origin..size), context, advance, self.emitter)
                    .map(|()| true);
            }
            _ => return Ok(false),
        }
        let starts = (origin..size).step_by(BLOCK_SIZE);
        self.emitter.trust();
        self.begin_divided(starts.clone().count() as u64, place)?;
        starts.into_iter().try_for_each(|start| {
            self.emitter.emit(Payload::Range { file: Arc::clone(file), origin, start }, false)
        })?;
        Ok(true)
    }
}
