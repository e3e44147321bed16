//! Walks the instances in the order of their first appearance, with their names and profiles.
//!
//! The walk is cut into *stripes* of whole blocks, which threads take independently.

use std::hash::BuildHasher;
use std::ops::Range;

use super::Dataset;
use super::group::{StoredTable, decode};
use super::run::{self, NameKind};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, Section, Store};

const STRIPE_RECORDS: u64 = 16 << 10;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Name<'a> {
    Iri(&'a str),
    /// A label, with the number of its document if there are several.
    Blank(&'a str, Option<u64>),
    /// A blank node that has only its instance id.
    Anonymous(u64),
}

#[derive(Clone, Copy)]
pub(crate) struct Instance<'a> {
    pub id: u64,
    pub name: Name<'a>,
    pub profile: usize,
}

pub(crate) struct InstanceTable<'a> {
    store: Store,
    dataset: &'a Dataset,
    tables: Vec<StoredTable>,
    names: Vec<Section<u8>>,
    /// Each stripe's blocks.
    stripes: Vec<Range<usize>>,
    /// An open-addressing table of the profiles.
    slots: Array<u32>,
}

fn first_slot(entries: &[u32], slots: usize) -> usize {
    foldhash::fast::FixedState::default().hash_one(entries) as usize & (slots - 1)
}

impl<'a> InstanceTable<'a> {
    pub fn open(store: &Store, dataset: &'a Dataset) -> Result<Self> {
        let catalog = &dataset.catalog;
        let tables = parallel::map(catalog.units, |unit| StoredTable::load_unit(store, unit))?;
        let names = parallel::map(catalog.runs.len(), |run| {
            run::open(store, run::RUN, &catalog.runs[run])?.section(run::NAMES)
        })?;
        let (mut stripes, mut start) = (Vec::new(), 0);
        for (at, block) in catalog.blocks.iter().enumerate() {
            let records = block.position + block.records - catalog.blocks[start].position;
            if records >= STRIPE_RECORDS || at + 1 == catalog.blocks.len() {
                stripes.push(std::mem::replace(&mut start, at + 1)..at + 1);
            }
        }
        let mut slots =
            Array::filled(store, (2 * dataset.profiles.len()).next_power_of_two(), NONE)?;
        let (len, free) = (slots.len(), &mut slots[..]);
        for (profile, entries) in (0..).zip(dataset.profiles.rows().iter()) {
            let mut slot = first_slot(entries, len);
            while free[slot] != NONE {
                slot = (slot + 1) & (len - 1);
            }
            free[slot] = profile;
        }
        let tables = tables.into_iter().flatten().collect();
        Ok(Self { store: store.clone(), dataset, tables, names, stripes, slots })
    }

    pub fn stripes(&self) -> usize {
        self.stripes.len()
    }

    fn profile(&self, entries: &[u32]) -> u32 {
        let (slots, profiles) = (&self.slots[..], self.dataset.profiles.rows());
        let mut slot = first_slot(entries, slots.len());
        while slots[slot] != NONE && profiles.row(slots[slot] as usize) != entries {
            slot = (slot + 1) & (slots.len() - 1);
        }
        slots[slot]
    }

    /// Visits the instances of a stripe in order.
    pub fn visit(
        &self,
        stripe: usize,
        mut visit: impl FnMut(Instance<'_>) -> Result<()>,
    ) -> Result<()> {
        let blocks = &self.dataset.catalog.blocks[self.stripes[stripe].clone()];
        let start = blocks[0].position;
        let mut profiles = vec![NONE; blocks.iter().map(|block| block.records as usize).sum()];
        let (mut id, mut entries, mut passed) = (0, Vec::new(), 0);
        for table in &self.tables {
            let (positions, rows) = (&table.positions[..], table.rows.view());
            let first = positions.partition_point(|&position| position < start);
            id += first as u64;
            for (row, &position) in positions.iter().enumerate().skip(first) {
                let Some(profile) = profiles.get_mut((position - start) as usize) else { break };
                decode(rows.row(row), &mut entries);
                *profile = self.profile(&entries);
                passed += 16 + rows.row(row).len();
            }
        }
        let several = self.dataset.catalog.summary.documents > 1;
        let (mut profiles, mut text) = (profiles.into_iter(), Vec::new());
        for block in blocks {
            let mut names = block.names(&self.names[block.run as usize]);
            passed += names.len();
            for profile in profiles.by_ref().take(block.records as usize) {
                let kind = run::take_name(&mut names, &mut text);
                if profile == NONE {
                    continue;
                }
                let text = simdutf8::basic::from_utf8(&text).unwrap_or_default();
                let name = match kind {
                    NameKind::Iri => Name::Iri(text),
                    NameKind::Blank => Name::Blank(text, several.then_some(block.document)),
                    NameKind::Anonymous => Name::Anonymous(id),
                };
                visit(Instance { id, name, profile: profile as usize })?;
                id += 1;
            }
        }
        self.store.passed(passed);
        Ok(())
    }
}
