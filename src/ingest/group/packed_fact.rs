//! The form in which grouping sorts what the statements say about a subject.
//!
//! A *fact* is an item (a predicate or class with its role), and perhaps a value. It is packed into
//! 64 bits: the item's number, and then the index of the value in a separate list. Sorting the
//! facts of a subject thus brings those of one item together.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::ingest::model::key::Key;
use crate::store::{Buffer, Store};

// These stand in place of the item, for the facts that have none.
pub(super) const LABEL: u32 = u32::MAX;
pub(super) const UNNAMED_CLASS: u32 = u32::MAX - 1;
pub(super) const DESCRIPTION: u32 = u32::MAX - 2;

/// The index of a missing value. A fact without a value thus sorts last among those of its item.
const NO_VALUE: u32 = u32::MAX;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct PackedFact(pub u64);

impl PackedFact {
    #[inline(always)]
    fn new(item: u32, value_index: u32) -> Self {
        Self(u64::from(item) << 32 | u64::from(value_index))
    }

    #[inline(always)]
    pub fn without_value(item: u32) -> Self {
        Self::new(item, NO_VALUE)
    }

    #[inline(always)]
    pub fn item(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    fn value_index(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    pub fn has_value(self) -> bool {
        self.value_index() != NO_VALUE
    }
}

/// Collects the values that packed facts refer to.
pub(super) struct ValueBuffer {
    /// The key (hash) of each value. A label or a description has here, in place of a key, its
    /// start in `texts` as the high half and its length as the low half.
    keys: Buffer<Key>,
    texts: Buffer<u8>,
}

impl ValueBuffer {
    pub fn new(store: &Store, part_bytes: usize) -> Self {
        Self { keys: Buffer::new(store, 2 * part_bytes), texts: Buffer::new(store, part_bytes) }
    }

    /// Stores a key, and returns the fact of `item` with that value.
    #[inline(always)]
    pub fn add_key(&mut self, item: u32, key: Key) -> Result<PackedFact> {
        let fact = PackedFact::new(item, self.keys.len() as u32);
        self.keys.push(key)?;
        Ok(fact)
    }

    /// Stores a text, and returns its fact. `item` is [`LABEL`] or [`DESCRIPTION`].
    #[inline]
    pub fn add_text(&mut self, item: u32, text: &[u8]) -> Result<PackedFact> {
        let start = self.texts.len() as u128;
        self.texts.extend_from_slice(text)?;
        self.add_key(item, Key(start << 64 | text.len() as u128))
    }

    pub fn view(&mut self) -> Result<FactValues<'_>> {
        Ok(FactValues { keys: self.keys.all()?, texts: self.texts.all()? })
    }

    pub fn clear(&mut self) {
        self.keys.clear();
        self.texts.clear();
    }
}

/// Looks up the values in a [`ValueBuffer`].
#[derive(Clone, Copy)]
pub(super) struct FactValues<'a> {
    keys: &'a [Key],
    texts: &'a [u8],
}

impl<'a> FactValues<'a> {
    /// The key of the value of a fact, which must have one.
    #[inline(always)]
    pub fn key(self, fact: PackedFact) -> Key {
        self.keys[fact.value_index() as usize]
    }

    /// The text of a label or a description.
    #[inline]
    pub fn text(self, fact: PackedFact) -> &'a [u8] {
        let Key(location) = self.key(fact);
        let start = (location >> 64) as usize;
        let length = location as u64 as usize;
        &self.texts[start..][..length]
    }
}
