//! Writes the [violations](crate::shapes::Violations) of the shapes.
//!
//! | module | gives |
//! |---|---|
//! | [`wording`] | the text of a constraint and of an offending value |
//! | [`listing`] | every violation, as a table or as a SHACL validation report |
//! | [`summary`] | each constraint with its number of violations and some examples |

mod listing;
mod summary;
mod wording;

pub(crate) use listing::{write_report, write_table};
pub(crate) use summary::ViolationSummary;
pub(crate) use wording::Wording;
