//! Types to what people want to know of them: their properties, values, links, classes and a name.

#[path = "naming/borrowed_classes.rs"]
mod borrowed;
#[path = "statistics/cardinalities.rs"]
mod cardinalities;
#[path = "statistics/item_counts.rs"]
mod census;
#[path = "naming/class_counts.rs"]
mod class_counts;
#[path = "naming/class_matching.rs"]
mod classes;
#[path = "examples/illustrations.rs"]
mod details;
#[path = "naming/distinctive.rs"]
mod distinctive;
#[path = "examples/typical_instances.rs"]
mod examples;
#[path = "examples/hubs.rs"]
mod hubs;
#[path = "display/labels.rs"]
mod labels;
#[path = "naming/type_names.rs"]
mod names;
#[path = "display/prefixes.rs"]
mod prefixes;
#[path = "statistics/type_sets.rs"]
mod sets;
#[path = "statistics/count_table.rs"]
mod table;
#[path = "statistics/link_targets.rs"]
mod targets;
#[path = "statistics/value_counts.rs"]
mod values;
#[path = "display/display_names.rs"]
mod words;

pub(crate) use borrowed::borrow_classes;
pub(crate) use census::{Census, Property};
pub(crate) use classes::{TypeClasses, match_classes};
pub(crate) use details::{Details, Illustrations};
pub(crate) use distinctive::FEWEST_WITH_VALUE;
pub(crate) use labels::Labels;
pub(crate) use names::{KeptNames, Naming};
pub(crate) use sets::TypeSets;
pub(crate) use values::{ValueCensus, ValueTexts};
pub(crate) use words::Words;
