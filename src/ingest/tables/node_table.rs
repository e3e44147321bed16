//! The keys and labels of the instances, by node.

use crate::error::Result;
use crate::ingest::Dataset;
use crate::ingest::model::key::Key;
use crate::ingest::model::label::Label;
use crate::ingest::shards::shard::{Shard, ShardOffsets};
use crate::runtime::parallel;
use crate::store::{Section, Store, StoredRows};

pub(crate) struct NodeTable {
    starts: ShardOffsets,
    shards: Vec<(Section<Key>, StoredRows<u8>)>,
    /// For each shard, if they were asked for and the work directory has them.
    descriptions: Vec<Option<StoredRows<u8>>>,
}

impl NodeTable {
    /// The work directory must not have format 1.
    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let shards = parallel::map(dataset.catalog.shards, |shard| {
            let shard = Shard::open(store, shard)?;
            Ok((shard.keys()?, shard.labels()?))
        })?;
        let starts = ShardOffsets::of(shards.len(), |shard| Ok(shards[shard].0.len() as u64))?;
        Ok(Self { starts, shards, descriptions: Vec::new() })
    }

    /// The same, with the descriptions. The job must have kept the values.
    pub fn with_descriptions(store: &Store, dataset: &Dataset) -> Result<Self> {
        let descriptions = parallel::map(dataset.catalog.shards, |shard| {
            Shard::open(store, shard)?.descriptions()
        })?;
        Ok(Self { descriptions, ..Self::open(store, dataset)? })
    }

    pub fn len(&self) -> u64 {
        self.starts.total()
    }

    pub fn starts(&self) -> &ShardOffsets {
        &self.starts
    }

    pub fn keys(&self, shard: usize) -> &[Key] {
        &self.shards[shard].0
    }

    pub fn key(&self, node: u64) -> Key {
        let (shard, at) = self.starts.locate(node);
        self.shards[shard].0[at]
    }

    pub fn label(&self, node: u64) -> Option<Label<'_>> {
        let (shard, at) = self.starts.locate(node);
        Label::of(self.shards[shard].1.view().row(at))
    }

    pub fn description(&self, node: u64) -> Option<Label<'_>> {
        let (shard, at) = self.starts.locate(node);
        Label::description(self.descriptions.get(shard)?.as_ref()?.view().row(at))
    }

    /// Whether an instance has a label, and whether it has no name.
    #[inline]
    pub fn traits(&self, node: u64) -> [bool; 2] {
        let (shard, at) = self.starts.locate(node);
        let (keys, labels) = &self.shards[shard];
        [!labels.view().row(at).is_empty(), keys[at].is_anonymous()]
    }

    /// The instance whose key starts with this hash.
    pub fn find(&self, hash: u64) -> Option<u64> {
        let shard = Key::of_hash(hash).bin(self.shards.len());
        let at = self.keys(shard).binary_search_by_key(&hash, |key| key.hash()).ok()?;
        Some(self.starts.range(shard).start + at as u64)
    }
}
