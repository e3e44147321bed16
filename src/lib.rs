//! Finds out what kinds of things an RDF dump holds.
//!
//! [`infer`] groups the instances of a dump into types and subtypes, with no training and no
//! tuning, and names them. [`complete`] finds the `rdf:type` statements that the dump lacks. Both
//! work out of core, so a dump far beyond RAM finishes within [`Options::memory`].
//!
//! ```no_run
//! let mut options = statix::Options::default();
//! options.memory = Some(1 << 30);
//! let outputs = [statix::Output::new("types.nt.gz")?, statix::Output::new("report.html")?];
//! let report = statix::infer(&["dump.nt.bz2"], &outputs, &options, &())?;
//! for found in &report.types {
//!     println!("{}: {} instances", found.name, found.instances);
//! }
//! # Ok::<(), statix::Error>(())
//! ```
//!
//! The library never prints: news of a running job goes to a [`Progress`].

#![deny(missing_docs)]

mod cluster;
mod commands;
mod complete;
mod describe;
mod error;
mod eval;
#[cfg(fuzzing)]
pub mod fuzz;
mod ingest;
mod job;
mod matrix;
mod options;
mod rdf;
mod read;
mod report;
mod runtime;
mod select;
mod store;
mod units;
mod write;

pub use commands::{
    ClassExplanation, Explanation, Goal, Reason, Step, TypeExplanation, compat, complete, evaluate,
    explain, infer, pending_steps, pending_steps_for, run_step,
};
pub use error::{Error, Result};
pub use eval::Scores;
pub use ingest::{FailedFile, PassedOver, SkippedLine};
pub use options::{Format, Method, Options, Preset, Resolution, Similarity};
pub use report::{Check, ClassMatch, Evidence, MatchSource, Report, Stats, Type};
pub use runtime::monitor::StageStats;
pub use runtime::progress::Progress;
pub use store::cleanup::clean_up_before_exit;
pub use write::{Content, Output};
