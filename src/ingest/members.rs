//! The ids of the instances in each of some groups, sorted out in a mapped file.

use super::{Dataset, InstanceTable};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, Store};

pub(crate) struct Members {
    ids: Array<u64>,
    ends: Vec<usize>,
}

impl Members {
    /// Fills `count` groups. `groups` lists those of a profile.
    pub fn new<I: Iterator<Item = u32>>(
        store: &Store,
        dataset: &Dataset,
        table: &InstanceTable<'_>,
        count: usize,
        groups: impl Fn(usize) -> I + Sync,
    ) -> Result<Self> {
        let mut cursors = vec![0; count + 1];
        for (profile, &instances) in dataset.profiles.counts.iter().enumerate() {
            groups(profile).for_each(|group| cursors[group as usize + 1] += instances as usize);
        }
        (1..=count).for_each(|at| cursors[at] += cursors[at - 1]);
        let mut ids = Array::zeroed(store, cursors.pop().unwrap_or(0))?;
        let produce = |pairs: &mut Vec<(u32, u64)>, stripe| {
            pairs.clear();
            table.visit(stripe, |instance| {
                pairs.extend(groups(instance.profile).map(|group| (group, instance.id)));
                Ok(())
            })
        };
        let slots = &mut ids[..];
        parallel::ordered(table.stripes(), Vec::new, produce, |pairs| {
            for &(group, id) in pairs.iter() {
                slots[cursors[group as usize]] = id;
                cursors[group as usize] += 1;
            }
            store.passed(pairs.len() * size_of::<u64>());
            Ok(())
        })?;
        Ok(Self { ids, ends: cursors })
    }

    /// The instances of each stated class, with a group for every term.
    pub fn of_classes(store: &Store, dataset: &Dataset, table: &InstanceTable<'_>) -> Result<Self> {
        let vocabulary = dataset.vocabulary();
        Self::new(store, dataset, table, vocabulary.terms.len(), |at| {
            vocabulary.classes(dataset.profiles.rows().row(at))
        })
    }

    /// All groups end to end, each in ascending order.
    pub fn ids(&self) -> &[u64] {
        &self.ids
    }

    /// Where each group ends.
    pub fn ends(&self) -> &[usize] {
        &self.ends
    }

    pub fn group(&self, group: usize) -> &[u64] {
        &self.ids[group.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[group]]
    }
}
