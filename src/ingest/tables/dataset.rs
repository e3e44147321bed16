//! What ingest hands to the later stages.

use std::sync::Arc;

use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::join::{Graph, JoinKind};
use crate::ingest::model::vocabulary::{ProfileEntry, Role, Vocabulary};
use crate::ingest::shards::shard::{Shard, ShardOffsets};
use crate::ingest::tables::profiles::Profiles;
use crate::runtime::parallel;
use crate::store::{Array, Store, varint};

/// An ingested dump.
pub(crate) struct Dataset {
    pub catalog: Arc<Catalog>,
    pub profiles: Profiles,
}

/// Counts without repeats.
#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    pub triples: u64,
    /// The objects of the type predicate that are no IRIs.
    pub unnamed_classes: u64,
}

impl Dataset {
    /// Opens what an earlier job has ingested.
    pub fn open(store: &Store) -> Result<Self> {
        let catalog = Catalog::open(store)?;
        Ok(Self { profiles: Profiles::load(store, catalog.shards)?, catalog: catalog.into() })
    }

    pub fn vocabulary(&self) -> &Vocabulary {
        &self.catalog.vocabulary
    }

    /// Whether the rows of attributes have every value of a predicate.
    pub fn keeps_every_value(&self, predicate: u32) -> bool {
        let mut items = self.vocabulary().outgoing_items(predicate).iter();
        !self.catalog.has_many_values(predicate) && items.all(|item| item.role.has_named_value())
    }

    /// Tells this reading from any other of the same input, whose nodes may differ.
    pub fn reading(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(self.catalog.runs.concat().as_bytes())
    }

    /// The job must have kept the links.
    pub fn totals(&self, store: &Store) -> Result<Totals> {
        let (mut triples, mut odd) = (0, Array::<u64>::new(store)?);
        for shard in 0..self.catalog.shards {
            let shard = Shard::open(store, shard)?;
            triples += shard.counts()?.triples;
            odd.extend_from_slice(&shard.unnamed_classes()?)?;
        }
        parallel::sort(&mut odd, Ord::cmp)?;
        odd.dedup();
        Ok(Totals { triples, unnamed_classes: odd.len() as u64 })
    }

    /// Visits each instance of a shard with each outgoing predicate that it has several values of,
    /// and how many. The job must have kept the links.
    pub fn each_repeat(
        &self,
        store: &Store,
        starts: &ShardOffsets,
        shard: usize,
        mut visit: impl FnMut(usize, u32, u64) -> Result<()>,
    ) -> Result<()> {
        let (vocabulary, repeats) = (self.vocabulary(), Shard::open(store, shard)?.repeats()?);
        let (mut repeats, term) = (&repeats[..], |entry: u32| vocabulary.item(entry).term);
        for node in starts.range(shard).map(|node| node as usize) {
            let entries = self.profiles.entries(self.profiles.of_nodes()[node]);
            let outgoing = entries.partition_point(|&own| vocabulary.item(own).role.is_outgoing());
            for same in entries[..outgoing].chunk_by(|&a, &b| term(a) == term(b)) {
                let values = |&own: &u32| {
                    if ProfileEntry(own).is_repeated() { varint::take(&mut repeats) } else { 1 }
                };
                let count: u64 = same.iter().map(values).sum();
                if count > 1 {
                    visit(node, term(same[0]), count)?;
                }
            }
        }
        Ok(())
    }

    /// The links or the values, which the job must have needed.
    pub fn graph<'s>(&self, store: &'s Store, kind: JoinKind) -> Result<Graph<'s>> {
        Graph::open(store, &self.catalog, kind)
    }

    /// Whether a profile has a stated class.
    pub fn is_typed(&self, profile: ProfileId) -> bool {
        self.profiles
            .entries(profile)
            .last()
            .is_some_and(|&entry| self.vocabulary().item(entry).role == Role::Class)
    }
}
