//! The stated classes above each stated class, by the data's subclass statements.

use foldhash::{HashMap, HashSet};

use crate::error::Result;
use crate::ingest::{Dataset, Link, Role, iri_hash};
use crate::store::{Array, Rows, Store};

/// A row for each term, in ascending order. Chains may pass through classes that no instance is
/// stated to have, and may run in circles.
pub(super) fn superclasses(store: &Store, dataset: &Dataset) -> Result<Rows<u32>> {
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
