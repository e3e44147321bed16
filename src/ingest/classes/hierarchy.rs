//! Finds the stated classes above a class: the transitive closure of the subclass statements, by a
//! depth-first search from each class.
//!
//! A *stated class* is one that some instance is stated to have. A chain of superclasses may pass
//! through other classes, and may have cycles.

use bytemuck::{Pod, Zeroable};
use foldhash::{HashMap, HashSet};

use super::subclass_links::{direct_superclasses, stated_class_hashes};
use crate::error::Result;
use crate::ingest::runs::segments::Relation;
use crate::ingest::shards::shard::Shard;
use crate::ingest::shards::shard_offsets::ShardOffsets;
use crate::ingest::tables::dataset::Dataset;
use crate::ingest::tables::split_profiles::SplitProfiles;
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// A thread takes this many classes at a time.
const CLASSES_PER_BATCH: usize = 256;

/// A row for each stated class, with the numbers of the stated classes above it in ascending order.
pub(crate) fn superclasses(store: &Store, dataset: &Dataset) -> Result<Rows<u32>> {
    let links = dataset.catalog.sorted_relation(store, Relation::SubClassOf)?;
    let stated = stated_class_hashes(store, dataset.vocabulary())?;
    Hierarchy::new(&links, &stated).stated_above_each(store, &stated)
}

/// Gives the instances of an anonymous class, such as `[ rdfs:subClassOf :Person ]`, the stated
/// classes above it. Returns the profiles (sets of properties and classes) with those classes
/// added, unless no instance has such a class.
pub(crate) fn resolve_anonymous_classes(
    job: &Job<'_>,
    dataset: &Dataset,
) -> Result<Option<SplitProfiles>> {
    let store = &job.store;
    if dataset.catalog.is_format_1() {
        return Ok(None);
    }
    let links = dataset.catalog.sorted_relation(store, Relation::SubClassOf)?;
    let statements = anonymous_type_statements(store, dataset, &links)?;
    if statements.is_empty() {
        return Ok(None);
    }
    let mut anonymous = Array::collect(store, statements.iter().map(|statement| statement.class))?;
    parallel::sort(&mut anonymous, Ord::cmp)?;
    anonymous.dedup();
    let stated_above = Hierarchy::new(&links, &stated_class_hashes(store, dataset.vocabulary())?)
        .stated_above_each(store, &anonymous)?;
    SplitProfiles::write_with_classes(job, dataset, |node, classes| {
        let start = statements.partition_point(|statement| statement.node < node);
        for statement in statements[start..].iter().take_while(|statement| statement.node == node) {
            let index = anonymous.partition_point(|&class| class < statement.class);
            classes.extend(stated_above.view().row(index));
        }
    })?;
    SplitProfiles::find_with_classes(store, dataset)
}

/// Says that the instance with the number `node` has the class with the hash `class`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct TypeStatement {
    node: u64,
    class: u64,
}

/// The type statements whose class has no IRI but has a superclass, sorted by node.
fn anonymous_type_statements(
    store: &Store,
    dataset: &Dataset,
    links: &[[u64; 2]],
) -> Result<Array<TypeStatement>> {
    let offsets = ShardOffsets::of_instances(store, dataset.catalog.shards)?;
    let mut statements = Array::new(store)?;
    for shard_number in 0..offsets.shards() {
        let shard = Shard::open(store, shard_number)?;
        let Some(holders) = shard.unnamed_class_holders()? else { continue };
        let first_node = offsets.range(shard_number).start;
        for (holder, &class) in holders.iter().zip(shard.unnamed_classes()?.iter()) {
            if direct_superclasses(links, class).next().is_some() {
                statements.push(TypeStatement { node: first_node + holder, class })?;
            }
        }
    }
    Ok(statements)
}

struct Hierarchy<'a> {
    /// The hashes of a class and of a direct superclass, in ascending order.
    links: &'a [[u64; 2]],
    /// The number of each stated class, by its hash.
    stated_numbers: HashMap<u64, u32>,
}

impl<'a> Hierarchy<'a> {
    fn new(links: &'a [[u64; 2]], stated: &[u64]) -> Self {
        // Without links nothing is looked up, so the table can stay empty.
        let reachable = if links.is_empty() { &[] } else { stated };
        Self { links, stated_numbers: reachable.iter().copied().zip(0..).collect() }
    }

    /// A row for each of the hashes `classes`, with the sorted numbers of the stated classes above.
    fn stated_above_each(&self, store: &Store, classes: &[u64]) -> Result<Rows<u32>> {
        Rows::build(
            store,
            classes.len(),
            CLASSES_PER_BATCH,
            HashSet::default,
            |seen, index, out| {
                let row_start = out.len();
                let mut stack = vec![classes[index]];
                seen.clear();
                seen.insert(classes[index]);
                while let Some(class) = stack.pop() {
                    for superclass in direct_superclasses(self.links, class) {
                        if !seen.insert(superclass) {
                            continue;
                        }
                        stack.push(superclass);
                        if let Some(&number) = self.stated_numbers.get(&superclass) {
                            out.push(number);
                        }
                    }
                }
                out[row_start..].sort_unstable();
            },
        )
    }
}
