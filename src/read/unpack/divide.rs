//! Reads the kinds of file that threads can read side by side, and not only from start to end.
//!
//! | file | its parts |
//! |---|---|
//! | HDT | slices of its triples |
//! | compressed N-Triples or N-Quads | splits: byte ranges that are decoded by themselves |
//! | plain N-Triples or N-Quads | byte ranges |
//! | plain Turtle or TriG | chunks that any thread reads and searches, and one thread cuts |
//!
//! The parts of the first three are also divided among the processes of a cluster job.

use std::fs::File;
use std::sync::Arc;

use super::encoding::detect_utf16;
use super::tar::is_tar;
use super::unpacker::Unpacker;
use super::zip::is_zip;
use crate::read::block::BLOCK_SIZE;
use crate::read::compression::format::Compression;
use crate::read::compression::splits::CompressedFile;
use crate::read::detect::{HEAD_SIZE, Head, Syntax};
use crate::read::hdt::{self, HdtFile};
use crate::read::input::file_at::FileAt;
use crate::read::input::fill::fill;
use crate::read::input::location::Location;
use crate::read::lines::byte_range::ByteRange;
use crate::read::payload::Payload;
use crate::read::schedule::halt::Halt;
use crate::read::schedule::helpers::Helpers;
use crate::read::text::BYTE_ORDER_MARK;
use crate::read::turtle::{self, Context};
use crate::runtime::limits::Limits;

/// Beside its parts, a file emits two [markers](crate::read::block::Marker), for the start of its
/// document and for its end. They are numbered as the parts are.
const MARKER_BLOCKS: u64 = 2;

/// A regular file that is at least as long as its head.
pub(super) struct LargeFile<'a> {
    pub file: &'a Arc<File>,
    pub size: u64,
    /// The first [`HEAD_SIZE`] bytes.
    pub head: &'a [u8],
    pub location: &'a Location,
    /// Whether this process does the work on the file that is not divided among the processes.
    pub is_owner: bool,
}

impl Unpacker<'_, '_> {
    /// Reads this process's share of a file if the file is of such a kind. Returns whether it is.
    pub fn try_divide(&mut self, input: &LargeFile<'_>) -> Result<bool, Halt> {
        let &LargeFile { file, size, head, location, is_owner } = input;
        if head.starts_with(hdt::MAGIC) && !hdt::is_index(head) {
            self.divide_hdt(input)?;
            return Ok(true);
        }
        if let Some(compression) = Compression::of(head) {
            let compressed = CompressedFile { file: Arc::clone(file), size, compression };
            let is_divided = self.holds_divisible_lines(&compressed, location)?;
            if is_divided {
                self.divide_compressed_lines(&compressed, location)?;
            }
            return Ok(is_divided);
        }
        let text_start =
            if head.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() as u64 } else { 0 };
        match self.plain_syntax(head, location) {
            Some(Syntax::Lines) if self.may_assume_lines => {
                self.divide_plain_lines(input, text_start)?;
            }
            Some(Syntax::Turtle) if is_owner && size > BLOCK_SIZE as u64 => {
                self.begin_document(location)?;
                let context = Context::new(self.base(location), false);
                let progress = self.reading.progress;
                turtle::cut_file(file, text_start..size, context, progress, self.emitter)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The syntax of the long text that starts with `head`, unless it needs unpacking or is not
    /// RDF.
    fn plain_syntax(&self, head: &[u8], location: &Location) -> Option<Syntax> {
        let needs_unpacking = Compression::of(head).is_some()
            || is_zip(head)
            || is_tar(head)
            || detect_utf16(head).is_some();
        if needs_unpacking {
            return None;
        }
        let bytes = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head);
        self.syntax(Head { bytes, is_complete: false }, location).ok()
    }

    fn begin_divided_document(&mut self, parts: usize, location: &Location) -> Result<(), Halt> {
        self.emitter.divide(parts as u64 + MARKER_BLOCKS);
        self.begin_document(location)
    }

    fn divide_hdt(&mut self, input: &LargeFile<'_>) -> Result<(), Halt> {
        let reading = self.reading;
        hdt::check_head(input.head)?;
        let copy = hdt::stable_copy(input.file, input.size, &input.location.source, reading)?;
        let hdt_file = HdtFile::open(Box::new(reading.store.map(&copy)?))?;
        // If damage ends the job, one process that finds it is enough. If the job keeps going, all
        // processes must agree on whether the file is read.
        if input.is_owner || reading.options.keep_going {
            hdt_file.verify(reading.store)?;
        }
        let mut slices = hdt_file.slices();
        self.begin_divided_document(slices.len(), input.location)?;
        slices.try_for_each(|slice| self.emitter.emit(Payload::Hdt(slice), false))
    }

    fn holds_divisible_lines(
        &self,
        compressed: &CompressedFile,
        location: &Location,
    ) -> Result<bool, Halt> {
        let keeps_work = self.reading.options.work.is_some();
        if !self.may_assume_lines || !compressed.is_divisible(keeps_work)? {
            return Ok(false);
        }
        let limits = Limits { threads: 1, ..self.reading.limits };
        let input = FileAt::new(&compressed.file, 0);
        let mut decoder = compressed.compression.decoder(input, limits, Helpers::none())?;
        let mut head = Vec::new();
        let is_short = fill(&mut decoder, &mut head, HEAD_SIZE)?;
        // Splits find the ends of lines by LF alone.
        Ok(!is_short
            && head.contains(&b'\n')
            && self.plain_syntax(&head, &location.decompressed()) == Some(Syntax::Lines))
    }

    fn divide_compressed_lines(
        &mut self,
        compressed: &CompressedFile,
        location: &Location,
    ) -> Result<(), Halt> {
        self.emitter.assume_independent_lines();
        self.begin_divided_document(compressed.splits().count(), location)?;
        for split in compressed.splits() {
            let compressed = compressed.clone();
            self.emitter.delegate(Box::new(move |reading, emitter| {
                compressed.read_split(split, reading, emitter)
            }))?;
        }
        Ok(())
    }

    fn divide_plain_lines(&mut self, input: &LargeFile<'_>, text_start: u64) -> Result<(), Halt> {
        let starts = (text_start..input.size).step_by(BLOCK_SIZE);
        self.emitter.assume_independent_lines();
        self.begin_divided_document(starts.clone().count(), input.location)?;
        for start in starts {
            let range = ByteRange { file: Arc::clone(input.file), text_start, start };
            self.emitter.emit(Payload::Range(range), false)?;
        }
        Ok(())
    }
}
