//! The superclasses of each class by `rdfs:subClassOf`, and which of them completion adds.
//!
//! A node that gets a class normally gets its superclasses too. There is one exception. Some dumps
//! state superclasses as a rule, and yet leave a certain one out for most instances of a class.
//! That is taken to be on purpose, and completion leaves that superclass out as well.

use std::sync::atomic::Ordering::Relaxed;

use crate::error::Result;
use crate::ingest::{Dataset, superclasses};
use crate::matrix::SparseSums;
use crate::runtime::parallel;
use crate::store::{Array, Rows, RowsRef, Store};

pub(super) struct Superclasses {
    /// For each class, its direct and indirect superclasses in ascending order.
    rows: Rows<u32>,
    /// For each pair of a class and a superclass in `rows`: the instances of the class that state
    /// the superclass too, minus those that do not. Each is an `i64`, stored as its bits.
    balances: Array<u64>,
    /// Whether the dump states superclasses more often than it leaves them out.
    are_usually_stated: bool,
}

impl Superclasses {
    pub fn new(store: &Store, dataset: &Dataset) -> Result<Self> {
        let rows = superclasses(store, dataset)?;
        let balances = count_balances(store, dataset, rows.view())?;
        let are_usually_stated = balances.iter().map(|&balance| balance as i64).sum::<i64>() > 0;
        Ok(Self { rows, balances, are_usually_stated })
    }

    /// All superclasses of `class`, in ascending order.
    pub fn of(&self, class: u32) -> &[u32] {
        self.rows.view().row(class as usize)
    }

    /// Whether any of `classes` is a subclass of `superclass`.
    pub fn implies(&self, classes: &[u32], superclass: u32) -> bool {
        classes.iter().any(|&class| self.of(class).binary_search(&superclass).is_ok())
    }

    /// The superclasses of `class`, without those that the dump leaves out on purpose.
    pub fn to_add(&self, class: u32) -> impl Iterator<Item = u32> {
        let balances = &self.balances[self.rows.view().range(class as usize)];
        let with_balances = self.of(class).iter().zip(balances);
        with_balances
            .filter(|&(_, &balance)| !self.are_usually_stated || balance as i64 >= 0)
            .map(|(&superclass, _)| superclass)
    }
}

/// Computes each balance as twice the instances that state both classes, minus all instances of
/// the subclass. It reads the *profiles*, the distinct sets of properties and classes.
fn count_balances(
    store: &Store,
    dataset: &Dataset,
    superclasses: RowsRef<'_, u32>,
) -> Result<Array<u64>> {
    let profiles = &dataset.profiles;
    let mut balances = Array::filled(store, superclasses.values().len(), 0)?;
    let atomic_balances = balances.atomic_u64();
    // A dump without a hierarchy needs no pass.
    let profile_count = if atomic_balances.is_empty() { 0 } else { profiles.len() };
    parallel::pieces(profile_count, |range| {
        let mut stated = Vec::new();
        let mut class_sizes = SparseSums::new(0);
        for profile in range {
            let instances = profiles.counts[profile];
            stated.clear();
            stated.extend(dataset.vocabulary().class_numbers(profiles.rows().row(profile)));
            for &class in &stated {
                class_sizes.add(class, instances);
                for pair in superclasses.range(class as usize) {
                    if stated.binary_search(&superclasses.values()[pair]).is_ok() {
                        atomic_balances[pair].fetch_add(2 * instances, Relaxed);
                    }
                }
            }
        }
        for (class, size) in class_sizes.drain() {
            for pair in superclasses.range(class as usize) {
                atomic_balances[pair].fetch_sub(size, Relaxed);
            }
        }
        Ok(())
    })?;
    Ok(balances)
}
