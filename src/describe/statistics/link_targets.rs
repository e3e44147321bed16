//! Counts the links between types: for each type and predicate, which types the objects have.
//!
//! Links are counted by the *type set* of their target, which is all the types that the target has.
//! That is enough to list the commonest target types, and to find a few types that cover all
//! targets.

use std::cmp::Reverse;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use super::count_table::CountTable;
use super::type_sets::TypeSets;
use super::typed_dataset::TypedDataset;
use crate::error::Result;
use crate::ingest::{InstanceName, InstanceTable, JoinKind};
use crate::job::Job;
use crate::matrix::SparseSums;
use crate::runtime::parallel;
use crate::select::Types;
use crate::store::{Array, Tally};

/// The `.json` and `.ttl` outputs list this many target types for a property.
const LISTED_TARGETS: usize = 10;
/// A range of more types than this says too little to be worth writing.
const MAX_RANGE_TYPES: usize = 4;
/// A thread's hash table of counts is emptied at this size, so that it stays in the CPU's cache.
const MAX_PENDING_KEYS: usize = 28_000;
/// Stands for the type set of a target that is never a subject, and so has no types.
const OBJECT_ONLY: u32 = u32::MAX;
/// This bit is added to the type set of a target whose IRI is invalid. No output file can state the
/// types of such an instance, so a validator would find it untyped.
const INVALID_IRI: u32 = 1 << 31;

/// What links are first counted by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct LinkKind {
    subject_set: u32,
    predicate: u32,
    target_set: u32,
}

pub(crate) struct LinkTargets<'a> {
    types: &'a Types,
    type_sets: &'a TypeSets,
    /// Links by `[type of the subject, predicate, type set of the target]`.
    links: CountTable<3>,
}

impl<'a> LinkTargets<'a> {
    /// Counts all links. Targets with invalid IRIs are told apart only if `table` is given.
    pub(super) fn count(
        job: &Job<'_>,
        typed: &'a TypedDataset<'a>,
        table: Option<&InstanceTable<'_>>,
    ) -> Result<Self> {
        let type_sets = &typed.type_sets;
        let set_of_node = &type_sets.of_nodes[..];
        let flagged = table.map(|table| flag_invalid_iris(job, table, set_of_node)).transpose()?;
        let by_set = count_by_set(job, typed, flagged.as_deref().unwrap_or(set_of_node))?;
        let piece_size = parallel::piece_size(by_set.len());
        let count_piece = |(): &mut (), index: usize, tally: &mut Tally| {
            let piece = parallel::piece(index, piece_size, by_set.len());
            for ([subject_set, predicate, target_set], links) in by_set.entries(piece) {
                for &subject_type in type_sets.types(subject_set) {
                    tally.add(&[subject_type, predicate, target_set], links)?;
                }
            }
            Ok(())
        };
        let links = CountTable::new(job, by_set.len().div_ceil(piece_size), || (), count_piece)?;
        Ok(Self { types: typed.types, type_sets, links })
    }

    /// The target types that the outputs list for a property, each with its distinct links.
    pub fn listed(&self, type_number: usize, predicate: u32) -> Vec<(u32, u64)> {
        self.commonest(type_number, predicate, LISTED_TARGETS)
    }

    /// Up to `limit` target types of a property, each with its distinct links, the most first.
    pub fn commonest(&self, type_number: usize, predicate: u32, limit: usize) -> Vec<(u32, u64)> {
        let target_sets = self.links.with_prefix(&[type_number as u32, predicate]);
        let mut targets = links_by_type(
            target_sets.map(|([.., set], links)| (self.type_sets.types(set & !INVALID_IRI), links)),
        );
        targets.sort_unstable_by_key(|&(target_type, links)| (Reverse(links), target_type));
        targets.truncate(limit);
        targets
    }

    /// A few types such that every target of a property has one of them, or none if that fails.
    ///
    /// This is greedy set cover. Of types that cover equally many links, the smallest is taken.
    pub fn range(&self, type_number: usize, predicate: u32) -> Vec<u32> {
        // A set that is flagged as invalid is beyond the last set, and so has no types.
        let target_sets = self
            .links
            .with_prefix(&[type_number as u32, predicate])
            .map(|([.., set], links)| (self.type_sets.types(set), links));
        if target_sets.clone().any(|(types, _)| types.is_empty()) {
            return Vec::new();
        }
        let mut range = Vec::new();
        while range.len() <= MAX_RANGE_TYPES {
            let uncovered = target_sets.clone().filter(|(types, _)| {
                !range.iter().any(|chosen| types.binary_search(chosen).is_ok())
            });
            let best = links_by_type(uncovered).into_iter().max_by_key(|&(target_type, links)| {
                (links, Reverse(self.types.list[target_type as usize].instances), target_type)
            });
            match best {
                Some((target_type, _)) => range.push(target_type),
                None => return range,
            }
        }
        Vec::new()
    }
}

/// Counts the links by `[type set of the subject, predicate, type set of the target]`, in one pass
/// over the incoming links of every node.
fn count_by_set(
    job: &Job<'_>,
    typed: &TypedDataset<'_>,
    set_of_target: &[u32],
) -> Result<CountTable<3>> {
    let set_of_subject = &typed.type_sets.of_nodes[..];
    let graph = typed.dataset.graph(&job.store, JoinKind::Links)?;
    let incoming = graph.incoming()?;
    let count_shard = |pending: &mut HashMap<LinkKind, u64>, shard: usize, tally: &mut Tally| {
        let instance_sets = set_of_target[graph.instances.range(shard).start as usize..].iter();
        let to_instances = incoming[shard].of_instances().iter().zip(instance_sets.copied());
        let to_object_only = (incoming[shard].of_object_only().values(), OBJECT_ONLY);
        for (edges, target_set) in to_instances.chain([to_object_only]) {
            for edge in edges {
                let subject_set = set_of_subject[edge.end() as usize];
                let kind = LinkKind { subject_set, predicate: edge.predicate(), target_set };
                *pending.entry(kind).or_default() += 1;
                if pending.len() >= MAX_PENDING_KEYS {
                    flush(pending, tally)?;
                }
            }
        }
        flush(pending, tally)
    };
    CountTable::new(job, incoming.len(), HashMap::default, count_shard)
}

fn flush(pending: &mut HashMap<LinkKind, u64>, tally: &mut Tally) -> Result<()> {
    for (LinkKind { subject_set, predicate, target_set }, links) in pending.drain() {
        tally.add(&[subject_set, predicate, target_set], links)?;
    }
    Ok(())
}

/// A copy of `set_of_node` in which the instances with invalid IRIs have [`INVALID_IRI`] set.
fn flag_invalid_iris(
    job: &Job<'_>,
    table: &InstanceTable<'_>,
    set_of_node: &[u32],
) -> Result<Array<u32>> {
    let mut flagged = Array::build(&job.store, set_of_node.len(), |node| set_of_node[node])?;
    let atomic_sets = flagged.atomic_u32();
    parallel::pieces(table.len(), |ids| {
        table.visit(ids, |instance| {
            if matches!(instance.name, InstanceName::Iri(_)) && !instance.name.is_writable() {
                atomic_sets[instance.node as usize].fetch_or(INVALID_IRI, Relaxed);
            }
            Ok(())
        })
    })?;
    Ok(flagged)
}

/// Turns counts of links by type set into counts by type.
fn links_by_type<'s>(target_sets: impl Iterator<Item = (&'s [u32], u64)>) -> Vec<(u32, u64)> {
    let mut sums = SparseSums::new(0);
    for (types, links) in target_sets {
        for &target_type in types {
            sums.add(target_type, links);
        }
    }
    sums.drain().collect()
}
