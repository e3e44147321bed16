//! A set of numbers below a bound, with a bit for each, in an [`Array`].

use super::{Array, Store};
use crate::error::Result;

const WORD_BITS: u64 = u64::BITS as u64;

pub(crate) struct BitSet {
    words: Array<u64>,
}

impl BitSet {
    /// The set of `members`, which are all below `bound`.
    pub fn collect(
        store: &Store,
        bound: usize,
        members: impl Iterator<Item = u64>,
    ) -> Result<Self> {
        let mut words = Array::filled(store, bound.div_ceil(WORD_BITS as usize), 0)?;
        for member in members {
            words[(member / WORD_BITS) as usize] |= 1 << (member % WORD_BITS);
        }
        Ok(Self { words })
    }

    #[inline]
    pub fn contains(&self, number: u64) -> bool {
        self.words[(number / WORD_BITS) as usize] >> (number % WORD_BITS) & 1 == 1
    }

    /// The number of members.
    pub fn count(&self) -> usize {
        self.words.iter().map(|word| word.count_ones() as usize).sum()
    }
}
