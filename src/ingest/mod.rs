//! Statements to tables: which instances there are, and what each of them has.
//!
//! Ingest maps blocks of input to *runs*, lists them in a *catalog*, and reduces the runs by hash
//! partition to the *instance table*. Instances with the same items share a *profile*. Each step
//! leaves segments behind, so a rerun or a cluster task does only what is missing.

mod catalog;
mod collect;
mod dictionary;
mod group;
mod instances;
mod key;
mod lexical;
mod members;
mod profiles;
mod run;
mod steps;
mod survey;
mod vocabulary;

pub(crate) use catalog::Catalog;
pub use catalog::{PassedOver, SkippedLine};
pub(crate) use instances::{Instance, InstanceTable, Name};
pub(crate) use key::iri_hash;
pub(crate) use members::Members;
pub(crate) use profiles::Profiles;
pub(crate) use run::Link;
pub(crate) use steps::Ingest;
pub(crate) use vocabulary::{Entry, Item, Role, Vocabulary};

/// An ingested dump.
pub(crate) struct Dataset {
    pub catalog: Catalog,
    pub profiles: Profiles,
}

impl Dataset {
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
