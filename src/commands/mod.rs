//! The public entry points, which lead a job through the stages.
//!
//! Every job that reads a dump opens a [`session::Session`], which checks the files and locks the
//! work directory. It then runs a [`tasks::Task`] (`infer`, `complete` or `assign`) or a cluster
//! job's [`Step`] in that session. The entry points differ only in what the session starts from:
//!
//! | entry point | [`session::Start`] |
//! |---|---|
//! | [`infer`], [`complete`], [`assign`], [`evaluate()`], [`compat::run`] | paths |
//! | [`Runner`] | paths and streams |
//! | [`Results::write`] | the work directory that a `Runner` has kept |
//! | [`run_step`] | one task of a cluster job |
//!
//! [`explain()`] and [`Memberships`] only read a finished work directory, and need no session.

pub mod compat;
pub(crate) mod discover;
mod evaluate;
mod explain;
mod input_warnings;
mod on_files;
mod session;
mod steps;
mod streaming;
mod tasks;

pub use evaluate::evaluate;
pub use explain::{ClassExplanation, Explanation, Reason, TypeExplanation, explain};
pub use on_files::{assign, complete, infer};
pub use steps::{Goal, Step, pending_steps, pending_steps_for, run_step};
pub use streaming::{Input, Membership, Memberships, Results, Runner, Violation, Violations};
