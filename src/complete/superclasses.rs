//! The stated classes above each stated class, by the data's subclass statements.

use foldhash::{HashMap, HashSet};

use crate::error::Result;
use crate::ingest::{Dataset, Link, Role, iri_hash};
use crate::store::{Array, Rows, Store};

/// A row for each term, in ascending order.
///
/// A dump that states superclasses as a rule, and yet mostly leaves a certain one out, does so on
/// purpose. That one is left out here too.
pub(super) fn superclasses(store: &Store, dataset: &Dataset) -> Result<Rows<u32>> {
    let (entailed, vocabulary) = (entailed(store, dataset)?, dataset.vocabulary());
    // For each class and superclass, the instances that state the second less those that do not.
    let mut balances = Rows::build(
        store,
        vocabulary.terms.len(),
        256,
        || (),
        |(), term, out| {
            out.extend(entailed.view().row(term).iter().map(|_| 0i64));
        },
    )?;
    for (entries, &count) in dataset.profiles.rows().iter().zip(dataset.profiles.counts.iter()) {
        let stated = vocabulary.classes(entries);
        for class in stated.clone().map(|class| class as usize) {
            for (balance, above) in
                balances.row_mut(class).iter_mut().zip(entailed.view().row(class))
            {
                *balance += if stated.clone().any(|other| other == *above) {
                    count as i64
                } else {
                    -(count as i64)
                };
            }
        }
    }
    if balances.view().values().iter().sum::<i64>() <= 0 {
        return Ok(entailed);
    }
    Rows::build(
        store,
        vocabulary.terms.len(),
        256,
        || (),
        |(), term, out| {
            let pairs = entailed.view().row(term).iter().zip(balances.view().row(term));
            out.extend(pairs.filter(|&(_, &balance)| balance >= 0).map(|(&above, _)| above));
        },
    )
}

/// Chains may pass through classes that no instance is stated to have, and may run in circles.
fn entailed(store: &Store, dataset: &Dataset) -> Result<Rows<u32>> {
    let mut links = Array::<[u64; 2]>::new(store)?;
    dataset.catalog.links(store, Link::SubClassOf, |more| links.extend_from_slice(more))?;
    links.sort_unstable();
    let vocabulary = dataset.vocabulary();
    let classes = vocabulary.items.iter().filter(|item| item.role == Role::Class);
    let classes: HashMap<u64, u32> =
        classes.map(|item| (iri_hash(vocabulary.term(item.term)), item.term)).collect();
    Rows::build(store, vocabulary.terms.len(), 256, HashSet::default, |seen, term, out| {
        let (start, first) = (iri_hash(&vocabulary.terms[term]), out.len());
        let mut open: Vec<u64> =
            classes.contains_key(&start).then_some(start).into_iter().collect();
        seen.clear();
        seen.insert(start);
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
