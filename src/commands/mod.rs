//! The jobs that a caller can run, each a route through the stages.

#[path = "tasks/assign.rs"]
mod assign;
pub mod compat;
#[path = "tasks/complete.rs"]
mod complete;
pub(crate) mod discover;
mod evaluate;
#[path = "explain/instance.rs"]
mod explain;
#[path = "tasks/infer.rs"]
mod infer;
#[path = "streaming/input.rs"]
mod input;
#[path = "streaming/memberships.rs"]
mod memberships;
#[path = "tasks/present.rs"]
mod present;
#[path = "streaming/results.rs"]
mod results;
#[path = "streaming/runner.rs"]
mod runner;
mod session;
#[path = "steps/pending.rs"]
mod step;
#[path = "tasks/task.rs"]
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
