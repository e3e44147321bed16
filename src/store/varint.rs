//! Variable-length integers (unsigned LEB128), for the records that stages write to disk.
//!
//! Each byte holds seven bits of the number, low bits first, and its top bit says that more bytes
//! follow. So 5 is `05`, and 300 is `AC 02`. Reading never fails or panics, even on damaged bytes.

/// The bit that is set in every byte of a number but the last.
const CONTINUES: u8 = 0x80;
const PAYLOAD_MASK: u8 = 0x7f;
const PAYLOAD_BITS: u32 = 7;

/// Appends a number to `out`.
#[inline]
pub(crate) fn put(out: &mut Vec<u8>, mut value: u64) {
    while value >= u64::from(CONTINUES) {
        out.push(value as u8 | CONTINUES);
        value >>= PAYLOAD_BITS;
    }
    out.push(value as u8);
}

/// Calls `put` with each byte of a number, for a destination that is not a `Vec`.
#[inline]
pub(crate) fn each_byte<E>(
    mut value: u64,
    mut put: impl FnMut(u8) -> Result<(), E>,
) -> Result<(), E> {
    while value >= u64::from(CONTINUES) {
        put(value as u8 | CONTINUES)?;
        value >>= PAYLOAD_BITS;
    }
    put(value as u8)
}

/// How many bytes a number takes.
#[inline]
pub(crate) fn len(value: u64) -> usize {
    ((value | 1).ilog2() / PAYLOAD_BITS) as usize + 1
}

/// Reads a number from the front of `input`, and advances `input`. An empty input gives 0.
#[inline]
pub(crate) fn take(input: &mut &[u8]) -> u64 {
    // Numbers of one or two bytes skip the loop.
    match **input {
        [low @ ..CONTINUES, ref remaining @ ..] => {
            *input = remaining;
            return low.into();
        }
        [low, high @ ..CONTINUES, ref remaining @ ..] => {
            *input = remaining;
            return u64::from(low & PAYLOAD_MASK) | u64::from(high) << PAYLOAD_BITS;
        }
        _ => {}
    }
    let mut value = 0;
    let mut shift = 0u32;
    while let Some((&byte, remaining)) = input.split_first() {
        *input = remaining;
        value |= u64::from(byte & PAYLOAD_MASK).wrapping_shl(shift);
        if byte < CONTINUES {
            break;
        }
        shift = shift.wrapping_add(PAYLOAD_BITS);
    }
    value
}

/// Appends the length of `bytes` as a number, and then the bytes.
#[inline]
pub(crate) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Reads what [`put_bytes`] wrote, or as much of it as there is, and advances `input`.
#[inline]
pub(crate) fn take_bytes<'a>(input: &mut &'a [u8]) -> &'a [u8] {
    let len = take(input) as usize;
    let (bytes, remaining) = input.split_at(len.min(input.len()));
    *input = remaining;
    bytes
}
