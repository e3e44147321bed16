//! The command line, declared with clap's derive macros, and its translation into the library's
//! `Options`.
//!
//! `command.rs` lists the subcommands, and `subcommands.rs` has their arguments. Those are put
//! together from groups of flags that several subcommands share, with one group in each other file.
//! clap prints the doc comments of the declarations as the help, so editing one changes the output.

mod cluster;
mod command;
mod job;
pub mod method;
pub mod reading;
mod resources;
mod shapes;
mod subcommands;
pub mod values;

pub use self::cluster::{CLUSTER_HEADING, ClusterArgs};
pub use self::command::{Cli, Command};
pub use self::job::JobArgs;
pub use self::resources::ResourceArgs;
pub use self::shapes::ShapeArgs;
pub use self::subcommands::EvalArgs;
