//! Peels the layers off a stream until documents are left, and cuts those.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use super::zip::{Zip, is_zip};
use super::{BYTE_ORDER_MARK, Place, tar, utf16};
use crate::error::Error;
use crate::options::Format;
use crate::read::block::{Marker, Payload};
use crate::read::compression::format::Compression;
use crate::read::cut;
use crate::read::cut::TextCutter;
use crate::read::detect;
use crate::read::detect::{HEAD_SIZE, Syntax};
use crate::read::jsonld;
use crate::read::jsonld::Contexts;
use crate::read::schedule::emitter::{Emitter, Halt, Oversize};
use crate::read::turtle::Context;
use crate::read::{Reading, SplitBoundary, hdt, rdfxml};

/// Layers of compression and archives within each other.
const MOST_LAYERS: usize = 8;
/// A member up to this size is a task for any thread. A larger one is cut into blocks for all.
const SMALL_MEMBER: u64 = 512 << 10;

pub(super) struct Unpacker<'a, 'r> {
    pub reading: &'a Reading<'r>,
    pub emitter: &'a mut dyn Emitter,
    /// Whether the source could be read again, should its lines prove to depend on each other.
    pub may_trust: bool,
}

fn transcoded(input: impl Read, encoding: &'static encoding_rs::Encoding) -> impl Read {
    encoding_rs_io::DecodeReaderBytesBuilder::new()
        .encoding(Some(encoding))
        .strip_bom(true)
        .build(input)
}

impl Unpacker<'_, '_> {
    /// Gives a failure the name of its file and, if the job is to go on, makes a marker of it.
    pub fn settle(&mut self, outcome: Result<(), Halt>, place: &Place) -> Result<(), Halt> {
        let keeps_going = self.reading.options.keep_going;
        match outcome {
            Err(Halt::Io(error)) if keeps_going => self
                .emitter
                .mark(Marker::Failed { name: place.name.clone(), reason: error.to_string() }),
            Err(Halt::Io(error)) => Err(Error::input(&place.name, error).into()),
            Err(Halt::Refused) if keeps_going => Ok(()),
            outcome => outcome,
        }
    }

    /// Reads whatever `input` turns out to be.
    pub fn peel(&mut self, input: &mut dyn Read, place: &Place) -> Result<(), Halt> {
        if place.layers > MOST_LAYERS {
            return Err(io::Error::other(format!(
                "it is packed in more than the limit of {MOST_LAYERS} layers; unpack it first"
            ))
            .into());
        }
        let mut head = Vec::new();
        let complete = cut::fill(input, &mut head, HEAD_SIZE)?;
        if let Some(compression) = Compression::of(&head) {
            let helpers = self.emitter.helpers();
            self.peel(
                &mut compression.decoder(head.chain(input), self.reading.limits, helpers)?,
                &place.inner(),
            )
        } else if is_zip(&head) {
            // Its table of contents is at its end.
            let copy = self.copy(&mut head.chain(input))?;
            self.zip(&copy, place)
        } else if tar::is_tar(&head) {
            tar::walk(&mut head.chain(input), |path, size, member| {
                self.tar_member(member, size, place.member(path))
            })
        } else if let Some(encoding) = utf16(&head) {
            let (mut text, mut head) = (transcoded(head.chain(input), encoding), Vec::new());
            let complete = cut::fill(&mut text, &mut head, HEAD_SIZE)?;
            self.document((&head, complete), true, &mut text, place)
        } else {
            self.document(
                (head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&head), complete),
                head.starts_with(BYTE_ORDER_MARK),
                input,
                place,
            )
        }
    }

    /// Puts a stream in a scratch file.
    fn copy(&self, input: &mut dyn Read) -> Result<Arc<File>, Halt> {
        let (scratch, mut chunk) = (self.reading.store.path(), Vec::new());
        let mut copy = tempfile::tempfile_in(scratch).map_err(Error::io("write in", scratch))?;
        loop {
            chunk.clear();
            let last = cut::fill(input, &mut chunk, HEAD_SIZE)?;
            io::Write::write_all(&mut copy, &chunk).map_err(Error::io("write in", scratch))?;
            if last {
                return Ok(copy.into());
            }
        }
    }

    /// Reads a member, on any thread if it is `small`.
    fn member(
        &mut self,
        place: Place,
        small: bool,
        read: impl FnOnce(&mut Unpacker<'_, '_>, &Place) -> Result<(), Halt> + Send + 'static,
    ) -> Result<(), Halt> {
        let task = move |reading: &Reading<'_>, emitter: &mut dyn Emitter| {
            let mut unpacker = Unpacker { reading, emitter, may_trust: false };
            let outcome = read(&mut unpacker, &place);
            unpacker.settle(outcome, &place).map(|()| SplitBoundary::default())
        };
        if small {
            self.emitter.delegate(Box::new(task))
        } else {
            task(self.reading, self.emitter).map(drop)
        }
    }

    fn tar_member(&mut self, input: &mut dyn Read, size: u64, place: Place) -> Result<(), Halt> {
        if size > SMALL_MEMBER {
            let outcome = self.peel(input, &place);
            return self.settle(outcome, &place);
        }
        let mut bytes = Vec::new();
        match cut::fill(input, &mut bytes, size as usize) {
            Ok(_) => self
                .member(place, true, move |unpacker, place| unpacker.peel(&mut &bytes[..], place)),
            Err(error) => self.settle(Err(error.into()), &place),
        }
    }

    pub fn zip(&mut self, file: &Arc<File>, place: &Place) -> Result<(), Halt> {
        let zip = Zip::open(file)?;
        for member in zip.members() {
            let (member, mut zip) = (member?, zip.clone());
            self.reading.progress.advance(if place.layers == 0 && place.source.size.is_some() {
                member.packed_size
            } else {
                0
            });
            self.member(
                place.member(&member.path),
                member.size <= SMALL_MEMBER,
                move |unpacker, place| {
                    let mut input = zip.reader(&member)?;
                    unpacker.peel(&mut input, place)?;
                    // Damage can make a member look like a stray, and its checksum is at its end.
                    Ok(io::copy(&mut input, &mut io::sink()).map(drop)?)
                },
            )?;
        }
        Ok(())
    }

    pub fn syntax(
        &self,
        head: &[u8],
        complete: bool,
        place: &Place,
    ) -> Result<Syntax, &'static str> {
        let promised = place.promises_rdf();
        let demanded = self.reading.options.format.map(|format| match format {
            Format::NTriples | Format::NQuads => Syntax::Lines,
            Format::Turtle | Format::TriG => Syntax::Turtle,
            Format::RdfXml => Syntax::RdfXml,
            Format::JsonLd => Syntax::JsonLd,
            Format::Hdt => Syntax::Hdt,
        });
        match demanded {
            _ if hdt::is_index(head) => Err(hdt::INDEX),
            _ if head.is_empty() && promised && place.lacks_packing() => Err("an empty file"),
            Some(syntax) if promised => Ok(syntax),
            _ => detect::syntax(head, complete, promised).map(|syntax| demanded.unwrap_or(syntax)),
        }
    }

    /// `head` is the start of the text, and perhaps all of it. If it is `decoded`, its first
    /// bytes have settled its encoding, whatever it declares.
    fn document(
        &mut self,
        (head, complete): (&[u8], bool),
        decoded: bool,
        rest: &mut dyn Read,
        place: &Place,
    ) -> Result<(), Halt> {
        let syntax = match self.syntax(head, complete, place) {
            Ok(syntax) => syntax,
            // A shell pattern such as `dump.hdt*` names the index too.
            Err(what) if place.promises_rdf() && what != hdt::INDEX => {
                // If the layers around it are damaged, that is the cause.
                io::copy(
                    &mut rest.take(if place.unpacked { 16 << 20 } else { 0 }),
                    &mut io::sink(),
                )?;
                let message = format!(
                    "expected RDF, and found {what}; fetch the file again, or name its syntax with {}",
                    self.reading.options.option_name("format")
                );
                return Err(io::Error::other(message).into());
            }
            Err(what) => {
                return self.emitter.mark(Marker::PassedOver {
                    name: place.name.clone(),
                    reason: what.to_owned(),
                });
            }
        };
        // Looking for a turn to Turtle would be much of what this thread has to do alone.
        let trusts = self.may_trust && syntax == Syntax::Lines && !place.is_member && !complete;
        if trusts {
            self.emitter.trust();
        }
        self.emitter.begin_document(&place.name, &place.url)?;
        let (options, mut input) = (self.reading.options, head.chain(rest));
        let base = options.base.as_deref().unwrap_or(&place.url);
        match syntax {
            Syntax::Lines => {
                let then_turtle =
                    (options.format.is_none() && !trusts).then(|| Context::new(base, true));
                cut::stream(&mut input, &mut TextCutter::Lines { then_turtle }, self.emitter)
            }
            Syntax::Turtle => cut::stream(
                &mut input,
                &mut TextCutter::Turtle(Context::new(base, false)),
                self.emitter,
            ),
            Syntax::JsonLd => {
                let contexts = Contexts::new(place, self.reading, self.emitter.shared());
                jsonld::cut(
                    &mut input,
                    (contexts.into(), options.strict),
                    self.reading.store,
                    self.emitter,
                )
            }
            Syntax::RdfXml => {
                match if decoded { Ok(None) } else { rdfxml::declared_encoding(head) } {
                    Ok(Some(encoding)) => {
                        let (head, _) = encoding.decode_without_bom_handling(head);
                        let mut cutter = rdfxml::XmlCutter::new(head.as_bytes());
                        cut::stream(&mut transcoded(input, encoding), &mut cutter, self.emitter)
                    }
                    Ok(None) => {
                        cut::stream(&mut input, &mut rdfxml::XmlCutter::new(head), self.emitter)
                    }
                    Err(reason) => {
                        cut::hand_on(Payload::Refusal(reason), &Oversize::default(), self.emitter)
                    }
                }
            }
            Syntax::Hdt => {
                let (store, copy) = (self.reading.store, self.copy(&mut input)?);
                let file = hdt::File::open(Box::new(store.map(&copy)?))?;
                file.verify(store)?;
                file.slices().try_for_each(|slice| self.emitter.emit(Payload::Hdt(slice), false))
            }
        }
    }
}
