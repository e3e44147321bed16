//! Decodes and sorts what the [records](crate::ingest::runs::record) say about one node (a subject
//! or an object).
//!
//! A *fact* is an item (a predicate or class with its role), and perhaps a value. It is packed into
//! 64 bits: the item's number, and then the index of the value in a separate list. Sorting the
//! facts of a node thus brings those of one item together.

use bytemuck::{Pod, Zeroable};

use crate::error::{Error, Result};
use crate::ingest::model::key::Key;
use crate::ingest::runs::record::Fact;
use crate::store::{Buffer, Store};

/// Stands in place of the item, for a class that has no IRI.
pub(super) const UNNAMED_CLASS: u32 = u32::MAX;

/// The index of a missing value. A fact without a value thus sorts last among those of its item.
const NO_VALUE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct PackedFact(u64);

impl PackedFact {
    #[inline(always)]
    fn new(item: u32, value_index: u32) -> Self {
        Self(u64::from(item) << 32 | u64::from(value_index))
    }

    #[inline(always)]
    pub fn item(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub fn has_value(self) -> bool {
        self.0 as u32 != NO_VALUE
    }

    /// The key of the fact's value, which it must have. `values` are those of its node.
    #[inline(always)]
    pub fn value(self, values: &[Key]) -> Key {
        values[self.0 as u32 as usize]
    }
}

/// The best label and description of a node, as [ranked texts](crate::ingest::model::label).
#[derive(Clone, Copy, Default)]
pub(super) struct BestTexts<'a> {
    pub label: Option<&'a [u8]>,
    pub description: Option<&'a [u8]>,
}

/// A text starts with its rank, so the least one is the best.
#[inline]
fn keep_better<'a>(best: &mut Option<&'a [u8]>, text: &'a [u8]) {
    *best = Some(best.map_or(text, |best| best.min(text)));
}

/// The facts of a node in ascending order, and the keys of their values.
#[derive(Clone, Copy)]
pub(super) struct SortedFacts<'a> {
    pub facts: &'a [PackedFact],
    pub values: &'a [Key],
}

/// Collects the facts of one node after another. A node may have millions, so they are in buffers
/// that can move to files.
pub(super) struct NodeFacts {
    facts: Buffer<PackedFact>,
    values: Buffer<Key>,
}

impl NodeFacts {
    pub fn new(store: &Store, budget: usize) -> Self {
        Self { facts: Buffer::new(store, budget / 2), values: Buffer::new(store, budget / 2) }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.facts.clear();
        self.values.clear();
    }

    #[inline(always)]
    pub fn add_item(&mut self, item: u32) -> Result<()> {
        self.facts.push(PackedFact::new(item, NO_VALUE))
    }

    #[inline(always)]
    fn add_value(&mut self, item: u32, value: Key) -> Result<()> {
        self.facts.push(PackedFact::new(item, self.values.len() as u32))?;
        self.values.push(value)
    }

    /// Adds the facts of a record. Its items are numbered by the thread that wrote it, and
    /// `merged_items` maps those numbers to the ones of the whole dump.
    #[inline(always)]
    pub fn add_encoded<'a>(
        &mut self,
        mut encoded: &'a [u8],
        merged_items: &[u32],
        texts: &mut BestTexts<'a>,
    ) -> Result<()> {
        while !encoded.is_empty() {
            match Fact::take(&mut encoded) {
                Fact::Item(item) => self.add_item(merged_items[item as usize])?,
                Fact::Value(item, key) | Fact::Link(item, key) | Fact::Fingerprint(item, key) => {
                    self.add_value(merged_items[item as usize], key)?
                }
                Fact::UnnamedClass(key) => self.add_value(UNNAMED_CLASS, key)?,
                Fact::Label(text) => keep_better(&mut texts.label, text),
                Fact::Description(text) => keep_better(&mut texts.description, text),
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn sorted(&mut self) -> Result<SortedFacts<'_>> {
        if self.values.len() >= NO_VALUE as usize {
            return Err(too_many_values());
        }
        let facts = self.facts.all()?;
        facts.sort_unstable();
        Ok(SortedFacts { facts, values: self.values.all()? })
    }
}

#[cold]
fn too_many_values() -> Error {
    Error::Limit("one node has over 2³² statements; leave some of them out".into())
}
