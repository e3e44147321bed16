//! The stated classes above each stated class, by the data's subclass statements.

use std::sync::atomic::Ordering::Relaxed;

use foldhash::{HashMap, HashSet};

use crate::error::Result;
use crate::ingest::{Dataset, Link, iri_hash};
use crate::matrix::Sums;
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
        let (rows, profiles) = (entailed(store, dataset)?, &dataset.profiles);
        let above = rows.view();
        let mut balances = Array::filled(store, above.values().len(), 0)?;
        let shared = balances.atomic_u64();
        parallel::pieces(if shared.is_empty() { 0 } else { profiles.len() }, |range| {
            let (mut stated, mut sizes) = (Vec::new(), Sums::new(0));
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
        let usually_stated = balances.iter().map(|&own| own as i64).sum::<i64>() > 0;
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

/// Chains may pass through classes that no instance is stated to have, and may run in circles.
fn entailed(store: &Store, dataset: &Dataset) -> Result<Rows<u32>> {
    let mut links = Array::<[u64; 2]>::new(store)?;
    dataset.catalog.links(store, Link::SubClassOf, |more| links.extend_from_slice(more))?;
    parallel::sort(&mut links, Ord::cmp)?;
    let vocabulary = dataset.vocabulary();
    let (items, links) = (vocabulary.class_items(), &links[..]);
    let hash = |class: usize| iri_hash(vocabulary.term(items[class].term));
    let classes: HashMap<u64, u32> = (0..if links.is_empty() { 0 } else { items.len() })
        .map(|class| (hash(class), class as u32))
        .collect();
    Rows::build(store, items.len(), 256, HashSet::default, |seen, class, out| {
        let (mut open, first) = (vec![hash(class)], out.len());
        seen.clear();
        seen.insert(open[0]);
        while let Some(below) = open.pop() {
            let from = links[links.partition_point(|link| link[0] < below)..].iter();
            for &[_, above] in
                from.take_while(|link| link[0] == below).filter(|link| seen.insert(link[1]))
            {
                open.push(above);
                out.extend(classes.get(&above));
            }
        }
        out[first..].sort_unstable();
    })
}
