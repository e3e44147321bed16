pub mod crashes;
pub mod memory;
pub mod slurm;
pub mod steps;
