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
use crate::ingest::RepeatedValues;
use crate::job::Job;
use crate::store::Tally;

/// A thread moves its counts from a hash table to its tally when they have this many keys.
const MAX_PENDING_KEYS: usize = 28_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct PendingKey {
    /// All types of an instance.
    type_set: u32,
    predicate: u32,
    values: u32,
}

type PendingCounts = HashMap<PendingKey, u64>;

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
    pub(super) fn count(job: &Job<'_>, typed: &TypedDataset<'_>) -> Result<Self> {
        let TypedDataset { dataset, type_sets, .. } = typed;
        let all_instances = typed.type_count() as u32;
        let flush = |pending: &mut PendingCounts, tally: &mut Tally| -> Result<()> {
            for (PendingKey { type_set, predicate, values }, instances) in pending.drain() {
                for &group in type_sets.types(type_set).iter().chain(&[all_instances]) {
                    tally.add(&[group, predicate, values], instances)?;
                }
            }
            Ok(())
        };
        let repeated_values = RepeatedValues::open(&job.store, dataset)?;
        let set_of_node = &type_sets.of_nodes[..];
        let count_shard = |pending: &mut PendingCounts, shard: usize, tally: &mut Tally| {
            repeated_values.visit(shard, |node, predicate, values| {
                let key =
                    PendingKey { type_set: set_of_node[node], predicate, values: values as u32 };
                *pending.entry(key).or_default() += 1;
                if pending.len() < MAX_PENDING_KEYS { Ok(()) } else { flush(pending, tally) }
            })?;
            flush(pending, tally)
        };
        let histogram =
            CountTable::new(job, dataset.catalog.shards, HashMap::default, count_shard)?;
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
