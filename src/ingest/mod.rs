//! Statements to tables: which instances there are, and what each of them has.
//!
//! Ingest maps blocks of input to *runs*, lists them in a *catalog*, and reduces the runs by hash
//! partition to the *instance table*. Instances with the same items share a *profile*. The *join*
//! then makes rows of the links and values. Each step leaves segments behind, so a rerun or a
//! cluster task does only what is missing.

mod catalog;
mod classes;
mod group;
mod join;
mod legacy;
mod map;
mod model;
mod pinned;
mod runs;
mod shards;
mod steps;
mod tables;

pub use catalog::summary::{FailedFile, PassedOver, SkippedLine};
pub(crate) use classes::class_graph::{AncestorSearch, ClassGraph};
pub(crate) use classes::hierarchy::{resolve_anonymous_classes, superclasses};
pub(crate) use classes::superclass_iris::SuperclassIris;
pub(crate) use join::{Edge, Incoming, JoinKind, Pass};
pub(crate) use model::key::{Key, iri_hash};
pub(crate) use model::label::Label;
pub(crate) use model::needs::Needs;
pub(crate) use model::vocabulary::{Item, ProfileEntry, Role, Vocabulary};
pub(crate) use runs::segments::Relation;
pub(crate) use shards::shard::ShardOffsets;
pub(crate) use steps::Ingest;
pub(crate) use tables::attributes::{Attributes, FEW_VALUES, Value, ValueCountSlice, ValueCounts};
pub(crate) use tables::dataset::{Dataset, Totals};
pub(crate) use tables::instance_names::InstanceNames;
pub(crate) use tables::instance_table::{Instance, InstanceName, InstanceTable, OwnedInstanceName};
pub(crate) use tables::node_table::NodeTable;
pub(crate) use tables::object_only_iris::ObjectOnlyIris;
pub(crate) use tables::object_texts::{ObjectText, ObjectTexts};
pub(crate) use tables::split_profiles::SplitProfiles;
#[cfg(fuzzing)]
pub(crate) use {catalog::segment::Catalog, tables::profiles::Profiles};
