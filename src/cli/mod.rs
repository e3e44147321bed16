//! The `statix` command: it parses a command line, calls the library, and prints the result.
//!
//! Start reading at `run.rs`. This folder is compiled twice, into the binary and into the Python
//! package, so it uses only the library's public API, and names its modules as `crate::cli::...`.

pub mod args;
mod compat;
mod flags;
mod job;
mod man;
mod outcome;
mod progress;
mod run;
mod signals;
mod slurm;
mod summary;

pub use self::run::main;
