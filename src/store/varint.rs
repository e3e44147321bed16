//! Numbers in as few bytes as they need: seven bits a byte, low bits first.

#[inline]
pub(crate) fn put(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Hands `put` the bytes of a number.
#[inline]
pub(crate) fn each_byte<E>(
    mut value: u64,
    mut put: impl FnMut(u8) -> Result<(), E>,
) -> Result<(), E> {
    while value >= 0x80 {
        put(value as u8 | 0x80)?;
        value >>= 7;
    }
    put(value as u8)
}

/// How many bytes a number takes.
#[inline]
pub(crate) fn len(value: u64) -> usize {
    (value | 1).ilog2() as usize / 7 + 1
}

/// Reads a number off the front of `input`, or 0 if that is empty.
#[inline]
pub(crate) fn take(input: &mut &[u8]) -> u64 {
    match **input {
        [low @ ..0x80, ref rest @ ..] => {
            *input = rest;
            return low.into();
        }
        [low, high @ ..0x80, ref rest @ ..] => {
            *input = rest;
            return u64::from(low & 0x7f) | u64::from(high) << 7;
        }
        _ => {}
    }
    let (mut value, mut shift) = (0, 0u32);
    while let Some((&byte, rest)) = input.split_first() {
        *input = rest;
        value |= u64::from(byte & 0x7f).wrapping_shl(shift);
        if byte < 0x80 {
            break;
        }
        shift = shift.wrapping_add(7);
    }
    value
}

/// Writes a length and that many bytes.
#[inline]
pub(crate) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

#[inline]
pub(crate) fn take_bytes<'a>(input: &mut &'a [u8]) -> &'a [u8] {
    let len = take(input) as usize;
    let (bytes, rest) = input.split_at(len.min(input.len()));
    *input = rest;
    bytes
}
