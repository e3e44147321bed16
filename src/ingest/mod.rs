//! Statements to tables: which instances there are, and what each of them has.
//!
//! Ingest maps blocks of input to *runs*, lists them in a *catalog*, and reduces the runs by hash
//! partition to the *instance table*. Instances with the same items share a *profile*. Each step
//! leaves segments behind, so a rerun or a cluster task does only what is missing.

mod catalog;
mod collect;
mod dataset;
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

pub use catalog::{PassedOver, SkippedLine};
pub(crate) use dataset::Dataset;
pub(crate) use instances::{Instance, InstanceTable, Name};
pub(crate) use key::iri_hash;
pub(crate) use members::Members;
pub(crate) use run::Link;
pub(crate) use steps::Ingest;
pub(crate) use vocabulary::{Entry, Item, Role, Vocabulary};
#[cfg(fuzzing)]
pub(crate) use {catalog::Catalog, profiles::Profiles};
