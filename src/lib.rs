//! Finds out what kinds of things an RDF dump holds.
//!
//! [`infer`] groups the instances (subjects) of a dump into types and subtypes, with no training
//! and no tuning, and names them. [`complete()`] finds the `rdf:type` statements that the dump lacks,
//! and [`assign`] gives new data the types of an earlier dump. They go from files to files, out of
//! core, so a dump far beyond RAM finishes within [`Options::memory`].
//!
//! A [`Runner`] does the same on readers, slices and triples, and streams the results:
//!
//! ```
//! use statix::{Input, Options, Runner};
//!
//! let mut options = Options::default();
//! options.memory = Some(1 << 30);
//! let results = Runner::new(options).infer([Input::slice("
//!     @prefix : <http://example.org/> .
//!     :ada a :Person ; :born 1815 .  :alan :born 1912 .
//!     :bath :founded 60 .            :york :founded 71 .
//! ")])?;
//! for found_type in &results.report().types {
//!     println!("{}: {} instances", found_type.name, found_type.instances);
//! }
//! for membership in results.memberships() {
//!     let membership = membership?;
//!     println!("{} a {} .", membership.instance, membership.class);
//! }
//! # Ok::<(), statix::Error>(())
//! ```
//!
//! The library never prints: news of a running job goes to a [`Progress`].

#![deny(missing_docs)]

// To read the source, start at `commands`, which runs the stages in this order: `read`, `ingest`,
// `matrix`, `cluster`, `select`, `describe`, `write`. docs/architecture.md has the overview.

mod bidi;
mod cluster;
mod commands;
mod complete;
mod describe;
mod error;
mod eval;
#[cfg(fuzzing)]
pub mod fuzz;
mod ids;
mod ingest;
mod job;
mod matrix;
mod options;
mod rdf;
mod read;
mod report;
mod runtime;
mod saved;
mod select;
mod setting;
mod shapes;
mod store;
#[cfg(feature = "tuning")]
#[doc(hidden)]
pub mod tuning;
mod units;
mod write;

pub use commands::{
    ClassExplanation, Explanation, Goal, Input, Membership, Memberships, Reason, Results, Runner,
    Step, TypeExplanation, Violation, Violations, assign, compat, complete, evaluate, explain,
    infer, pending_steps, pending_steps_for, run_step,
};
pub use error::{Error, Result};
pub use eval::Scores;
pub use ingest::{FailedFile, PassedOver, SkippedLine};
pub use options::{Format, Method, Options, Preset, Resolution, Similarity};
pub use oxrdf;
pub use report::{
    Change, Check, CheckedConstraint, ClassMatch, Drift, Evidence, MatchSource, NewProperty,
    OutOfPlaceLinks, Report, Stats, Type, TypeDrift, Validation, ViolationExample,
};
pub use runtime::cancel::Cancel;
pub use runtime::monitor::StageStats;
pub use runtime::progress::Progress;
pub use saved::SavedTypes;
pub use setting::Setting;
pub use store::cleanup::clean_up_before_exit;
pub use write::{Content, Output};
