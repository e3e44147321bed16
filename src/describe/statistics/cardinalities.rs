//! How many distinct values the instances of a type have for a property.

use foldhash::HashMap;

use super::table::CountTable;
use super::{Property, TypeSets};
use crate::error::Result;
use crate::ingest::{Dataset, ShardOffsets};
use crate::job::Job;

const MOST_PENDING: usize = 28_000;

/// The instances by type, predicate and number of values, where that is two or more.
pub(crate) struct Cardinalities(CountTable<3>);

/// Among the instances that have a property.
#[derive(Clone, Copy)]
pub(crate) struct Cardinality {
    pub least: u64,
    pub most: u64,
    pub triples: u64,
}

impl Cardinalities {
    /// The group after the last type is all instances.
    pub(super) fn count(
        job: &Job<'_>,
        dataset: &Dataset,
        starts: &ShardOffsets,
        (sets, all): (&TypeSets, usize),
    ) -> Result<Self> {
        let table =
            CountTable::new(job, starts.shards(), HashMap::default, |pending, shard, tally| {
                let mut flush = |pending: &mut HashMap<[u32; 3], u64>| {
                    pending.drain().try_for_each(|([set, predicate, values], instances)| {
                        let mut groups = sets.types(set).iter().copied().chain([all as u32]);
                        groups
                            .try_for_each(|group| tally.add(&[group, predicate, values], instances))
                    })
                };
                dataset.each_repeat(&job.store, starts, shard, |node, predicate, values| {
                    *pending.entry([sets.of_nodes[node], predicate, values as u32]).or_default() +=
                        1;
                    if pending.len() < MOST_PENDING { Ok(()) } else { flush(pending) }
                })?;
                flush(pending)
            });
        table.map(Self)
    }

    /// For an outgoing property of a group.
    pub fn of(&self, group: usize, property: &Property<'_>) -> Cardinality {
        let single = property.instances - property.repeated;
        let start =
            Cardinality { least: if single > 0 { 1 } else { u64::MAX }, most: 1, triples: single };
        self.0.starting(&[group as u32, property.term]).fold(
            start,
            |own, ([.., values], instances)| Cardinality {
                least: own.least.min(values.into()),
                most: values.into(),
                triples: own.triples + u64::from(values) * instances,
            },
        )
    }
}
