//! Types to what people want to know of them: their properties, values, links, classes and a name.

mod borrowed;
mod cardinalities;
mod census;
mod class_counts;
mod classes;
mod details;
mod distinctive;
mod examples;
mod hubs;
mod labels;
mod names;
mod prefixes;
mod sets;
mod table;
mod targets;
mod values;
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
