//! Counts the links between types.
//!
//! Instances with the same set of types are taken together. Their links are counted by the set at
//! the other end, in a table that stays in the cache, and only then for each pair of types.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use crate::error::Result;
use crate::ingest::{Dataset, Kind};
use crate::job::Job;
use crate::runtime::parallel;
use crate::select::Types;
use crate::store::{Array, Counted, Rows, Tally, distinct_rows};

/// A property lists this many of the types that it leads to.
const MOST_TARGETS: usize = 10;
const MOST_PENDING: usize = 28_000;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Target {
    predicate: u32,
    to: u32,
    links: u64,
}

/// A row for each type, by predicate and then from the most links down.
pub(crate) struct Targets(Rows<Target>);

impl Targets {
    pub(super) fn count(job: &Job<'_>, dataset: &Dataset, types: &Types) -> Result<Self> {
        let (store, budget) = (&job.store, job.limits.per_thread());
        let graph = dataset.graph(store, Kind::Links)?;
        let (outgoing, profiles) = (graph.outgoing()?, dataset.profiles.of_nodes());
        let (sets, set_of_signature) =
            distinct_rows(store, budget, types.signatures(), |at, set| {
                set.clear();
                set.extend(types.of_signature(at).iter().map(|own| own.number));
                1
            })?;
        let set_of = Array::build(store, profiles.len(), |node| {
            set_of_signature[types.signature_of_profile[profiles[node] as usize] as usize]
        })?;
        let (sets, set_of) = (sets.keys.view(), &set_of[..]);
        let members = Rows::group(store, sets.len(), set_of.len(), |node| {
            [(set_of[node] as usize, node as u64)]
        })?;
        let nodes = members.view().values();

        let size = parallel::piece_size(nodes.len());
        let start = || (Tally::new(store, budget), HashMap::<[u32; 2], u64>::default());
        let tallies =
            parallel::fold(nodes.len().div_ceil(size), start, |(tally, counts), index| {
                let own = &nodes[parallel::piece(index, size, nodes.len())];
                for same in own.chunk_by(|&a, &b| set_of[a as usize] == set_of[b as usize]) {
                    let mut flush = |counts: &mut HashMap<[u32; 2], u64>| {
                        counts.drain().try_for_each(|([predicate, to], links)| {
                            let from = sets.row(set_of[same[0] as usize] as usize);
                            let mut pairs = from.iter().flat_map(|from| {
                                sets.row(to as usize).iter().map(move |to| (from, to))
                            });
                            pairs.try_for_each(|(&from, &to)| {
                                tally.add(&[from, predicate, to], links)
                            })
                        })
                    };
                    for (unit, at) in same.iter().map(|&node| graph.instances.locate(node)) {
                        for edge in outgoing[unit].view().row(at) {
                            let Some(&to) = set_of.get(edge.end() as usize) else { continue };
                            *counts.entry([edge.predicate(), to]).or_default() += 1;
                            if counts.len() >= MOST_PENDING {
                                flush(counts)?;
                            }
                        }
                    }
                    flush(counts)?;
                }
                Ok(())
            })?;
        let Counted { keys, counts } =
            Tally::merge(store, tallies.into_iter().map(|own| own.0).collect(), budget)?;
        let keys: &[[u32; 3]] = bytemuck::cast_slice(keys.view().values());
        let start = || Vec::with_capacity(MOST_TARGETS + 1);
        let rows = Rows::build(
            store,
            types.list.len(),
            16,
            start,
            |best: &mut Vec<Target>, number, out| {
                let first = keys.partition_point(|key| (key[0] as usize) < number);
                let own = keys[first..]
                    .iter()
                    .zip(&counts[first..])
                    .take_while(|(key, _)| key[0] as usize == number);
                for (&[_, predicate, to], &links) in own {
                    if best.first().is_some_and(|other| other.predicate != predicate) {
                        out.append(best);
                    }
                    best.insert(
                        best.partition_point(|other| other.links >= links),
                        Target { predicate, to, links },
                    );
                    best.truncate(MOST_TARGETS);
                }
                out.append(best);
            },
        )?;
        Ok(Self(rows))
    }

    /// The types that a property of a type leads to most often, with the distinct links to each.
    pub fn of(&self, number: usize, predicate: u32) -> impl Iterator<Item = (usize, u64)> {
        let row = self.0.view().row(number);
        let from = row[row.partition_point(|own| own.predicate < predicate)..].iter();
        from.take_while(move |own| own.predicate == predicate)
            .map(|own| (own.to as usize, own.links))
    }
}
