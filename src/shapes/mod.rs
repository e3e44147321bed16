//! Derives a *shape* for each type, and finds the instances that break it.
//!
//! A shape has constraints on the type's properties, as in SHACL: how many values there are, their
//! datatype or node kind, the types that they have, and a list of allowed values. With a
//! *tolerance*, a constraint stands although that share of the type's instances breaks it. Those
//! instances are the *violations*, and are likely errors in the data.
//!
//! | module | job |
//! |---|---|
//! | [`model`] | what a shape says |
//! | [`exact`] | constraints that all instances meet |
//! | [`tolerant`] | constraints with exceptions, from [`distributions`] and a [`range_search`] |
//! | [`mod@derive`], [`table`] | the shapes of one type, and of all types |
//! | [`dump_wide`] | one more shape, so that instances without a type are checked too |
//! | [`validation`] | the violations |
//! | [`out_of_place`] | properties that seldom lead to a type |

mod derive;
mod distributions;
mod dump_wide;
mod exact;
mod model;
mod out_of_place;
mod range_search;
mod table;
mod tolerance;
mod tolerant;
mod validation;

pub(crate) use derive::ShapeDeriver;
pub(crate) use dump_wide::dump_wide_shape;
pub(crate) use exact::ShapeInputs;
pub(crate) use model::{
    Constraint, ListedValue, NodeKinds, PropertyShape, Range, SupportedConstraint,
};
pub(crate) use out_of_place::unusual_targets;
pub(crate) use table::{ShapeTable, Shapes, put_json_line};
pub(crate) use tolerance::{DEFAULT_TOLERANCE, Tolerance};
pub(crate) use validation::{Breach, DescribedBreach, Offence, Violations};
