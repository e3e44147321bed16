//! Counts the links between types.

use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use super::TypeSets;
use super::table::CountTable;
use crate::error::Result;
use crate::ingest::{Dataset, InstanceName, InstanceTable, JoinKind};
use crate::job::Job;
use crate::matrix::SparseSums;
use crate::runtime::parallel;
use crate::select::Types;
use crate::store::{Array, Rows};

/// A property lists this many of the types that it leads to.
const MOST_TARGETS: usize = 10;
/// A range of more types than this says too little.
const LONGEST_RANGE: usize = 4;
/// The links of instances with one set of types wait in a table that stays in the cache.
const MOST_PENDING: usize = 28_000;
/// The set of a node that is no instance.
const OUTSIDE: u32 = u32::MAX;
/// Marks the set of an instance whose IRI is invalid, so that no file can give it its types.
const INVALID: u32 = 1 << 31;

pub(crate) struct Targets<'a> {
    types: &'a Types,
    sets: &'a TypeSets,
    /// By type, predicate, and the set at the other end.
    links: CountTable<3>,
}

impl<'a> Targets<'a> {
    pub(super) fn count(
        job: &Job<'_>,
        (dataset, table): (&Dataset, Option<&InstanceTable<'_>>),
        types: &'a Types,
        sets: &'a TypeSets,
    ) -> Result<Self> {
        let (graph, set_of) = (dataset.graph(&job.store, JoinKind::Links)?, &sets.of_nodes[..]);
        let (outgoing, marked) =
            (graph.outgoing()?, table.map(|table| mark_invalid(job, table, set_of)).transpose()?);
        let set_of_end = marked.as_deref().unwrap_or(set_of);
        let members = Rows::group(&job.store, sets.len(), set_of.len(), |node| {
            [(set_of[node] as usize, node as u64)]
        })?;
        let nodes = members.view().values();
        let size = parallel::piece_size(nodes.len());
        let links = CountTable::new(
            job,
            nodes.len().div_ceil(size),
            HashMap::default,
            |counts, index, tally| {
                let own = &nodes[parallel::piece(index, size, nodes.len())];
                for same in own.chunk_by(|&a, &b| set_of[a as usize] == set_of[b as usize]) {
                    let from = sets.types(set_of[same[0] as usize]);
                    let mut flush = |counts: &mut HashMap<[u32; 2], u64>| {
                        counts.drain().try_for_each(|([predicate, to], links)| {
                            from.iter()
                                .try_for_each(|&from| tally.add(&[from, predicate, to], links))
                        })
                    };
                    for (shard, at) in same.iter().map(|&node| graph.instances.locate(node)) {
                        for edge in outgoing[shard].view().row(at) {
                            let to =
                                set_of_end.get(edge.end() as usize).copied().unwrap_or(OUTSIDE);
                            *counts.entry([edge.predicate(), to]).or_default() += 1;
                            if counts.len() >= MOST_PENDING {
                                flush(counts)?;
                            }
                        }
                    }
                    flush(counts)?;
                }
                Ok(())
            },
        )?;
        Ok(Self { types, sets, links })
    }

    /// The sets of types that a property of a type leads to, with the links to each.
    fn ends(
        &self,
        number: usize,
        predicate: u32,
        mask: u32,
    ) -> impl Iterator<Item = (&[u32], u64)> + Clone {
        self.links
            .starting(&[number as u32, predicate])
            .map(move |([.., to], links)| (self.sets.types(to & mask), links))
    }

    /// The types that it leads to most often, with the distinct links to each.
    pub fn of(&self, number: usize, predicate: u32) -> Vec<(u32, u64)> {
        self.commonest(number, predicate, MOST_TARGETS)
    }

    /// The same, for any number of types.
    pub fn commonest(&self, number: usize, predicate: u32, most: usize) -> Vec<(u32, u64)> {
        let mut targets = by_type(self.ends(number, predicate, !INVALID));
        targets.sort_unstable_by_key(|&(to, links)| (!links, to));
        targets.truncate(most);
        targets
    }

    /// A few types, as small as may be, of one of which every node is that it leads to. It is empty
    /// if there are none.
    pub fn range(&self, number: usize, predicate: u32) -> Vec<u32> {
        let (ends, mut range) = (self.ends(number, predicate, u32::MAX), Vec::new());
        while range.len() <= LONGEST_RANGE && ends.clone().all(|(set, _)| !set.is_empty()) {
            let open = ends
                .clone()
                .filter(|(set, _)| !range.iter().any(|own| set.binary_search(own).is_ok()));
            let rank =
                |&(to, links): &(u32, u64)| (links, !self.types.list[to as usize].instances, to);
            match by_type(open).into_iter().max_by_key(rank) {
                Some((to, _)) => range.push(to),
                None => return range,
            }
        }
        Vec::new()
    }
}

fn mark_invalid(job: &Job<'_>, table: &InstanceTable<'_>, set_of: &[u32]) -> Result<Array<u32>> {
    let mut marked = Array::build(&job.store, set_of.len(), |node| set_of[node])?;
    let shared = marked.atomic_u32();
    parallel::pieces(table.len(), |ids| {
        table.visit(ids, |own| {
            if matches!(own.name, InstanceName::Iri(_)) && !own.name.is_writable() {
                shared[own.node as usize].fetch_or(INVALID, Relaxed);
            }
            Ok(())
        })
    })?;
    Ok(marked)
}

fn by_type<'s>(ends: impl Iterator<Item = (&'s [u32], u64)>) -> Vec<(u32, u64)> {
    let mut sums = SparseSums::new(0);
    ends.for_each(|(set, links)| set.iter().for_each(|&to| sums.add(to, links)));
    sums.drain().collect()
}
