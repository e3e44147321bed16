//! The jobs that a caller can run, each a route through the stages.

pub mod compat;
mod complete;
mod discover;
mod evaluate;
mod explain;
mod infer;
mod session;
mod step;

pub use complete::complete;
pub use evaluate::evaluate;
pub use explain::{ClassExplanation, Explanation, Reason, TypeExplanation, explain};
pub use infer::infer;
pub use step::{Goal, Step, pending_steps, pending_steps_for, run_step};
