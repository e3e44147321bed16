//! Counts how many distinct values the instances of a type have for a property. This gives
//! `sh:minCount`, `sh:maxCount` and `void:triples`.
//!
//! Only instances with two or more values are counted here, as a histogram. Those with one value
//! are the remaining instances that have the property.

use foldhash::HashMap;

use super::count_table::CountTable;
use super::item_counts::PropertyStatistics;
use super::typed_dataset::TypedDataset;
use crate::error::Result;
use crate::ingest::ShardOffsets;
use crate::job::Job;
use crate::store::Tally;

/// A thread moves its counts from a hash table to its tally when they have this many keys.
const MAX_PENDING_KEYS: usize = 28_000;

/// Instances by `[type set, predicate, number of values]`. A type set is all types of an instance.
type PendingCounts = HashMap<[u32; 3], u64>;

pub(crate) struct Cardinalities {
    /// Instances by `[group, predicate, number of values]`. There is a group for each type, and one
    /// more after the last type for all instances.
    histogram: CountTable<3>,
}

/// The numbers of values of a property, among the instances that have it.
#[derive(Clone, Copy)]
pub(crate) struct Cardinality {
    pub min: u64,
    pub max: u64,
    /// The sum over those instances.
    pub triples: u64,
}

impl Cardinalities {
    /// Counts shard by shard. A shard is a part of the instance table.
    pub(super) fn count(
        job: &Job<'_>,
        typed: &TypedDataset<'_>,
        shard_offsets: &ShardOffsets,
    ) -> Result<Self> {
        let TypedDataset { dataset, type_sets, .. } = typed;
        let all_instances = typed.type_count() as u32;
        let flush = |pending: &mut PendingCounts, tally: &mut Tally| -> Result<()> {
            for ([set, predicate, values], instances) in pending.drain() {
                for &group in type_sets.types(set).iter().chain(&[all_instances]) {
                    tally.add(&[group, predicate, values], instances)?;
                }
            }
            Ok(())
        };
        let count_shard = |pending: &mut PendingCounts, shard: usize, tally: &mut Tally| {
            dataset.visit_value_counts(
                &job.store,
                shard_offsets,
                shard,
                |node, predicate, values| {
                    let key = [type_sets.of_nodes[node], predicate, values as u32];
                    *pending.entry(key).or_default() += 1;
                    if pending.len() < MAX_PENDING_KEYS { Ok(()) } else { flush(pending, tally) }
                },
            )?;
            flush(pending, tally)
        };
        let histogram =
            CountTable::new(job, shard_offsets.shards(), HashMap::default, count_shard)?;
        Ok(Self { histogram })
    }

    /// Each number of values above 1 with how many instances have it, in ascending order.
    pub fn histogram(&self, group: usize, predicate: u32) -> impl Iterator<Item = (u64, u64)> {
        let rows = self.histogram.with_prefix(&[group as u32, predicate]);
        rows.map(|([.., values], instances)| (u64::from(values), instances))
    }

    /// The cardinality of an outgoing property. `group` is the number of a type or, for all
    /// instances, the number of types. `property` must have been counted over the same instances.
    pub fn of(&self, group: usize, property: &PropertyStatistics<'_>) -> Cardinality {
        let single_valued = property.instances - property.repeated;
        let min = if single_valued > 0 { 1 } else { u64::MAX };
        let mut cardinality = Cardinality { min, max: 1, triples: single_valued };
        for ([.., values], instances) in self.histogram.with_prefix(&[group as u32, property.term])
        {
            let values = u64::from(values);
            cardinality.min = cardinality.min.min(values);
            // The histogram is in ascending order, so the last number is the highest.
            cardinality.max = values;
            cardinality.triples += values * instances;
        }
        cardinality
    }
}
