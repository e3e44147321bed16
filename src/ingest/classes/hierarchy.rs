//! The stated classes above a class, by a depth-first search of the data's subclass statements.
//! Chains may pass through classes that no instance is stated to have, and may run in circles.

use foldhash::{HashMap, HashSet};

use crate::error::Result;
use crate::ingest::model::key::iri_hash;
use crate::ingest::runs::segments::Relation;
use crate::ingest::shards::shard::{Shard, ShardOffsets};
use crate::ingest::{Dataset, SplitProfiles};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// A row for each stated class, in ascending order.
pub(crate) fn superclasses(store: &Store, dataset: &Dataset) -> Result<Rows<u32>> {
    let links = dataset.catalog.sorted_links(store, Relation::SubClassOf)?;
    let classes = class_hashes(store, dataset)?;
    Hierarchy::new(&links, &classes).stated_above_each(store, &classes)
}

/// Gives the instances of an anonymous class, such as `[ rdfs:subClassOf :Person ]`, the stated classes
/// above it. It returns the profiles with those classes, unless no instance has such a class.
pub(crate) fn resolve_anonymous_classes(
    job: &Job<'_>,
    dataset: &Dataset,
) -> Result<Option<SplitProfiles>> {
    let store = &job.store;
    if dataset.catalog.is_bare() {
        return Ok(None);
    }
    let links = dataset.catalog.sorted_links(store, Relation::SubClassOf)?;
    let statements = anonymous_type_statements(store, dataset, &links)?;
    if statements.is_empty() {
        return Ok(None);
    }
    let mut anonymous = Array::collect(store, statements.iter().map(|&[_, class]| class))?;
    parallel::sort(&mut anonymous, Ord::cmp)?;
    anonymous.dedup();
    let above = Hierarchy::new(&links, &class_hashes(store, dataset)?)
        .stated_above_each(store, &anonymous)?;
    SplitProfiles::write_with_classes(job, dataset, |node, classes| {
        let first = statements.partition_point(|statement| statement[0] < node);
        for &[_, class] in statements[first..].iter().take_while(|statement| statement[0] == node) {
            classes.extend(above.view().row(anonymous.partition_point(|&other| other < class)));
        }
    })?;
    SplitProfiles::find_with_classes(store, dataset)
}

/// Pairs of a node and the hash of an anonymous class of it that has a superclass, by node.
fn anonymous_type_statements(
    store: &Store,
    dataset: &Dataset,
    links: &[[u64; 2]],
) -> Result<Array<[u64; 2]>> {
    let starts = ShardOffsets::of_table(store, dataset.catalog.shards)?;
    let mut statements = Array::new(store)?;
    for number in 0..starts.shards() {
        let shard = Shard::open(store, number)?;
        let Some(holders) = shard.unnamed_class_holders()? else { continue };
        for (holder, &class) in holders.iter().zip(shard.unnamed_classes()?.iter()) {
            if links.binary_search_by_key(&class, |link| link[0]).is_ok() {
                statements.push([starts.range(number).start + holder, class])?;
            }
        }
    }
    Ok(statements)
}

fn class_hashes(store: &Store, dataset: &Dataset) -> Result<Array<u64>> {
    let vocabulary = dataset.vocabulary();
    Array::build(store, vocabulary.class_items().len(), |class| {
        iri_hash(vocabulary.class(class as u32))
    })
}

struct Hierarchy<'a> {
    /// The hashes of a class and a superclass, in ascending order.
    links: &'a [[u64; 2]],
    /// The number of each stated class, by its hash.
    numbers: HashMap<u64, u32>,
}

impl<'a> Hierarchy<'a> {
    fn new(links: &'a [[u64; 2]], stated: &[u64]) -> Self {
        let reachable = if links.is_empty() { &[] } else { stated };
        Self { links, numbers: reachable.iter().copied().zip(0..).collect() }
    }

    fn stated_above_each(&self, store: &Store, classes: &[u64]) -> Result<Rows<u32>> {
        Rows::build(store, classes.len(), 256, HashSet::default, |seen, class, out| {
            let first = out.len();
            let mut stack = vec![classes[class]];
            seen.clear();
            seen.insert(classes[class]);
            while let Some(below) = stack.pop() {
                let start = self.links.partition_point(|link| link[0] < below);
                for &[_, above] in self.links[start..].iter().take_while(|link| link[0] == below) {
                    if seen.insert(above) {
                        stack.push(above);
                        out.extend(self.numbers.get(&above));
                    }
                }
            }
            out[first..].sort_unstable();
        })
    }
}
