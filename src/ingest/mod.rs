//! Turns RDF statements into tables on disk: which instances there are, and what each of them has.
//!
//! Ingest is a MapReduce job. Each phase leaves *segments*, checksummed files in the work
//! directory, so a rerun or a cluster task does only what is missing. [`steps`] runs the phases.
//!
//! | phase | what it does | leaves |
//! |---|---|---|
//! | [`map`] | encodes statements as records, and sends them to hash partitions | [`runs`] |
//! | [`catalog`] | lists the blocks in input order, and merges the vocabularies | the catalog |
//! | [`group`] | gathers each subject's records into one row | [`shards`] |
//! | [`join`] | replaces the hashes of objects by compact ids | the graph |
//!
//! [`model`] has the types that all phases share. Later stages read the results through [`tables`]
//! and [`classes`]. [`legacy`] reads work directories of earlier formats.
//!
//! | term | meaning |
//! |---|---|
//! | instance | a subject |
//! | key | the hash that stands for a subject or an object |
//! | term | a predicate, a class or a datatype |
//! | item | a term with a role, such as "has a `name` that is a string" |
//! | profile | a distinct set of items, which many instances may share |
//! | block | about 256 KiB of input, which one thread parses |
//! | run | what one thread made of some blocks |
//! | partition | one of 512 ranges of keys |
//! | shard | a range of partitions, which is grouped and joined as a whole |
//! | instance table | a row for each instance, in the order of the keys, stored shard by shard |
//! | node | an instance's number in the instance table |
//! | position | the number of a subject record in the whole input, in input order |

mod catalog;
mod classes;
mod group;
mod join;
mod legacy;
mod map;
mod model;
mod pinned;
mod reuse;
mod runs;
mod shards;
mod steps;
mod tables;

pub use catalog::summary::{FailedFile, PassedOver, SkippedLine};
pub(crate) use classes::class_graph::{AncestorSearch, ClassGraph};
pub(crate) use classes::hierarchy::{resolve_anonymous_classes, superclasses};
pub(crate) use classes::superclass_iris::SuperclassIris;
pub(crate) use join::{Edge, Incoming, JoinKind, Pass};
pub(crate) use model::iri_pattern;
pub(crate) use model::key::{Key, iri_hash};
pub(crate) use model::label::Label;
pub(crate) use model::lexical::may_be_valid;
pub(crate) use model::needs::{LabelUse, Needs};
pub(crate) use model::object_text::ObjectText;
pub(crate) use model::value::{FEW_VALUES, Value};
pub(crate) use model::vocabulary::{Item, ProfileEntry, Role, Vocabulary};
pub(crate) use runs::segments::Relation;
pub(crate) use runs::statement_log::LoggedObject;
pub(crate) use shards::shard_offsets::ShardOffsets;
pub(crate) use steps::Ingest;
pub(crate) use tables::attributes::Attributes;
pub(crate) use tables::dataset::{Dataset, Totals};
pub(crate) use tables::held_properties::{HeldProperties, HeldProperty};
pub(crate) use tables::instance_name::{InstanceName, OwnedInstanceName};
pub(crate) use tables::instance_names::InstanceNames;
pub(crate) use tables::instance_table::{Instance, InstanceTable};
pub(crate) use tables::node_table::NodeTable;
pub(crate) use tables::object_only_iris::ObjectOnlyIris;
pub(crate) use tables::object_texts::ObjectTexts;
pub(crate) use tables::repeated_values::RepeatedValues;
pub(crate) use tables::split_profiles::SplitProfiles;
pub(crate) use tables::statement_log::StatementLog;
pub(crate) use tables::value_counts::{ValueCountSlice, ValueCounts};
#[cfg(fuzzing)]
pub(crate) use {catalog::segment::Catalog, tables::profiles::Profiles};
