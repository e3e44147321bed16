//! Finds *hubs*: instances (subjects) that many instances of one discovered type link to by one
//! predicate, as many people have `birthPlace London`.
//!
//! Of a predicate with many distinct values, ingest keeps only those that are commonest in the
//! whole dump. The hubs supply values that are common within one type. They are found in one pass
//! over the incoming links of every instance.

use crate::describe::statistics::{
    CountTable, ShapeStatistics, TypedDataset, join_halves, split_halves,
};
use crate::error::Result;
use crate::ingest::JoinKind;
use crate::job::Job;
use crate::matrix::SparseSums;
use crate::store::Tally;

/// A hub of a type has links from at least this many of the type's instances.
const MIN_LINKS: u64 = 3;
/// A hub also has links from at least one in this many of the type's instances.
const LINKED_FROM_ONE_IN: u64 = 50;

pub(super) struct Hubs {
    /// Links by `[type of the subject, predicate, the two halves of the hub's node]`. A node is an
    /// instance's number in the instance table.
    links: CountTable<4>,
}

/// A thread's counts of the links to one node by one predicate.
struct LinkCounter {
    /// By the subject's type set, which is all the types that the subject has.
    by_set: SparseSums<u64>,
    by_type: SparseSums<u64>,
}

impl Hubs {
    pub fn count(
        job: &Job<'_>,
        typed: &TypedDataset<'_>,
        statistics: &ShapeStatistics<'_>,
    ) -> Result<Self> {
        let ShapeStatistics { nodes, values, .. } = statistics;
        let set_of_node = &typed.type_sets.of_nodes;
        let incoming = typed.dataset.graph(&job.store, JoinKind::Links)?.incoming()?;
        let new_counter = || LinkCounter {
            by_set: SparseSums::new(typed.type_sets.len()),
            by_type: SparseSums::new(typed.type_count()),
        };
        let count_shard = |counter: &mut LinkCounter, shard: usize, tally: &mut Tally| {
            let rows = nodes.starts().range(shard).zip(incoming[shard].of_instances().iter());
            for (node, row) in rows.filter(|(_, row)| row.len() as u64 >= MIN_LINKS) {
                for links in row.chunk_by(|left, right| left.predicate() == right.predicate()) {
                    let predicate = links[0].predicate();
                    if (links.len() as u64) < MIN_LINKS
                        || nodes.key(node).is_anonymous()
                        || values.is_complete(predicate)
                    {
                        continue;
                    }
                    for link in links {
                        counter.by_set.add(set_of_node[link.end() as usize], 1);
                    }
                    counter.record_hubs(typed, predicate, node, tally)?;
                }
            }
            Ok(())
        };
        Ok(Self { links: CountTable::new(job, incoming.len(), new_counter, count_shard)? })
    }

    /// The nodes of the hubs of a type and a predicate, each with its number of links.
    pub fn of(&self, type_number: usize, predicate: u32) -> impl Iterator<Item = (u64, u64)> {
        let hubs = self.links.with_prefix(&[type_number as u32, predicate]);
        hubs.map(|([.., high, low], links)| (join_halves(high, low), links))
    }

    /// The nodes of all hubs, with repeats.
    pub fn nodes(&self) -> impl Iterator<Item = u64> {
        self.links.with_prefix(&[]).map(|([.., high, low], _)| join_halves(high, low))
    }
}

impl LinkCounter {
    /// Records `node` for each type that has enough links to it, and empties the counter.
    fn record_hubs(
        &mut self,
        typed: &TypedDataset<'_>,
        predicate: u32,
        node: u64,
        tally: &mut Tally,
    ) -> Result<()> {
        for (set, links) in self.by_set.drain() {
            for &type_number in typed.type_sets.types(set) {
                self.by_type.add(type_number, links);
            }
        }
        let [high, low] = split_halves(node);
        for (type_number, links) in self.by_type.drain() {
            let type_size = typed.types.list[type_number as usize].instances;
            if links >= MIN_LINKS.max(type_size / LINKED_FROM_ONE_IN) {
                tally.add(&[type_number, predicate, high, low], links)?;
            }
        }
        Ok(())
    }
}
