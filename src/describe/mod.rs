//! Describes the types that were found: counts what their instances have, names them, and picks
//! examples. In go a dataset and its types. Out comes all that the writers show about a type.
//!
//! | module | gives |
//! |---|---|
//! | [`display`] | the text that people read for an IRI |
//! | [`statistics`] | counts of the properties, values and links of each type |
//! | [`naming`] | the class that a type matches, and the type's name |
//! | [`examples`] | typical instances and common values |

mod display;
mod examples;
mod naming;
mod statistics;

pub(crate) use display::{DisplayNames, Labels};
pub(crate) use examples::Illustrations;
pub(crate) use naming::{
    MIN_VALUE_HOLDERS, StoredNames, TypeClasses, TypeNamer, borrow_classes, match_classes,
};
pub(crate) use statistics::{
    ItemCounts, PropertyStatistics, ShapeStatistics, TypedDataset, ValueStatistics, ValueTexts,
    WHOLE_DATASET,
};
