//! `--slurm`: runs a job on a Slurm cluster.
//!
//! A job is a sequence of *steps*, such as reading and grouping, and each step has *tasks* that run
//! side by side in a shared work directory. The unfinished tasks are submitted all at once, as job
//! arrays in which each step depends on the one before it. Those Slurm jobs are called a *chain*.
//!
//! | file | job |
//! |---|---|
//! | `submit.rs` | plans the arrays and submits them; start here |
//! | `arrays.rs` | divides the tasks into arrays, and makes the options of `sbatch` |
//! | `script.rs` | writes the shell script that a task runs |
//! | `wait.rs` | polls the queue until the chain has ended |
//! | `chain.rs` | remembers what was submitted, so that it can be cancelled |
//! | `client.rs` | calls `sbatch`, `squeue`, `scancel` and `scontrol` |

mod arrays;
mod chain;
mod client;
mod script;
mod submit;
mod wait;

pub use self::chain::cancel_submitted;
pub use self::script::Invocation;
pub use self::submit::{ClusterJob, run};
