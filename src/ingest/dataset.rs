//! What ingest hands to the later stages.

use super::catalog::Catalog;
use super::profiles::Profiles;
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
        Ok(Self { catalog: Catalog::open(store)?, profiles: Profiles::load(store)? })
    }

    pub fn vocabulary(&self) -> &Vocabulary {
        &self.catalog.vocabulary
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
