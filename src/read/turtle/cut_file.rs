//! Cuts a plain file. Any thread reads and searches its chunks, so the thread that cuts sees only
//! the statements around what they find, and the one that spans two chunks.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::Context;
use super::cut::{cut_searched, spots};
use crate::read::block::BLOCK_SIZE;
use crate::read::cut::{CACHE_LINE, fill_at, grow, hand_on, shift_to_align, turtle_block};
use crate::read::schedule::cpu_time::unbound;
use crate::read::schedule::emitter::{Emitter, Halt, Oversize};
use crate::runtime::parallel::lock;

/// The room before a chunk for the unfinished statement of the one before.
const HEADROOM: usize = 16 << 10;
const MOST_AHEAD: usize = 16;

/// Its text is the buffer from `start` on.
struct Chunk {
    buffer: Vec<u8>,
    start: usize,
    spots: Vec<usize>,
}

impl Chunk {
    fn read(file: &File, offset: u64, mut buffer: Vec<u8>) -> io::Result<Self> {
        buffer.reserve_exact(HEADROOM + CACHE_LINE + BLOCK_SIZE);
        let start = HEADROOM + shift_to_align(&buffer, offset);
        buffer.resize(start + BLOCK_SIZE, 0);
        let len = fill_at(file, &mut buffer[start..], offset)?;
        buffer.truncate(start + len);
        Ok(Self { spots: spots(&buffer[start..]), buffer, start })
    }

    /// Moves `rest` to the front of the text.
    fn prepend(&mut self, rest: &mut Vec<u8>) {
        if let Some(start) = self.start.checked_sub(rest.len()) {
            self.buffer[start..self.start].copy_from_slice(rest);
            self.start = start;
            rest.clear();
        } else {
            rest.reserve_exact(BLOCK_SIZE);
            rest.extend_from_slice(&self.buffer[self.start..]);
            (self.buffer, self.start) = (std::mem::take(rest), 0);
        }
    }
}

/// A chunk that the first thread to come reads.
struct Order {
    file: Arc<File>,
    offset: u64,
    buffer: Option<Vec<u8>>,
    chunk: Option<io::Result<Chunk>>,
}

impl Order {
    fn serve(&mut self) -> &mut Option<io::Result<Chunk>> {
        if let Some(buffer) = self.buffer.take() {
            self.chunk = Some(unbound(|| Chunk::read(&self.file, self.offset, buffer)));
        }
        &mut self.chunk
    }
}

/// Cuts the text that is in `range` of a file.
pub(in crate::read) fn cut_file(
    (file, range): (&Arc<File>, Range<u64>),
    mut context: Context,
    advance: impl Fn(u64),
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let (helpers, ahead) =
        (emitter.helpers(), (emitter.shared().limits.threads / 2).min(MOST_AHEAD));
    let (mut offsets, mut orders) = (range.step_by(BLOCK_SIZE).peekable(), VecDeque::new());
    let (mut rest, mut oversize, mut wanted) = (Vec::new(), Oversize::default(), 0);
    loop {
        for offset in offsets.by_ref().take(ahead + 1 - orders.len()) {
            let (file, buffer) = (Arc::clone(file), Some(emitter.buffer()));
            let order = Arc::new(Mutex::new(Order { file, offset, buffer, chunk: None }));
            orders.push_back(Arc::clone(&order));
            helpers.offer(move || _ = lock(&order).serve());
        }
        let next = orders.pop_front().and_then(|order| lock(&order).serve().take());
        let Some(mut chunk) = next.transpose()? else { return Ok(()) };
        let (joint, last) = (rest.len(), orders.is_empty() && offsets.peek().is_none());
        advance((chunk.buffer.len() - chunk.start) as u64);
        chunk.prepend(&mut rest);
        let Chunk { mut buffer, start, spots } = chunk;
        let text = &buffer[start..];
        let find_end = |context: &mut Context| match text.len() {
            len if last => Some(len),
            len if len < wanted => None,
            _ => cut_searched(context, text, joint, &spots),
        };
        if let Some((end, wrap)) = turtle_block(&mut context, find_end, start, last) {
            rest.extend_from_slice(&text[end..]);
            buffer.truncate(start + end);
            hand_on(wrap(buffer), &oversize, emitter)?;
            (oversize, wanted) = (Oversize::default(), 0);
        } else {
            if text.len() >= wanted {
                wanted = grow(text.len(), &mut oversize, emitter)?;
            }
            buffer.drain(..start);
            rest = buffer;
        }
    }
}
