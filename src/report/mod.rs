//! What a finished job tells its caller. These are plain data, which the stages fill in.

mod job;
mod validation;

pub(crate) use job::Overlap;
pub use job::{
    Change, Check, ClassMatch, Drift, Evidence, MatchSource, NewProperty, Report, Stats, Type,
    TypeDrift,
};
pub use validation::{CheckedConstraint, OutOfPlaceLinks, Validation, ViolationExample};
