//! Opens a source, and peels its layers off until a document is left.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::sync::Arc;

use super::block::{BLOCK_SIZE, Content, Marker};
use super::cut::{self, TextCutter};
use super::detect::{self, HEAD_SIZE, Syntax};
use super::schedule::{Emitter, Halt, Reading, Request};
use super::turtle::Context;
use crate::error::Error;
use crate::options::Format;
use crate::runtime::progress::Progress;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// Counts the bytes of a source as they are read.
struct Metered<'a>(&'a File, &'a dyn Progress);

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.advance(count as u64))
    }
}

pub(super) fn source(
    request: &Request<'_>,
    reading: &Reading<'_>,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let source = request.source;
    let file = Arc::new(source.open()?);
    let mut input: Box<dyn Read> = Box::new(Metered(&file, reading.progress));
    let mut head = Vec::new();
    let mut complete = cut::fill(&mut input, &mut head, HEAD_SIZE)?;
    let mut size = source.size.filter(|_| !request.in_order && !complete);
    if head.starts_with(b"\x1f\x8b") {
        input = Box::new(flate2::read::MultiGzDecoder::new(
            Cursor::new(std::mem::take(&mut head)).chain(input),
        ));
        complete = cut::fill(&mut input, &mut head, HEAD_SIZE)?;
        size = None;
    }
    let origin = if head.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
    let syntax = match reading.options.format {
        Some(Format::NTriples | Format::NQuads) => Syntax::Lines,
        Some(_) => Syntax::Turtle,
        None => detect::syntax(&head[origin..], complete, true)
            .map_err(|what| Error::input(&source.name, what))?,
    };
    let url = source.url();
    if let (Syntax::Lines, Some(size)) = (syntax, size) {
        let starts = (origin as u64..size).step_by(BLOCK_SIZE);
        emitter.divide(starts.clone().count() as u64 + 2);
        emitter.begin_document(&source.name, &url)?;
        for start in starts {
            emitter.emit(
                Content::Range { file: Arc::clone(&file), origin: origin as u64, start },
                false,
            )?;
        }
    } else {
        emitter.begin_document(&source.name, &url)?;
        let base = reading.options.base.as_deref().unwrap_or(&url);
        let mut cutter = match syntax {
            Syntax::Lines => TextCutter::Lines {
                then_turtle: reading.options.format.is_none().then(|| Context::new(base, true)),
            },
            Syntax::Turtle => TextCutter::Turtle(Context::new(base, false)),
        };
        cut::stream(&mut (&head[origin..]).chain(input), &mut cutter, emitter)?;
    }
    emitter.mark(Marker::End)
}
