//! Strings of bits, for bzip2, whose blocks are not aligned to bytes.
//!
//! Bits are counted from the highest bit of the first byte.

#[derive(Clone, Default)]
pub(super) struct Bits {
    /// The unused low bits of the last byte are zeros.
    pub bytes: Vec<u8>,
    /// The number of bits.
    pub len: usize,
}

/// The `width` bits from bit `start` on, as a number. `width` is from 1 to 57. Past the end of the
/// bytes, the bits are zeros.
pub(super) fn number_at(bytes: &[u8], start: usize, width: usize) -> u64 {
    let byte = |offset: usize| bytes.get(start / 8 + offset).copied().unwrap_or(0);
    u64::from_be_bytes(std::array::from_fn(byte)) << (start % 8) >> (64 - width)
}

impl Bits {
    /// Appends `len` bits of `source`, from its bit `start` on.
    pub fn append(&mut self, source: &[u8], start: usize, len: usize) {
        // First the last byte is filled up. After that, whole bytes can be added.
        let filling = self.unused_bits().min(len);
        if filling > 0
            && let Some(last) = self.bytes.last_mut()
        {
            *last |= (number_at(source, start, filling) << (8 - self.len % 8 - filling)) as u8;
        }
        let first_byte = (start + filling) / 8;
        let shift = (start + filling) % 8;
        let shifted_byte = |index: usize| {
            let pair = [source[index], source.get(index + 1).copied().unwrap_or(0)];
            (u16::from_be_bytes(pair) << shift >> 8) as u8
        };
        self.bytes.extend((first_byte..first_byte + (len - filling).div_ceil(8)).map(shifted_byte));
        self.len += len;
        let unused = self.unused_bits();
        if let Some(last) = self.bytes.last_mut() {
            *last &= 0xff << unused;
        }
    }

    fn unused_bits(&self) -> usize {
        self.len.wrapping_neg() % 8
    }
}
