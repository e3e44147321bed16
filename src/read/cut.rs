//! Cuts a stream of text into *blocks*: parts of about 256 KiB that can be parsed apart.
//!
//! [`cut_stream`] fills a buffer and asks the [`Cutter`] of the syntax where the last whole
//! statement ends. The text up to there becomes a block, and the remainder starts the next buffer.
//! If no statement ends in the buffer, the buffer grows. A very long statement needs the
//! [`OversizePermit`], which only one thread holds at a time.

use std::io::Read;

use super::block::BLOCK_SIZE;
use super::input::fill::fill;
use super::payload::Payload;
use super::schedule::emitter::Emitter;
use super::schedule::halt::Halt;
use super::schedule::shared::OversizePermit;

/// A place at which a text can be cut.
pub(super) struct Cut {
    /// The length of the text before the cut.
    pub end: usize,
    /// Makes the block, once the caller has split that text off.
    pub make_payload: Box<dyn FnOnce(Vec<u8>) -> Payload>,
}

/// Knows where the statements of one syntax end.
pub(super) trait Cutter {
    /// Finds the end of the last whole statement in `text`, or returns `None` if more text is
    /// needed. `is_last` says that the input has no more. The cutter may rewrite the text.
    fn cut(&mut self, text: &mut Vec<u8>, is_last: bool) -> Option<Cut>;
}

/// Emits a block. A [`Payload::Refusal`], which says why the text cannot be cut, ends its document.
pub(super) fn emit_block(
    payload: Payload,
    permit: &OversizePermit,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let is_refusal = matches!(payload, Payload::Refusal(_));
    // An oversize block must be parsed, and so freed, before its permit is given back.
    let parse_now = permit.is_held() || is_refusal;
    emitter.emit(payload, parse_now)?;
    if is_refusal { Err(Halt::Refused) } else { Ok(()) }
}

/// Lets a statement go on beyond `len` bytes, or refuses it if that is too long. Returns the length
/// at which to look for its end again.
pub(super) fn allow_longer_statement(
    len: usize,
    permit: &mut OversizePermit,
    emitter: &mut dyn Emitter,
) -> Result<usize, Halt> {
    if let Err(reason) = permit.admit(len, emitter.shared()) {
        emit_block(Payload::Refusal(reason), permit, emitter)?;
    }
    Ok(len + BLOCK_SIZE.max(len / 8))
}

/// Cuts all of `input` into blocks, and emits them in order.
pub(super) fn cut_stream(
    input: &mut dyn Read,
    cutter: &mut dyn Cutter,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let mut buffer = emitter.buffer();
    let mut permit = OversizePermit::default();
    let mut wanted_len = BLOCK_SIZE;
    let mut has_ended = false;
    loop {
        let is_last = has_ended || fill(input, &mut buffer, wanted_len)?;
        let Some(Cut { end, make_payload }) = cutter.cut(&mut buffer, is_last) else {
            wanted_len = allow_longer_statement(buffer.len(), &mut permit, emitter)?;
            continue;
        };
        let mut remainder = emitter.buffer();
        remainder.extend_from_slice(&buffer[end..]);
        buffer.truncate(end);
        emit_block(make_payload(buffer), &permit, emitter)?;
        buffer = remainder;
        if is_last && buffer.is_empty() {
            return Ok(());
        }
        wanted_len = BLOCK_SIZE;
        permit = OversizePermit::default();
        has_ended = is_last;
    }
}
