//! Divides a compressed file of lines among threads and cluster tasks.
//!
//! bzip2 blocks, gzip members and zstd frames are *units* that decode by themselves. A *stretch* of
//! the file owns the units that start in it. It passes over their text up to the first line end, and
//! reads on past their end up to the next. Afterwards its [`SplitBoundary`] shows that no unit was missed.
//!
//! What looks like a unit may be data within another: in a skippable frame, or stored uncompressed.
//! Then the seams do not fit or the stretch fails, and the file is read again in order.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use super::bzip2;
use super::format::{Compression, explain_within};
use super::members::Members;
use super::split_boundary::{Checksums, SplitBoundary};
use crate::read::Reading;
use crate::read::cut;
use crate::read::cut::TextCutter;
use crate::read::input::file_at::FileAt;
use crate::read::schedule::emitter::{Emitter, Halt, Helpers};
use crate::read::unpack::BYTE_ORDER_MARK;

/// A file has about this many stretches, within these sizes.
const STRETCHES: u64 = 64;
const SIZES: std::ops::RangeInclusive<u64> = 256 << 10..=4 << 20;
/// A second unit must start this early for the file to be worth dividing.
const EARLY: u64 = 8 << 20;
/// Every thread may hold a zstd window of this size.
const WINDOW: usize = 8 << 20;
const BUFFER: usize = 64 << 10;
const TRIAL: u64 = 32 << 10;

pub(in crate::read) trait Units {
    /// Starts the next unit, and returns where it is.
    fn next_unit(&mut self) -> io::Result<Option<u64>>;
    /// Reads on in the unit, and returns 0 at its end.
    fn read_unit(&mut self, buffer: &mut [u8]) -> io::Result<usize>;
    /// Those of the units before this one.
    fn checksums(&self) -> Checksums {
        Checksums::default()
    }
}

/// The text of all units.
pub(in crate::read) struct Joined<U>(pub U);

impl<U: Units> Read for Joined<U> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read_unit(buffer)? {
                0 if !buffer.is_empty() && self.0.next_unit()?.is_some() => {}
                count => return Ok(count),
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    /// The rest of a line that starts in an earlier stretch.
    Before,
    Own,
    Beyond,
    Done,
}

/// The lines of a stretch.
struct Lines {
    units: Box<dyn Units>,
    /// Where the stretch ends, as the units count.
    end: u64,
    part: Part,
    seam: Option<SplitBoundary>,
}

impl Lines {
    fn advance(&mut self) -> io::Result<()> {
        let next = self.units.next_unit()?;
        let at = next.unwrap_or(u64::MAX);
        if at < self.end {
            self.seam.get_or_insert(SplitBoundary { start: at, ..SplitBoundary::default() });
        } else if self.part != Part::Beyond {
            self.seam
                .iter_mut()
                .for_each(|seam| (seam.end, seam.checksums) = (at, self.units.checksums()));
            self.part = if self.part == Part::Own { Part::Beyond } else { Part::Done };
        }
        self.part = next.map_or(Part::Done, |_| self.part);
        Ok(())
    }
}

impl Read for Lines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.part != Part::Done && !buffer.is_empty() {
            let count = self.units.read_unit(buffer)?;
            let line_end = || memchr::memchr(b'\n', &buffer[..count]).map(|at| at + 1);
            match self.part {
                _ if count == 0 => self.advance()?,
                Part::Before => {
                    let Some(end) = line_end() else { continue };
                    self.part = Part::Own;
                    if end < count {
                        buffer.copy_within(end..count, 0);
                        return Ok(count - end);
                    }
                }
                Part::Beyond => {
                    return Ok(line_end().inspect(|_| self.part = Part::Done).unwrap_or(count));
                }
                _ => return Ok(count),
            }
        }
        Ok(0)
    }
}

#[derive(Clone)]
pub(in crate::read) struct Packed {
    pub file: Arc<File>,
    pub size: u64,
    pub compression: Compression,
}

impl Packed {
    fn members(&self, at: u64) -> Members<BufReader<FileAt>> {
        Members::new(
            self.compression,
            (BufReader::with_capacity(BUFFER, FileAt::new(&self.file, at)), at),
            WINDOW,
        )
    }

    /// The first place in a range where a member starts that decodes to text.
    fn find_member(&self, range: Range<u64>) -> io::Result<Option<u64>> {
        let magic: &[u8] = if self.compression == Compression::Gzip {
            &[0x1f, 0x8b, 8]
        } else {
            &[0x28, 0xb5, 0x2f, 0xfd]
        };
        let (mut bytes, mut text) = (Vec::new(), Vec::new());
        for start in range.clone().step_by(BUFFER) {
            bytes.clear();
            let len = BUFFER.min((range.end - start) as usize) + magic.len() - 1;
            cut::fill(&mut FileAt::new(&self.file, start), &mut bytes, len)?;
            for at in memchr::memmem::find_iter(&bytes, magic).map(|at| start + at as u64) {
                text.clear();
                let decodes = Joined(self.members(at)).take(TRIAL).read_to_end(&mut text).is_ok();
                if decodes && text.iter().filter(|&&byte| byte < b'\t').count() <= text.len() / 64 {
                    return Ok(Some(at));
                }
            }
        }
        Ok(None)
    }

    fn stretch_size(&self) -> u64 {
        (self.size / STRETCHES).clamp(*SIZES.start(), *SIZES.end())
    }

    /// A bzip2 stretch decodes one block more than its own, which pays only if the work is kept.
    pub fn is_divisible(&self, is_kept: bool) -> io::Result<bool> {
        Ok(match self.compression {
            _ if self.size <= self.stretch_size() => false,
            Compression::Bzip2 => is_kept,
            Compression::Xz => false,
            _ => self.find_member(16..EARLY.min(self.size - 64))?.is_some(),
        })
    }

    pub fn stretches(&self) -> impl Iterator<Item = Range<u64>> + Clone + use<> {
        let (size, len) = (self.size, self.stretch_size());
        (0..size).step_by(len as usize).map(move |start| start..size.min(start + len))
    }

    fn lines(&self, range: &Range<u64>) -> io::Result<Option<Lines>> {
        let (units, end): (Box<dyn Units>, _) = match self.compression {
            Compression::Bzip2 => {
                let input = FileAt::new(&self.file, range.start);
                (
                    Box::new(bzip2::Decoder::new((input, range.start), 1, Helpers::none())),
                    8 * range.end,
                )
            }
            _ => match if range.start == 0 { Some(0) } else { self.find_member(range.clone())? } {
                Some(at) => (Box::new(self.members(at)), range.end),
                None => return Ok(None),
            },
        };
        Ok(Some(Lines {
            units,
            end,
            part: if range.start == 0 { Part::Own } else { Part::Before },
            // Even without a unit, the first stretch proves where the first one is.
            seam: (range.start == 0).then(SplitBoundary::default),
        }))
    }

    pub fn read(
        &self,
        range: Range<u64>,
        reading: &Reading<'_>,
        emitter: &mut dyn Emitter,
    ) -> Result<SplitBoundary, Halt> {
        reading.progress.advance(range.end - range.start);
        let Some(mut lines) = self.lines(&range)? else { return Ok(SplitBoundary::default()) };
        let mut head = Vec::new();
        let outcome = cut::fill(&mut lines, &mut head, BYTE_ORDER_MARK.len())
            .map_err(Halt::from)
            .and_then(|_| {
                let head = head
                    .strip_prefix(BYTE_ORDER_MARK)
                    .filter(|_| range.start == 0)
                    .unwrap_or(&head);
                cut::stream(
                    &mut head.chain(&mut lines),
                    &mut TextCutter::Lines { then_turtle: None },
                    emitter,
                )
            });
        // bzip2 stores nothing uncompressed, so there a block that decodes is a true one.
        let is_true_start =
            range.start == 0 || self.compression == Compression::Bzip2 && lines.seam.is_some();
        match outcome {
            Ok(()) => Ok(lines.seam.unwrap_or_default()),
            // A reading in order can tell a false start from damage, has room for a larger window,
            // and keeps the same statements as any other.
            Err(Halt::Io(error)) if !is_true_start || error.to_string().contains("memory") => {
                Err(emitter.distrust())
            }
            Err(Halt::Io(_) | Halt::Refused) if reading.options.keep_going => {
                Err(emitter.distrust())
            }
            Err(Halt::Io(error)) => {
                Err(explain_within(error, &self.compression.layer(), reading.limits).into())
            }
            Err(halt) => Err(halt),
        }
    }
}
