//! Hands a block (a part of a document that can be parsed alone) to the parser of its syntax.
//!
//! The statements go to a sink, and the counts and problems to the block's report.

use bumpalo::Bump;

use super::request::Reading;
use super::shared::{OversizePermit, Shared};
use crate::error::{Error, Result};
use crate::read::block::{BLOCK_SIZE, BlockReport, Document};
use crate::read::lines::byte_range::{ByteRange, Loaded};
use crate::read::payload::Payload;
use crate::read::statement::Sink;
use crate::read::text::mend;
use crate::read::{hdt, jsonld, lines, rdfxml, turtle};
use crate::runtime::parallel::lock;

/// The scratch space that one thread keeps from block to block.
pub(super) struct Parsers<'a> {
    reading: &'a Reading<'a>,
    shared: &'a Shared,
    range_buffer: Vec<u8>,
    /// A dump of RDF/XML may be millions of small files, each of which starts a parser.
    xml_arena: Bump,
}

impl<'a> Parsers<'a> {
    pub fn new(reading: &'a Reading<'a>, shared: &'a Shared) -> Self {
        Self { reading, shared, range_buffer: Vec::new(), xml_arena: Bump::new() }
    }

    pub fn parse(
        &mut self,
        payload: Payload,
        document: &Document,
        sink: &mut impl Sink,
        report: &mut BlockReport,
    ) -> Result<()> {
        let strict = document.strict;
        match payload {
            Payload::Range(range) => self.parse_range(&range, document, sink, report)?,
            Payload::Lines(bytes) => {
                let text = mend::decode(&bytes, strict, report);
                lines::parse(&text, document, sink, report);
                self.recycle(bytes);
            }
            Payload::Turtle { buffer, start, context, is_last } => {
                let text = mend::decode(&buffer[start..], strict, report);
                turtle::parse(&text, context, is_last, document, sink, report);
                self.recycle(buffer);
            }
            Payload::Xml { text: bytes, context, is_last } => {
                let text = mend::decode(&bytes, strict, report);
                rdfxml::parse(&text, &context, is_last, document, &self.xml_arena, sink, report);
                self.reset_arena();
                self.recycle(bytes);
            }
            Payload::JsonLd(bytes, loader) => {
                let text = mend::decode(&bytes, strict, report);
                jsonld::parse(&text, document, &loader, sink, report);
                loader.record_files(self.reading.store)?;
            }
            Payload::Hdt(slice) => {
                hdt::parse(&slice, self.reading.options, sink, report);
                self.reading.progress.advance(slice.share_of_bytes());
                self.reading.store.release_behind(8 * slice.share_of_bytes() as usize);
            }
            Payload::Refusal(reason) => report.refuse(0, &reason),
        }
        Ok(())
    }

    fn parse_range(
        &mut self,
        range: &ByteRange,
        document: &Document,
        sink: &mut impl Sink,
        report: &mut BlockReport,
    ) -> Result<()> {
        let mut permit = OversizePermit::default();
        let loaded = range.load(&mut self.range_buffer, |len| permit.admit(len, self.shared));
        match loaded.map_err(|error| Error::input(&document.name, error))? {
            Loaded::Lines(in_buffer) => {
                self.reading.progress.advance(in_buffer.len() as u64);
                let text = mend::decode(&self.range_buffer[in_buffer], document.strict, report);
                lines::parse(&text, document, sink, report);
            }
            Loaded::TooLong { line, reason } => report.refuse(line, &reason),
        }
        if permit.is_held() {
            // The permit lets one thread at a time hold a very long line, so the line is freed
            // before the permit is.
            self.range_buffer = Vec::new();
        }
        Ok(())
    }

    /// Empties the arena, and frees it if an oversize block has made it large.
    fn reset_arena(&mut self) {
        self.xml_arena.reset();
        if self.xml_arena.allocated_bytes() > BLOCK_SIZE {
            self.xml_arena = Bump::new();
        }
    }

    /// Keeps a block's buffer for a later block. A large one is freed.
    fn recycle(&mut self, mut buffer: Vec<u8>) {
        let mut spare_buffers = lock(&self.shared.spare_buffers);
        if buffer.capacity() <= 2 * BLOCK_SIZE
            && spare_buffers.len() < 2 * self.shared.limits.threads
        {
            buffer.clear();
            spare_buffers.push(buffer);
        }
    }
}
