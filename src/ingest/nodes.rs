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
    /// For each unit, if they were asked for and the work directory has them.
    descriptions: Vec<Option<StoredRows<u8>>>,
}

impl Nodes {
    /// The work directory must not have format 1.
    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let units = parallel::map(dataset.catalog.units, |unit| {
            let unit = Unit::open(store, unit)?;
            Ok((unit.keys()?, unit.labels()?))
        })?;
        let starts = Starts::of(units.len(), |unit| Ok(units[unit].0.len() as u64))?;
        Ok(Self { starts, units, descriptions: Vec::new() })
    }

    /// The same, with the descriptions. The job must have kept the values.
    pub fn with_descriptions(store: &Store, dataset: &Dataset) -> Result<Self> {
        let descriptions =
            parallel::map(dataset.catalog.units, |unit| Unit::open(store, unit)?.descriptions())?;
        Ok(Self { descriptions, ..Self::open(store, dataset)? })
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

    pub fn description(&self, node: u64) -> Option<Label<'_>> {
        let (unit, at) = self.starts.locate(node);
        Label::description(self.descriptions.get(unit)?.as_ref()?.view().row(at))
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
