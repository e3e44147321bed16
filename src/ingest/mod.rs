//! Statements to tables: which instances there are, and what each of them has.
//!
//! Ingest maps blocks of input to *runs*, lists them in a *catalog*, and reduces the runs by hash
//! partition to the *instance table*. Instances with the same items share a *profile*. The *join*
//! then makes rows of the links and values. Each step leaves segments behind, so a rerun or a
//! cluster task does only what is missing.

mod attributes;
mod catalog;
mod class_graph;
mod collect;
mod common_values;
mod dataset;
mod dictionary;
mod format1;
mod format2;
mod group;
mod hierarchy;
mod instances;
mod join;
mod key;
mod label;
mod lexical;
mod meaning;
mod names;
mod needs;
mod nodes;
mod objects;
mod pinned;
mod profiles;
mod record;
mod run;
mod run_writer;
mod sketch;
mod sorter;
mod steps;
mod summary;
mod superclass_iris;
mod survey;
mod table;
mod texts;
mod variants;
mod vocabulary;

pub(crate) use attributes::{Attributes, FEW_VALUES, Value, ValueCountSlice, ValueCounts};
pub(crate) use class_graph::{AncestorSearch, ClassGraph};
pub(crate) use dataset::{Dataset, Totals};
pub(crate) use hierarchy::{resolve_anonymous_classes, superclasses};
pub(crate) use instances::{Instance, InstanceName, InstanceTable, OwnedInstanceName};
pub(crate) use join::{Edge, Incoming, JoinKind, Pass};
pub(crate) use key::{Key, iri_hash};
pub(crate) use label::Label;
pub(crate) use names::InstanceNames;
pub(crate) use needs::Needs;
pub(crate) use nodes::NodeTable;
pub(crate) use objects::ObjectOnlyIris;
pub(crate) use run::Relation;
pub(crate) use steps::Ingest;
pub use summary::{FailedFile, PassedOver, SkippedLine};
pub(crate) use superclass_iris::SuperclassIris;
pub(crate) use table::ShardOffsets;
pub(crate) use texts::{ObjectText, ObjectTexts};
pub(crate) use variants::SplitProfiles;
pub(crate) use vocabulary::{Item, ProfileEntry, Role, Vocabulary};
#[cfg(fuzzing)]
pub(crate) use {catalog::Catalog, profiles::Profiles};
