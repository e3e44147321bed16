//! The keys and labels of the instances, by node.

use super::Dataset;
use super::key::Key;
use super::table::{Starts, Unit};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Section, Store, StoredRows};

pub(crate) struct Nodes {
    starts: Starts,
    units: Vec<(Section<Key>, StoredRows<u8>)>,
}

impl Nodes {
    /// The job must have kept the links.
    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let units = parallel::map(dataset.catalog.units, |unit| {
            let unit = Unit::open(store, unit)?;
            Ok((unit.keys()?, unit.labels()?))
        })?;
        Ok(Self { starts: Starts::of(units.len(), |unit| Ok(units[unit].0.len() as u64))?, units })
    }

    pub fn keys(&self, unit: usize) -> &[Key] {
        &self.units[unit].0
    }

    pub fn key(&self, node: u64) -> Key {
        let (unit, at) = self.starts.locate(node);
        self.units[unit].0[at]
    }

    pub fn label(&self, node: u64) -> Option<&str> {
        let (unit, at) = self.starts.locate(node);
        std::str::from_utf8(self.units[unit].1.view().row(at)).ok().filter(|text| !text.is_empty())
    }
}
