//! Divides a compressed file of N-Triples or N-Quads among threads, and among the processes of a
//! cluster job.
//!
//! bzip2 blocks, gzip members and zstd frames are *units* that decode by themselves. A *split* is a
//! byte range of the file, as in Hadoop, and owns the units that start in it. Lines do not end
//! where units do. So a split passes over its text up to the first line end, and reads on into
//! later units up to their first line end.
//!
//! A split finds its first unit by searching for a magic number. That may be data within another
//! unit: in a skippable frame, or stored uncompressed. Then the split fails, or its
//! [`SplitBoundary`] does not fit those of its neighbours, and the file is read again in order.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use memchr::{memchr, memmem};

use super::bzip2;
use super::errors::{explain_within, lacks_memory};
use super::format::Compression;
use super::members::{MemberFormat, Members};
use super::split_boundary::{END_OF_FILE, SplitBoundary};
use super::units::{Concatenated, Units};
use crate::read::cut::cut_stream;
use crate::read::input::file_at::FileAt;
use crate::read::input::fill::fill;
use crate::read::lines::cut::LineCutter;
use crate::read::schedule::emitter::Emitter;
use crate::read::schedule::halt::Halt;
use crate::read::schedule::helpers::Helpers;
use crate::read::schedule::request::Reading;
use crate::read::text::BYTE_ORDER_MARK;

/// A file has about this many splits, unless they would be beyond the two sizes below.
const SPLITS_PER_FILE: u64 = 64;
const SMALLEST_SPLIT: u64 = 256 << 10;
const LARGEST_SPLIT: u64 = 4 << 20;
/// A second member must start in this range of bytes for the file to be worth dividing.
const SECOND_MEMBER_RANGE: Range<u64> = 16..8 << 20;
/// A member that starts this close to the end of the file does not count as a second one.
const IGNORED_TAIL: u64 = 64;
/// Every thread may hold a zstd window of this size.
const WINDOW_LIMIT: usize = 8 << 20;
const BUFFER_SIZE: usize = 64 << 10;
/// So many bytes are decoded to see whether a magic number really starts a member.
const TRIAL_SIZE: u64 = 32 << 10;

/// Which part of its text a split is reading.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// The text up to the first line end, which the split before this one reads.
    SkippingFirstLine,
    /// The units that start in the split.
    Inside,
    /// Later units, up to their first line end.
    FinishingLastLine,
    Done,
}

/// A reader of the lines that belong to one split.
struct SplitLines {
    units: Box<dyn Units>,
    /// Where the split ends, in bits for bzip2 and else in bytes.
    end: u64,
    phase: Phase,
    /// `None` until a unit has been found in the split.
    boundary: Option<SplitBoundary>,
}

impl SplitLines {
    fn start_next_unit(&mut self) -> io::Result<()> {
        let next_unit = self.units.next_unit()?;
        let position = next_unit.unwrap_or(END_OF_FILE);
        if position < self.end {
            self.boundary
                .get_or_insert(SplitBoundary { start: position, ..SplitBoundary::default() });
        } else if self.phase != Phase::FinishingLastLine {
            if let Some(boundary) = &mut self.boundary {
                boundary.end = position;
                boundary.checksums = self.units.checksums();
            }
            // A split without a line end lies within a line that an earlier split reads.
            self.phase =
                if self.phase == Phase::Inside { Phase::FinishingLastLine } else { Phase::Done };
        }
        if next_unit.is_none() {
            self.phase = Phase::Done;
        }
        Ok(())
    }
}

impl Read for SplitLines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.phase != Phase::Done && !buffer.is_empty() {
            let count = self.units.read_unit(buffer)?;
            if count == 0 {
                self.start_next_unit()?;
                continue;
            }
            if self.phase == Phase::Inside {
                return Ok(count);
            }
            let next_line = memchr(b'\n', &buffer[..count]).map(|line_feed| line_feed + 1);
            match (self.phase, next_line) {
                (Phase::SkippingFirstLine, None) => {}
                (Phase::SkippingFirstLine, Some(next_line)) => {
                    self.phase = Phase::Inside;
                    if next_line < count {
                        buffer.copy_within(next_line..count, 0);
                        return Ok(count - next_line);
                    }
                }
                (_, None) => return Ok(count),
                (_, Some(next_line)) => {
                    self.phase = Phase::Done;
                    return Ok(next_line);
                }
            }
        }
        Ok(0)
    }
}

#[derive(Clone)]
pub(in crate::read) struct CompressedFile {
    pub file: Arc<File>,
    pub size: u64,
    pub compression: Compression,
}

impl CompressedFile {
    /// Whether the file has several splits with units in them. A bzip2 split decodes one block more
    /// than it owns, which pays only if the job `keeps_work`, to be resumed or shared.
    pub fn is_divisible(&self, keeps_work: bool) -> io::Result<bool> {
        if self.size <= self.split_size() {
            return Ok(false);
        }
        Ok(match self.compression {
            Compression::Bzip2 => keeps_work,
            Compression::Xz => false,
            Compression::Gzip | Compression::Zstd => {
                let end = SECOND_MEMBER_RANGE.end.min(self.size - IGNORED_TAIL);
                self.find_member(SECOND_MEMBER_RANGE.start..end)?.is_some()
            }
        })
    }

    /// The byte ranges of the splits.
    pub fn splits(&self) -> impl Iterator<Item = Range<u64>> + Clone + use<> {
        let file_size = self.size;
        let split_size = self.split_size();
        let starts = (0..file_size).step_by(split_size as usize);
        starts.map(move |start| start..file_size.min(start + split_size))
    }

    /// Decodes a split, and emits its lines in blocks for the parser, which are not those of bzip2.
    pub fn read_split(
        &self,
        split: Range<u64>,
        reading: &Reading<'_>,
        emitter: &mut dyn Emitter,
    ) -> Result<SplitBoundary, Halt> {
        reading.progress.advance(split.end - split.start);
        let is_first = split.start == 0;
        let Some(mut lines) = self.lines(&split)? else { return Ok(SplitBoundary::default()) };
        let outcome = emit_lines(&mut lines, is_first, emitter);
        // bzip2 stores nothing uncompressed, so a block that decodes is not data within another
        // unit.
        let is_true_start =
            is_first || self.compression == Compression::Bzip2 && lines.boundary.is_some();
        match outcome {
            Ok(()) => Ok(lines.boundary.unwrap_or_default()),
            // Reading from start to end can tell a falsely found unit from damage, and allows a
            // larger window.
            Err(Halt::Io(error)) if !is_true_start || lacks_memory(&error) => {
                Err(emitter.request_ordered_read())
            }
            // Which statements of a damaged file are kept must not depend on how it was divided.
            Err(Halt::Io(_) | Halt::Refused) if reading.options.keep_going => {
                Err(emitter.request_ordered_read())
            }
            Err(Halt::Io(error)) => {
                Err(explain_within(error, &self.compression.layer(), reading.limits).into())
            }
            Err(halt) => Err(halt),
        }
    }

    fn split_size(&self) -> u64 {
        (self.size / SPLITS_PER_FILE).clamp(SMALLEST_SPLIT, LARGEST_SPLIT)
    }

    /// The lines of a split, or `None` if no member starts in it.
    fn lines(&self, split: &Range<u64>) -> io::Result<Option<SplitLines>> {
        let is_first = split.start == 0;
        let lines = |units: Box<dyn Units>, end| SplitLines {
            units,
            end,
            phase: if is_first { Phase::Inside } else { Phase::SkippingFirstLine },
            // Even without a unit, the first split must record where the file's first unit is.
            boundary: is_first.then(SplitBoundary::default),
        };
        if self.compression == Compression::Bzip2 {
            let input = FileAt::new(&self.file, split.start);
            let blocks = bzip2::Decoder::new(input, split.start, 1, Helpers::none());
            return Ok(Some(lines(Box::new(blocks), 8 * split.end)));
        }
        let first_member = if is_first { Some(0) } else { self.find_member(split.clone())? };
        Ok(first_member.map(|position| lines(Box::new(self.members_from(position)), split.end)))
    }

    /// Only for gzip and zstd.
    fn member_format(&self) -> MemberFormat {
        if self.compression == Compression::Gzip { MemberFormat::Gzip } else { MemberFormat::Zstd }
    }

    fn members_from(&self, position: u64) -> Members<BufReader<FileAt>> {
        let input = BufReader::with_capacity(BUFFER_SIZE, FileAt::new(&self.file, position));
        Members::new(self.member_format(), input, position, WINDOW_LIMIT)
    }

    /// The first position in a range at which a member starts that decodes to text.
    fn find_member(&self, range: Range<u64>) -> io::Result<Option<u64>> {
        let magic = self.member_format().magic();
        let mut bytes = Vec::new();
        let mut text = Vec::new();
        for start in range.clone().step_by(BUFFER_SIZE) {
            bytes.clear();
            let len = BUFFER_SIZE.min((range.end - start) as usize) + magic.len() - 1;
            fill(&mut FileAt::new(&self.file, start), &mut bytes, len)?;
            for offset in memmem::find_iter(&bytes, magic) {
                let position = start + offset as u64;
                let mut trial =
                    Concatenated { units: self.members_from(position) }.take(TRIAL_SIZE);
                text.clear();
                if trial.read_to_end(&mut text).is_ok() && looks_like_text(&text) {
                    return Ok(Some(position));
                }
            }
        }
        Ok(None)
    }
}

fn looks_like_text(bytes: &[u8]) -> bool {
    let control_bytes = bytes.iter().filter(|&&byte| byte < b'\t').count();
    control_bytes <= bytes.len() / 64
}

/// Cuts the lines of a split into blocks, without the byte-order mark that the first may have.
fn emit_lines(
    lines: &mut SplitLines,
    is_first: bool,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let mut head = Vec::new();
    fill(lines, &mut head, BYTE_ORDER_MARK.len())?;
    if is_first && head == BYTE_ORDER_MARK {
        head.clear();
    }
    cut_stream(&mut head.as_slice().chain(lines), &mut LineCutter::new(None), emitter)
}
