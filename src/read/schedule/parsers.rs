//! Hands a block to the parser of its syntax.

use super::emitter::{Oversize, Shared};
use super::request::Reading;
use crate::error::{Error, Result};
use crate::read::block::{BLOCK_SIZE, BlockReport, Document, Payload};
use crate::read::lines::scan::Marks;
use crate::read::statement::Sink;
use crate::read::text::mend;
use crate::read::{cut, hdt, jsonld, lines, rdfxml, turtle};
use crate::runtime::parallel::lock;

/// What a thread keeps from block to block.
pub(in crate::read) struct Parsers<'a> {
    reading: &'a Reading<'a>,
    shared: &'a Shared,
    marks: Marks,
    range: Vec<u8>,
}

impl<'a> Parsers<'a> {
    pub fn new(reading: &'a Reading<'a>, shared: &'a Shared) -> Self {
        Self { reading, shared, marks: Marks::default(), range: Vec::new() }
    }

    pub fn parse(
        &mut self,
        content: Payload,
        document: &Document,
        sink: &mut impl Sink,
        report: &mut BlockReport,
    ) -> Result<()> {
        let (shared, strict) = (self.shared, document.strict);
        match content {
            Payload::Range { file, origin, start } => {
                let mut oversize = Oversize::default();
                let loaded = cut::load_range(&file, origin, start, &mut self.range, |len| {
                    oversize.admit(len, shared)
                });
                match loaded.map_err(|error| Error::input(&document.name, error))? {
                    Ok(range) => {
                        self.reading.progress.advance(range.len() as u64);
                        let text = mend::decode(&self.range[range], strict, report);
                        lines::parse(&text, document, &mut self.marks, sink, report);
                    }
                    Err((line, reason)) => report.refuse(line as u64, &reason),
                }
                if oversize.is_held() {
                    (self.range, self.marks) = Default::default();
                }
            }
            Payload::Lines(bytes) => {
                lines::parse(
                    &mend::decode(&bytes, strict, report),
                    document,
                    &mut self.marks,
                    sink,
                    report,
                );
                self.recycle(bytes);
            }
            Payload::Turtle { text, start, context, last } => {
                turtle::parse(
                    &mend::decode(&text[start..], strict, report),
                    context,
                    last,
                    document,
                    &mut self.marks,
                    sink,
                    report,
                );
                self.recycle(text);
            }
            Payload::Xml { text, context, last } => {
                rdfxml::parse(
                    &mend::decode(&text, strict, report),
                    &context,
                    last,
                    document,
                    sink,
                    report,
                );
                self.recycle(text);
            }
            Payload::JsonLd(text, contexts) => {
                let text = mend::decode(&text, strict, report);
                jsonld::parse(&text, document, &contexts, sink, report);
                contexts.record_files(self.reading.store)?;
            }
            Payload::Hdt(slice) => {
                hdt::parse(&slice, self.reading.options, sink, report);
                self.reading.progress.advance(slice.bytes());
                self.reading.store.release_behind(8 * slice.bytes() as usize);
            }
            Payload::Refusal(reason) => report.refuse(0, &reason),
        }
        Ok(())
    }

    fn recycle(&mut self, mut buffer: Vec<u8>) {
        let mut buffers = lock(&self.shared.buffers);
        if buffer.capacity() > 2 * BLOCK_SIZE {
            self.marks = Marks::default();
        } else if buffers.len() < 2 * self.shared.limits.threads {
            buffer.clear();
            buffers.push(buffer);
        }
    }
}
