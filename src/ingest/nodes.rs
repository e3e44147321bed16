//! The keys and labels of the instances, by node.

use super::Dataset;
use super::key::Key;
use super::label::Label;
use super::table::{Starts, Unit};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Section, Store, StoredRows};

pub(crate) struct Nodes {
    starts: Starts,
    units: Vec<(Section<Key>, StoredRows<u8>)>,
}

impl Nodes {
    /// The work directory must not have format 1.
    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let units = parallel::map(dataset.catalog.units, |unit| {
            let unit = Unit::open(store, unit)?;
            Ok((unit.keys()?, unit.labels()?))
        })?;
        Ok(Self { starts: Starts::of(units.len(), |unit| Ok(units[unit].0.len() as u64))?, units })
    }

    pub fn len(&self) -> u64 {
        self.starts.total()
    }

    pub fn starts(&self) -> &Starts {
        &self.starts
    }

    pub fn keys(&self, unit: usize) -> &[Key] {
        &self.units[unit].0
    }

    pub fn key(&self, node: u64) -> Key {
        let (unit, at) = self.starts.locate(node);
        self.units[unit].0[at]
    }

    pub fn label(&self, node: u64) -> Option<Label<'_>> {
        let (unit, at) = self.starts.locate(node);
        Label::of(self.units[unit].1.view().row(at))
    }

    /// Whether an instance has a label, and whether it has no name.
    #[inline]
    pub fn traits(&self, node: u64) -> [bool; 2] {
        let (unit, at) = self.starts.locate(node);
        let (keys, labels) = &self.units[unit];
        [!labels.view().row(at).is_empty(), keys[at].is_anonymous()]
    }

    /// The instance whose key starts with this hash.
    pub fn find(&self, hash: u64) -> Option<u64> {
        let unit = Key::of_hash(hash).bin(self.units.len());
        let at = self.keys(unit).binary_search_by_key(&hash, |key| key.hash()).ok()?;
        Some(self.starts.range(unit).start + at as u64)
    }
}
