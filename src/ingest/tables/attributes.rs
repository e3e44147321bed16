//! The values that each instance (subject) may share with many others, such as a genre or a gender.
//!
//! An *attribute* is a predicate with such values: all its IRIs and literals if it has few, and its
//! [common values](crate::ingest::catalog::common_values) if it has many. The
//! [pattern](crate::ingest::model::iri_pattern) of the instance's IRI is an attribute too. Each
//! instance has a row of these values in the instance table, so reading them needs no join.

use super::dataset::Dataset;
use super::value_counts::{ValueCounter, ValueCounts};
use crate::error::Result;
use crate::ingest::model::value::Value;
use crate::ingest::shards::shard::Shard;
use crate::ingest::shards::shard_offsets::ShardOffsets;
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Store, StoredRows};

/// The row of values of each instance, by *node*, which is its number in the instance table.
pub(crate) struct Attributes {
    offsets: ShardOffsets,
    shards: Vec<StoredRows<Value>>,
}

impl Attributes {
    /// The job must have kept the attributes.
    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let shards =
            parallel::map(dataset.catalog.shards, |shard| Shard::open(store, shard)?.attributes())?;
        let offsets =
            ShardOffsets::of(shards.len(), |shard| Ok(shards[shard].view().len() as u64))?;
        Ok(Self { offsets, shards })
    }

    #[inline]
    pub fn of_node(&self, node: usize) -> &[Value] {
        let (shard, index) = self.offsets.locate(node as u64);
        self.shards[shard].view().row(index)
    }

    /// Counts how many instances of each group have each value.
    pub fn count(
        &self,
        job: &Job<'_>,
        group_of_node: impl Fn(usize) -> u32 + Sync,
    ) -> Result<ValueCounts> {
        let value_count = self.shards.iter().map(|shard| shard.view().values().len()).sum();
        let counter = ValueCounter::new(job, value_count)?;
        let tables = parallel::fold(self.shards.len(), Default::default, |table, shard| {
            for (node, row) in self.offsets.range(shard).zip(self.shards[shard].view().iter()) {
                let group = group_of_node(node as usize);
                for &value in row {
                    counter.add(table, value, group)?;
                }
            }
            Ok(())
        })?;
        counter.finish(&job.store, tables)
    }
}
