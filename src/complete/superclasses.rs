//! Which superclasses to add with a class.

use std::sync::atomic::Ordering::Relaxed;

use crate::error::Result;
use crate::ingest::{Dataset, superclasses};
use crate::matrix::SparseSums;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

pub(super) struct Superclasses {
    /// A row for each class, in ascending order.
    rows: Rows<u32>,
    /// For each of their values, the instances of the class that state the superclass too, less
    /// those that do not, in two's complement.
    balances: Array<u64>,
    usually_stated: bool,
}

impl Superclasses {
    pub fn new(store: &Store, dataset: &Dataset) -> Result<Self> {
        let rows = superclasses(store, dataset)?;
        let profiles = &dataset.profiles;
        let above = rows.view();
        let mut balances = Array::filled(store, above.values().len(), 0)?;
        let shared = balances.atomic_u64();
        parallel::pieces(if shared.is_empty() { 0 } else { profiles.len() }, |range| {
            let mut stated = Vec::new();
            let mut sizes = SparseSums::new(0);
            for profile in range {
                stated.clear();
                stated.extend(dataset.vocabulary().class_numbers(profiles.rows().row(profile)));
                for &class in &stated {
                    sizes.add(class, profiles.counts[profile]);
                    for at in above
                        .range(class as usize)
                        .filter(|&at| stated.binary_search(&above.values()[at]).is_ok())
                    {
                        shared[at].fetch_add(2 * profiles.counts[profile], Relaxed);
                    }
                }
            }
            for (class, size) in sizes.drain() {
                above.range(class as usize).for_each(|at| _ = shared[at].fetch_sub(size, Relaxed));
            }
            Ok(())
        })?;
        let usually_stated = balances.iter().map(|&balance| balance as i64).sum::<i64>() > 0;
        Ok(Self { rows, balances, usually_stated })
    }

    pub fn of(&self, class: u32) -> &[u32] {
        self.rows.view().row(class as usize)
    }

    /// Whether one of `classes` is below `class`.
    pub fn implies(&self, classes: &[u32], class: u32) -> bool {
        classes.iter().any(|&below| self.of(below).binary_search(&class).is_ok())
    }

    /// The superclasses to add with a class. A dump that states superclasses as a rule, and yet
    /// mostly leaves a certain one out, does so on purpose. That one is left out here too.
    pub fn to_add(&self, class: u32) -> impl Iterator<Item = u32> {
        let all = self.of(class).iter().zip(&self.balances[self.rows.view().range(class as usize)]);
        all.filter(|&(_, &balance)| !self.usually_stated || balance as i64 >= 0)
            .map(|(&above, _)| above)
    }
}
