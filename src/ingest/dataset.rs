//! What ingest hands to the later stages.

use super::catalog::Catalog;
use super::join::{Graph, Kind};
use super::profiles::Profiles;
use super::table::{Starts, Unit};
use super::vocabulary::{Role, Vocabulary};
use crate::error::Result;
use crate::store::Store;

/// An ingested dump.
pub(crate) struct Dataset {
    pub catalog: Catalog,
    pub profiles: Profiles,
}

impl Dataset {
    /// Opens what an earlier job has ingested.
    pub fn open(store: &Store) -> Result<Self> {
        let catalog = Catalog::open(store)?;
        Ok(Self { profiles: Profiles::load(store, catalog.units)?, catalog })
    }

    pub fn vocabulary(&self) -> &Vocabulary {
        &self.catalog.vocabulary
    }

    /// Tells this reading from any other of the same input, whose nodes may differ.
    pub fn reading(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(self.catalog.runs.concat().as_bytes())
    }

    /// The statements without their repeats. The job must have kept the links.
    pub fn distinct_triples(&self, store: &Store) -> Result<u64> {
        Ok(Starts::of(self.catalog.units, |unit| Ok(Unit::open(store, unit)?.counts()?.triples))?
            .total())
    }

    /// The links or the values, which the job must have needed.
    pub fn graph<'s>(&self, store: &'s Store, kind: Kind) -> Result<Graph<'s>> {
        Graph::open(store, &self.catalog, kind)
    }

    /// Whether a profile has a stated class.
    pub fn is_typed(&self, profile: usize) -> bool {
        self.profiles
            .rows()
            .row(profile)
            .last()
            .is_some_and(|&entry| self.vocabulary().item(entry).role == Role::Class)
    }
}
