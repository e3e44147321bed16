//! Takes one unpacked document, finds its syntax, and hands it to the cutter of that syntax.
//!
//! The cutter emits *blocks*, the parts of the document that threads parse side by side. A file
//! that is not RDF is an error if it was expected to be RDF, and is else passed over.

use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::Arc;

use super::encoding::transcoded;
use super::unpacker::Unpacker;
use crate::error::Error;
use crate::options::Format;
use crate::read::block::Marker;
use crate::read::cut::{cut_stream, emit_block};
use crate::read::detect::{self, Detection, HEAD_SIZE, Head, Syntax};
use crate::read::hdt::{self, HdtFile};
use crate::read::input::fill::fill;
use crate::read::input::location::Location;
use crate::read::jsonld::{self, ContextLoader};
use crate::read::lines::cut::LineCutter;
use crate::read::payload::Payload;
use crate::read::rdfxml::{self, XmlCutter};
use crate::read::schedule::halt::Halt;
use crate::read::schedule::shared::OversizePermit;
use crate::read::turtle::{Context, TurtleCutter};

/// So much more is decompressed of a file that is not RDF, to see whether it is damaged.
const DAMAGE_CHECK_SIZE: u64 = 16 << 20;

/// The bytes of a document, of which the first have been read.
pub(super) struct TextStream<'a> {
    pub head: Head<'a>,
    /// What follows the head.
    pub tail: &'a mut dyn Read,
    /// The first bytes have settled the encoding, so an XML declaration of it is ignored.
    pub is_encoding_known: bool,
}

impl Unpacker<'_, '_> {
    pub fn read_document(&mut self, text: TextStream<'_>, location: &Location) -> Result<(), Halt> {
        let syntax = match self.syntax(text.head, location) {
            Ok(syntax) => syntax,
            Err(description) => return self.handle_non_rdf(description, text.tail, location),
        };
        // What starts as N-Triples may go on as Turtle. Checking each line for that would be much
        // of this thread's serial work. So for a file that can be read again, the check is left to
        // the parsers.
        let assumes_lines = self.may_assume_lines
            && syntax == Syntax::Lines
            && !location.is_member
            && !text.head.is_complete;
        if assumes_lines {
            self.emitter.assume_independent_lines();
        }
        self.begin_document(location)?;
        let reading = self.reading;
        let head = text.head.bytes;
        let mut input = head.chain(text.tail);
        match syntax {
            Syntax::Lines => {
                let watches_for_turtle = reading.options.format.is_none() && !assumes_lines;
                let turtle = watches_for_turtle
                    .then(|| TurtleCutter::new(Context::new(self.base(location), true)));
                cut_stream(&mut input, &mut LineCutter::new(turtle), self.emitter)
            }
            Syntax::Turtle => {
                let mut cutter = TurtleCutter::new(Context::new(self.base(location), false));
                cut_stream(&mut input, &mut cutter, self.emitter)
            }
            Syntax::JsonLd => {
                let archived = Arc::clone(&self.emitter.shared().archived_contexts);
                let loader = Arc::new(ContextLoader::new(location, reading, archived));
                jsonld::cut(&mut input, loader, reading.options.strict, reading.store, self.emitter)
            }
            Syntax::RdfXml if text.is_encoding_known => {
                cut_stream(&mut input, &mut XmlCutter::new(head), self.emitter)
            }
            Syntax::RdfXml => self.cut_xml_in_declared_encoding(&mut input, head),
            Syntax::Hdt => self.cut_hdt_stream(&mut input),
        }
    }

    /// The syntax of a document: the one that the user demands, or else the one that it shows.
    pub fn syntax(&self, head: Head<'_>, location: &Location) -> Detection {
        if hdt::is_index(head.bytes) {
            return Err(hdt::INDEX);
        }
        let expects_rdf = location.expects_rdf();
        if head.bytes.is_empty() && expects_rdf && location.lacks_named_packing() {
            return Err("an empty file");
        }
        let demanded = self.reading.options.format.map(|format| match format {
            Format::NTriples | Format::NQuads => Syntax::Lines,
            Format::Turtle | Format::TriG => Syntax::Turtle,
            Format::RdfXml => Syntax::RdfXml,
            Format::JsonLd => Syntax::JsonLd,
            Format::Hdt => Syntax::Hdt,
        });
        match demanded {
            Some(syntax) if expects_rdf => Ok(syntax),
            // A README in a folder is passed over even if a syntax is demanded.
            _ => detect::syntax(head, expects_rdf).map(|detected| demanded.unwrap_or(detected)),
        }
    }

    /// Fails for a file that is not RDF, or passes over it. `description` says what it is.
    fn handle_non_rdf(
        &mut self,
        description: &str,
        tail: &mut dyn Read,
        location: &Location,
    ) -> Result<(), Halt> {
        // A shell pattern such as `dump.hdt*` names the index too, so that is never an error.
        if !location.expects_rdf() || description == hdt::INDEX {
            let name = location.name.clone();
            return self.emitter.mark(Marker::PassedOver { name, reason: description.to_owned() });
        }
        if location.is_decompressed {
            // If the compressed data is damaged, that is the cause to report.
            io::copy(&mut tail.take(DAMAGE_CHECK_SIZE), &mut io::sink())?;
        }
        let message = format!(
            "expected RDF, and found {description}; fetch the file again, or name its syntax \
             with {}",
            self.reading.options.option_name("format")
        );
        Err(io::Error::other(message).into())
    }

    /// `input` is the whole document, and `head` is its start.
    fn cut_xml_in_declared_encoding(
        &mut self,
        input: &mut dyn Read,
        head: &[u8],
    ) -> Result<(), Halt> {
        match rdfxml::declared_encoding(head) {
            Ok(Some(encoding)) => {
                let (head, _) = encoding.decode_without_bom_handling(head);
                let mut cutter = XmlCutter::new(head.as_bytes());
                cut_stream(&mut transcoded(input, encoding), &mut cutter, self.emitter)
            }
            Ok(None) => cut_stream(input, &mut XmlCutter::new(head), self.emitter),
            Err(reason) => {
                emit_block(Payload::Refusal(reason), &OversizePermit::default(), self.emitter)
            }
        }
    }

    fn cut_hdt_stream(&mut self, input: &mut dyn Read) -> Result<(), Halt> {
        let store = self.reading.store;
        let copy = self.copy_to_scratch_file(input)?;
        let file = HdtFile::open(Box::new(store.map(&copy)?))?;
        file.verify(store)?;
        file.slices().try_for_each(|slice| self.emitter.emit(Payload::Hdt(slice), false))
    }

    /// Copies a stream into a nameless file in the work directory, for a format that needs to seek.
    pub fn copy_to_scratch_file(&self, input: &mut dyn Read) -> Result<Arc<File>, Halt> {
        let folder = self.reading.store.path();
        let mut copy = tempfile::tempfile_in(folder).map_err(Error::io("write in", folder))?;
        let mut chunk = Vec::new();
        loop {
            chunk.clear();
            let is_last = fill(input, &mut chunk, HEAD_SIZE)?;
            copy.write_all(&chunk).map_err(Error::io("write in", folder))?;
            if is_last {
                return Ok(copy.into());
            }
        }
    }
}
