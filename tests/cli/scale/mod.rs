//! What a large job relies on: cluster tasks, resuming after a failure, and a bounded heap.

mod crashes;
mod memory;
mod resuming;
mod slurm;
mod steps;
