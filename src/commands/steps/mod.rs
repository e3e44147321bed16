//! Divides a job into steps that separate processes can run, on a cluster with a shared file
//! system.

mod pending;
mod run;
mod step;

pub use pending::{pending_steps, pending_steps_for};
pub use run::run_step;
pub(super) use step::check_cluster_job;
pub use step::{Goal, Step};
