//! The handle to an ingested dump, which ingest gives to the later stages.
//!
//! It holds the catalog, with the vocabulary of predicates and classes, and the *profiles*, the
//! distinct sets of properties and classes that instances (subjects) have. The other
//! [tables](super) stay in the work directory until a stage opens them.

use std::sync::Arc;

use super::profiles::Profiles;
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::join::{Graph, JoinKind};
use crate::ingest::model::vocabulary::{Role, Vocabulary};
use crate::ingest::shards::shard::Shard;
use crate::runtime::parallel;
use crate::store::{Array, Store};

/// An ingested dump.
pub(crate) struct Dataset {
    pub catalog: Arc<Catalog>,
    pub profiles: Profiles,
}

/// Counts over the whole dump.
#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    /// The number of distinct statements.
    pub triples: u64,
    /// The number of distinct objects of type statements that are not IRIs of classes.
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

    /// Whether the [attributes](super::attributes) include every object of a predicate.
    pub fn keeps_every_value(&self, predicate: u32) -> bool {
        let mut items = self.vocabulary().outgoing_items(predicate).iter();
        !self.catalog.has_many_values(predicate) && items.all(|item| item.role.has_named_value())
    }

    /// A hash that identifies this reading of the input. Another reading of the same input has
    /// another hash, as it may number the instances differently.
    pub fn reading_id(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(self.catalog.runs.concat().as_bytes())
    }

    /// Adds up the counts of all shards. The job must have kept the links.
    pub fn totals(&self, store: &Store) -> Result<Totals> {
        let mut triples = 0;
        let mut unnamed_classes = Array::<u64>::new(store)?;
        for shard in 0..self.catalog.shards {
            let shard = Shard::open(store, shard)?;
            triples += shard.counts()?.triples;
            unnamed_classes.extend_from_slice(&shard.unnamed_classes()?)?;
        }
        parallel::sort(&mut unnamed_classes, Ord::cmp)?;
        unnamed_classes.dedup();
        Ok(Totals { triples, unnamed_classes: unnamed_classes.len() as u64 })
    }

    /// Opens the graph of the links or of the values. The job must have needed that kind.
    pub fn graph<'s>(&self, store: &'s Store, kind: JoinKind) -> Result<Graph<'s>> {
        Graph::open(store, &self.catalog, kind)
    }

    /// Whether a profile has a stated class. Classes are the last entries of a profile.
    pub fn is_typed(&self, profile: ProfileId) -> bool {
        let last_entry = self.profiles.entries(profile).last();
        last_entry.is_some_and(|&entry| self.vocabulary().item(entry).role == Role::Class)
    }
}
