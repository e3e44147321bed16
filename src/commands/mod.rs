//! The jobs that a caller can run, each a route through the stages.

mod assign;
pub mod compat;
mod complete;
pub(crate) mod discover;
mod evaluate;
mod explain;
mod infer;
mod input;
mod memberships;
mod present;
mod results;
mod runner;
mod session;
mod step;
mod task;

pub use assign::assign;
pub use complete::complete;
pub use evaluate::evaluate;
pub use explain::{ClassExplanation, Explanation, Reason, TypeExplanation, explain};
pub use infer::infer;
pub use input::Input;
pub use memberships::{Membership, Memberships};
pub use results::Results;
pub use runner::Runner;
pub use step::{Goal, Step, pending_steps, pending_steps_for, run_step};
