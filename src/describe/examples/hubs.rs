//! The instances that many of a type link to: the commonest values of a property whose values are
//! not all counted.

use super::table::CountTable;
use super::{TypeSets, ValueCensus};
use crate::error::Result;
use crate::ingest::{Dataset, JoinKind, NodeTable};
use crate::job::Job;
use crate::matrix::SparseSums;
use crate::select::Types;

/// A hub of a type has links from this many of its instances, and from one in so many.
const FEWEST_LINKS: u64 = 3;
const ONE_IN: u64 = 50;

/// The links by type, predicate and the halves of the node.
pub(super) struct Hubs(CountTable<4>);

impl Hubs {
    pub fn count(
        job: &Job<'_>,
        (dataset, nodes): (&Dataset, &NodeTable),
        (types, sets): (&Types, &TypeSets),
        values: &ValueCensus,
    ) -> Result<Self> {
        let incoming = dataset.graph(&job.store, JoinKind::Links)?.incoming()?;
        let start = || (SparseSums::new(sets.len()), SparseSums::new(types.list.len()));
        let table =
            CountTable::new(job, incoming.len(), start, |(by_set, by_type), shard, tally| {
                let rows = nodes.starts().range(shard).zip(incoming[shard].of_instances().iter());
                for (node, row) in rows.filter(|own| own.1.len() as u64 >= FEWEST_LINKS) {
                    for links in row.chunk_by(|a, b| a.predicate() == b.predicate()) {
                        let predicate = links[0].predicate();
                        if (links.len() as u64) < FEWEST_LINKS
                            || nodes.key(node).is_anonymous()
                            || values.is_complete(predicate)
                        {
                            continue;
                        }
                        links
                            .iter()
                            .for_each(|link| by_set.add(sets.of_nodes[link.end() as usize], 1));
                        for (set, count) in by_set.drain() {
                            sets.types(set).iter().for_each(|&number| by_type.add(number, count));
                        }
                        for (number, count) in by_type.drain() {
                            if count
                                >= FEWEST_LINKS.max(types.list[number as usize].instances / ONE_IN)
                            {
                                tally.add(
                                    &[number, predicate, (node >> 32) as u32, node as u32],
                                    count,
                                )?;
                            }
                        }
                    }
                }
                Ok(())
            });
        table.map(Self)
    }

    /// The nodes and their links, for a type and a predicate, or for all.
    pub fn of(&self, start: &[u32]) -> impl Iterator<Item = (u64, u64)> + use<'_> {
        self.0
            .starting(start)
            .map(|([.., high, low], links)| (u64::from(high) << 32 | u64::from(low), links))
    }
}
