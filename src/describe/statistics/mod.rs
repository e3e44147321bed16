//! Counts what the instances of each type have: properties, classes, values and links.
//!
//! [`TypedDataset`] has the counts that every job needs. [`ValueStatistics`] and
//! [`ShapeStatistics`] cost more, and are made only if a name or an output needs them.

mod cardinalities;
mod count_table;
mod item_counts;
mod link_targets;
mod shape_statistics;
mod type_sets;
mod typed_dataset;
mod value_counts;
mod value_texts;

pub(super) use count_table::{CountTable, join_halves, split_halves};
pub(crate) use item_counts::{ItemCounts, PropertyStatistics, WHOLE_DATASET};
pub(crate) use shape_statistics::ShapeStatistics;
pub(super) use type_sets::TypeSets;
pub(crate) use typed_dataset::TypedDataset;
pub(crate) use value_counts::ValueStatistics;
pub(crate) use value_texts::ValueTexts;
