//! Opens a source, and peels its layers off until documents are left.

mod archive;
mod bzip2;
mod compression;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::sync::Arc;

use self::compression::Compression;
use super::block::{BLOCK_SIZE, Content, Marker};
use super::cut::{self, TextCutter};
use super::detect::{self, HEAD_SIZE, Syntax};
use super::emitter::{Emitter, Halt, Helpers};
use super::request::{Reading, Request};
use super::turtle::Context;
use super::{Source, jsonld, rdfxml};
use crate::error::{Error, Result};
use crate::options::Format;
use crate::runtime::limits::Limits;
use crate::runtime::progress::Progress;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// Layers of compression and archives within each other.
const MOST_LAYERS: usize = 8;
const RDF_ENDINGS: [&str; 11] =
    ["nt", "nq", "ntriples", "nquads", "ttl", "trig", "n3", "rdf", "rdfs", "owl", "jsonld"];
const PACKED_ENDINGS: [&str; 10] =
    ["gz", "tgz", "bz2", "tbz2", "xz", "txz", "zst", "zstd", "zip", "tar"];

/// Counts the bytes of a source as they are read.
struct Metered<'a>(&'a File, &'a dyn Progress);

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.advance(count as u64))
    }
}

impl io::Seek for Metered<'_> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

/// A file, or a member of an archive.
#[derive(Clone)]
struct Place {
    name: String,
    url: String,
    /// The user named it.
    named: bool,
    layers: usize,
    /// Something has been peeled off it.
    unpacked: bool,
}

impl Place {
    /// Whether it should be RDF, so that anything else is an error and not a stray. The name never
    /// decides what a file is, only how much it matters if it is not RDF.
    fn promises_rdf(&self) -> bool {
        let file = self.name.rsplit('/').next().unwrap_or_default().to_lowercase();
        let ending = file
            .rsplit('.')
            .take(file.matches('.').count())
            .find(|ending| !PACKED_ENDINGS.contains(ending));
        let by_name =
            ending.is_some_and(|ending| RDF_ENDINGS.contains(&ending)) || self.lacks_packing();
        self.named || by_name && !file.starts_with("._")
    }

    fn lacks_packing(&self) -> bool {
        let ending = self.name.rsplit_once('.').map(|(_, ending)| ending.to_lowercase());
        !self.unpacked && ending.is_some_and(|ending| PACKED_ENDINGS.contains(&ending.as_str()))
    }
}

struct Unpacker<'a> {
    reading: &'a Reading<'a>,
    emitter: &'a mut dyn Emitter,
}

pub(super) fn source(
    request: &Request<'_>,
    reading: &Reading<'_>,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let source = request.source;
    let file = Arc::new(source.open()?);
    let place = Place {
        name: source.name.clone(),
        url: source.url(),
        named: source.named,
        layers: 0,
        unpacked: false,
    };
    let mut head = Vec::new();
    let complete = cut::fill(&mut &*file, &mut head, HEAD_SIZE)?;
    let mut unpacker = Unpacker { reading, emitter };
    let plain =
        Compression::of(&head).is_none() && !archive::is_archive(&head) && utf16(&head).is_none();
    let origin = if head.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
    let divisible = source.size.filter(|_| plain && !complete && !request.in_order);
    match divisible.filter(|_| unpacker.syntax(&head[origin..], false, &place) == Ok(Syntax::Lines))
    {
        Some(size) => {
            let starts = (origin as u64..size).step_by(BLOCK_SIZE);
            unpacker.emitter.divide(starts.clone().count() as u64 + 2);
            unpacker.emitter.begin_document(&place.name, &place.url)?;
            for start in starts {
                unpacker.emitter.emit(
                    Content::Range { file: Arc::clone(&file), origin: origin as u64, start },
                    false,
                )?;
            }
        }
        None if !request.owned => return Ok(()),
        None if archive::is_zip(&head) && source.size.is_some() => {
            unpacker.zip(Metered(&file, reading.progress), &place)?
        }
        None => {
            reading.progress.advance(head.len() as u64);
            unpacker.peel(&mut head.chain(Metered(&file, reading.progress)), &place)?;
        }
    }
    unpacker.emitter.mark(Marker::End)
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

fn transcoded(input: impl Read, encoding: &'static encoding_rs::Encoding) -> impl Read {
    encoding_rs_io::DecodeReaderBytesBuilder::new()
        .encoding(Some(encoding))
        .strip_bom(true)
        .build(input)
}

/// The text of a source that is not RDF, decompressed and without a byte-order mark.
pub(crate) fn open_text(source: &Source, limits: Limits) -> Result<impl Read + use<>> {
    let (mut file, mut head) = (source.open()?, Vec::new());
    let failed = |error| Error::input(&source.name, error);
    cut::fill(&mut file, &mut head, 16).map_err(failed)?;
    let (compression, input) = (Compression::of(&head), Cursor::new(head).chain(file));
    let input = match compression {
        Some(compression) => compression.decoder(input, limits, Helpers::none()).map_err(failed)?,
        None => Box::new(input),
    };
    Ok(encoding_rs_io::DecodeReaderBytesBuilder::new()
        .utf8_passthru(true)
        .strip_bom(true)
        .build(input))
}

impl Unpacker<'_> {
    /// Reads whatever `input` turns out to be. A failure to read gets the innermost name.
    fn peel(&mut self, input: &mut dyn Read, place: &Place) -> Result<(), Halt> {
        match self.peel_layer(input, place) {
            Err(Halt::Io(error)) => Err(Error::input(&place.name, error).into()),
            outcome => outcome,
        }
    }

    fn peel_layer(&mut self, input: &mut dyn Read, place: &Place) -> Result<(), Halt> {
        if place.layers > MOST_LAYERS {
            let message = format!(
                "it is packed in more than the limit of {MOST_LAYERS} layers; unpack it first"
            );
            return Err(Error::input(&place.name, message).into());
        }
        let mut head = Vec::new();
        let complete = cut::fill(input, &mut head, HEAD_SIZE)?;
        let inner = Place { layers: place.layers + 1, unpacked: true, ..place.clone() };
        if let Some(compression) = Compression::of(&head) {
            let helpers = self.emitter.helpers();
            self.peel(
                &mut compression.decoder(head.chain(input), self.reading.limits, helpers)?,
                &inner,
            )
        } else if archive::is_archive(&head) {
            self.archive(archive::is_zip(&head), &mut head.chain(input), place)
        } else if let Some(encoding) = utf16(&head) {
            let (mut text, mut head) = (transcoded(head.chain(input), encoding), Vec::new());
            let complete = cut::fill(&mut text, &mut head, HEAD_SIZE)?;
            self.document(&head, complete, true, &mut text, place)
        } else {
            self.document(
                head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&head),
                complete,
                false,
                input,
                place,
            )
        }
    }

    fn syntax(&self, head: &[u8], complete: bool, place: &Place) -> Result<Syntax, &'static str> {
        let promised = place.promises_rdf();
        let demanded = self.reading.options.format.map(|format| match format {
            Format::NTriples | Format::NQuads => Syntax::Lines,
            Format::Turtle | Format::TriG => Syntax::Turtle,
            Format::RdfXml => Syntax::RdfXml,
            Format::JsonLd => Syntax::JsonLd,
        });
        match demanded {
            _ if head.is_empty() && promised && place.lacks_packing() => Err("an empty file"),
            Some(syntax) if promised => Ok(syntax),
            _ => detect::syntax(head, complete, promised).map(|syntax| demanded.unwrap_or(syntax)),
        }
    }

    fn document(
        &mut self,
        head: &[u8],
        complete: bool,
        decoded: bool,
        rest: &mut dyn Read,
        place: &Place,
    ) -> Result<(), Halt> {
        let syntax = match self.syntax(head, complete, place) {
            Ok(syntax) => syntax,
            Err(what) if place.promises_rdf() => {
                // If the layers around it are damaged, that is the cause.
                io::copy(
                    &mut rest.take(if place.unpacked { 16 << 20 } else { 0 }),
                    &mut io::sink(),
                )?;
                let message = format!(
                    "expected RDF, and found {what}; fetch the file again, or name its syntax with --format"
                );
                return Err(Error::input(&place.name, message).into());
            }
            Err(what) => {
                return self.emitter.mark(Marker::PassedOver {
                    name: place.name.clone(),
                    reason: what.to_owned(),
                });
            }
        };
        self.emitter.begin_document(&place.name, &place.url)?;
        let (options, mut input) = (self.reading.options, head.chain(rest));
        let base = options.base.as_deref().unwrap_or(&place.url);
        let mut cutter = match syntax {
            Syntax::Lines => TextCutter::Lines {
                then_turtle: options.format.is_none().then(|| Context::new(base, true)),
            },
            Syntax::Turtle => TextCutter::Turtle(Context::new(base, false)),
            Syntax::JsonLd => return jsonld::cut(&mut input, self.reading.store, self.emitter),
            Syntax::RdfXml => {
                let mut input: Box<dyn Read> =
                    match rdfxml::declared_encoding(head).filter(|_| !decoded) {
                        Some(encoding) => Box::new(transcoded(input, encoding)),
                        None => Box::new(input),
                    };
                return rdfxml::read(&mut input, &place.name, base, options.strict, self.emitter);
            }
        };
        cut::stream(&mut input, &mut cutter, self.emitter)
    }
}
