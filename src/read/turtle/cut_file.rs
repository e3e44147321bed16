//! Cuts an uncompressed Turtle file into *blocks* of whole statements that can be parsed apart,
//! with as little work as possible left to one thread.
//!
//! The file is read in *chunks* of a fixed size. Other threads read chunks ahead, and search them
//! for [hazards](super::hazards), the few places that must be lexed. The cutting thread takes the
//! chunks in order. It puts the unfinished statement of the last chunk in front of each, and cuts
//! after the last whole statement.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::iter::StepBy;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::context::Context;
use super::cut::{TurtleCutter, find_cut_with_hazards};
use super::hazards::all_hazards;
use crate::read::block::BLOCK_SIZE;
use crate::read::cut::{Cut, allow_longer_statement, emit_block};
use crate::read::input::fill::{CACHE_LINE, fill_at, shift_to_align};
use crate::read::schedule::cpu_time::parallel_work;
use crate::read::schedule::emitter::Emitter;
use crate::read::schedule::halt::Halt;
use crate::read::schedule::helpers::Helpers;
use crate::read::schedule::shared::OversizePermit;
use crate::runtime::parallel::lock;
use crate::runtime::progress::Progress;

/// The room in a buffer before its chunk, for the unfinished statement of the chunk before.
const HEADROOM: usize = 16 << 10;
const MOST_CHUNKS_AHEAD: usize = 16;

/// Cuts the text that is in `range` of a file, and emits the blocks.
pub(in crate::read) fn cut_file(
    file: &Arc<File>,
    range: Range<u64>,
    context: Context,
    progress: &dyn Progress,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let mut chunks = ReadAhead::new(file, range, emitter);
    let mut cutter = TurtleCutter::new(context);
    let mut unfinished = Vec::new();
    let mut permit = OversizePermit::default();
    // Within a very long statement, no cut is looked for until the text has this length.
    let mut wanted_len = 0;
    while let Some(mut chunk) = chunks.next_chunk(emitter)? {
        progress.advance((chunk.buffer.len() - chunk.start) as u64);
        let is_last = chunks.is_exhausted();
        let searched_from = unfinished.len();
        chunk.prepend(&mut unfinished);
        let Chunk { mut buffer, start, hazards } = chunk;
        let text = &buffer[start..];
        let find_end = |context: &mut Context| match text.len() {
            len if is_last => Some(len),
            len if len < wanted_len => None,
            _ => find_cut_with_hazards(context, text, searched_from, &hazards),
        };
        if let Some(Cut { end, make_payload }) = cutter.cut_with(find_end, start, is_last) {
            unfinished.extend_from_slice(&text[end..]);
            buffer.truncate(start + end);
            emit_block(make_payload(buffer), &permit, emitter)?;
            permit = OversizePermit::default();
            wanted_len = 0;
        } else {
            if text.len() >= wanted_len {
                wanted_len = allow_longer_statement(text.len(), &mut permit, emitter)?;
            }
            buffer.drain(..start);
            unfinished = buffer;
        }
    }
    Ok(())
}

struct Chunk {
    buffer: Vec<u8>,
    /// Where in the buffer the text starts.
    start: usize,
    /// The positions of the hazards, counted from the first byte that was read from the file.
    hazards: Vec<usize>,
}

impl Chunk {
    fn read(file: &File, offset: u64, mut buffer: Vec<u8>) -> io::Result<Self> {
        buffer.reserve_exact(HEADROOM + CACHE_LINE + BLOCK_SIZE);
        let start = HEADROOM + shift_to_align(&buffer, offset);
        buffer.resize(start + BLOCK_SIZE, 0);
        let len = fill_at(file, &mut buffer[start..], offset)?;
        buffer.truncate(start + len);
        Ok(Self { hazards: all_hazards(&buffer[start..]), buffer, start })
    }

    /// Moves `unfinished` to the front of the text. If it fits the headroom, the chunk stays put.
    fn prepend(&mut self, unfinished: &mut Vec<u8>) {
        if let Some(start) = self.start.checked_sub(unfinished.len()) {
            self.buffer[start..self.start].copy_from_slice(unfinished);
            self.start = start;
            unfinished.clear();
        } else {
            unfinished.reserve_exact(BLOCK_SIZE);
            unfinished.extend_from_slice(&self.buffer[self.start..]);
            self.buffer = std::mem::take(unfinished);
            self.start = 0;
        }
    }
}

/// A chunk that is read by whichever thread gets to it first.
struct PendingChunk {
    file: Arc<File>,
    offset: u64,
    /// `None` once a thread has read the chunk.
    empty_buffer: Option<Vec<u8>>,
    outcome: Option<io::Result<Chunk>>,
}

impl PendingChunk {
    fn read_if_unread(&mut self) {
        if let Some(buffer) = self.empty_buffer.take() {
            self.outcome = Some(parallel_work(|| Chunk::read(&self.file, self.offset, buffer)));
        }
    }
}

/// Yields the chunks of a file in order, and offers the reading of later ones to other threads.
struct ReadAhead<'a> {
    file: &'a Arc<File>,
    /// The offsets of the chunks that are not yet pending.
    offsets: StepBy<Range<u64>>,
    pending: VecDeque<Arc<Mutex<PendingChunk>>>,
    chunks_ahead: usize,
    helpers: Helpers,
}

impl<'a> ReadAhead<'a> {
    fn new(file: &'a Arc<File>, range: Range<u64>, emitter: &dyn Emitter) -> Self {
        Self {
            file,
            offsets: range.step_by(BLOCK_SIZE),
            pending: VecDeque::new(),
            chunks_ahead: (emitter.shared().limits.threads / 2).min(MOST_CHUNKS_AHEAD),
            helpers: emitter.helpers(),
        }
    }

    fn next_chunk(&mut self, emitter: &mut dyn Emitter) -> io::Result<Option<Chunk>> {
        for offset in self.offsets.by_ref().take(self.chunks_ahead + 1 - self.pending.len()) {
            let chunk = Arc::new(Mutex::new(PendingChunk {
                file: Arc::clone(self.file),
                offset,
                empty_buffer: Some(emitter.buffer()),
                outcome: None,
            }));
            self.pending.push_back(Arc::clone(&chunk));
            self.helpers.offer(move || lock(&chunk).read_if_unread());
        }
        let Some(next) = self.pending.pop_front() else { return Ok(None) };
        let mut next = lock(&next);
        next.read_if_unread();
        next.outcome.take().transpose()
    }

    fn is_exhausted(&self) -> bool {
        self.pending.is_empty() && self.offsets.clone().next().is_none()
    }
}
