//! The stated classes above each stated class, by the data's subclass statements.

use foldhash::{HashMap, HashSet};

use super::Dataset;
use super::key::iri_hash;
use super::run::Relation;
use crate::error::Result;
use crate::store::{Rows, Store};

/// A row for each class, in ascending order. Chains may pass through classes that no instance is
/// stated to have, and may run in circles.
pub(crate) fn superclasses(store: &Store, dataset: &Dataset) -> Result<Rows<u32>> {
    let links = dataset.catalog.sorted_links(store, Relation::SubClassOf)?;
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
