//! Random access to the key (hash), the label and the description of every instance (subject).
//!
//! An instance is looked up by its *node*, its number in the order of the keys. The columns are
//! mapped as they are stored, in a *shard* for each range of keys. They do not have the instances'
//! IRIs: for those, see [`InstanceNames`](crate::ingest::InstanceNames).

use super::dataset::Dataset;
use crate::error::Result;
use crate::ingest::model::key::Key;
use crate::ingest::model::label::Label;
use crate::ingest::shards::shard::Shard;
use crate::ingest::shards::shard_offsets::ShardOffsets;
use crate::runtime::parallel;
use crate::store::{Section, Store, StoredRows};

struct ShardColumns {
    keys: Section<Key>,
    labels: StoredRows<u8>,
}

pub(crate) struct NodeTable {
    offsets: ShardOffsets,
    shards: Vec<ShardColumns>,
    /// The descriptions of each shard, if they were asked for and the work directory has them.
    descriptions: Vec<Option<StoredRows<u8>>>,
}

impl NodeTable {
    /// Opens the keys and the labels. The work directory must not have format 1.
    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let shards = parallel::map(dataset.catalog.shards, |shard| {
            let shard = Shard::open(store, shard)?;
            Ok(ShardColumns { keys: shard.keys()?, labels: shard.labels()? })
        })?;
        let offsets = ShardOffsets::of(shards.len(), |shard| Ok(shards[shard].keys.len() as u64))?;
        Ok(Self { offsets, shards, descriptions: Vec::new() })
    }

    /// Opens the descriptions too. The job must have kept the values.
    pub fn with_descriptions(store: &Store, dataset: &Dataset) -> Result<Self> {
        let descriptions = parallel::map(dataset.catalog.shards, |shard| {
            Shard::open(store, shard)?.descriptions()
        })?;
        Ok(Self { descriptions, ..Self::open(store, dataset)? })
    }

    pub fn len(&self) -> u64 {
        self.offsets.total()
    }

    /// The first node of each shard.
    pub fn starts(&self) -> &ShardOffsets {
        &self.offsets
    }

    /// The keys of a shard's instances, in ascending order.
    pub fn keys(&self, shard: usize) -> &[Key] {
        &self.shards[shard].keys
    }

    pub fn key(&self, node: u64) -> Key {
        let (shard, index) = self.offsets.locate(node);
        self.shards[shard].keys[index]
    }

    pub fn label(&self, node: u64) -> Option<Label<'_>> {
        let (shard, index) = self.offsets.locate(node);
        Label::decode(self.shards[shard].labels.view().row(index))
    }

    pub fn description(&self, node: u64) -> Option<Label<'_>> {
        let (shard, index) = self.offsets.locate(node);
        Label::decode_description(self.descriptions.get(shard)?.as_ref()?.view().row(index))
    }

    /// Whether an instance has a label, and whether it is an anonymous blank node.
    #[inline]
    pub fn has_label_and_is_anonymous(&self, node: u64) -> [bool; 2] {
        let (shard, index) = self.offsets.locate(node);
        let ShardColumns { keys, labels } = &self.shards[shard];
        [!labels.view().row(index).is_empty(), keys[index].is_anonymous()]
    }

    /// The node of the instance whose key starts with this hash.
    pub fn find(&self, hash: u64) -> Option<u64> {
        let shard = Key::of_hash(hash).bin(self.shards.len());
        let index = self.keys(shard).binary_search_by_key(&hash, |key| key.hash()).ok()?;
        Some(self.offsets.range(shard).start + index as u64)
    }
}
