//! The flags for memory, threads and the work directory, which `compat` shares with the other
//! subcommands. The `///` comments on fields are the help text.

use std::path::PathBuf;

use clap::Args;
use statix::Options;

use super::values::parse_size;
use crate::cli::flags::flag_for;

#[derive(Args)]
pub struct ResourceArgs {
    /// The heap budget, such as 512M or 4G [default: half of what the machine or job allows]
    #[arg(long, value_name = "SIZE", help_heading = "Resources", value_parser = parse_size)]
    memory: Option<u64>,
    /// The number of threads [default: one for each core that the job may use]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    threads: Option<usize>,
    /// Keep the work in this directory, and resume from it [default: a temporary one]
    #[arg(long, value_name = "DIR", help_heading = "Resources")]
    work: Option<PathBuf>,
}

impl ResourceArgs {
    /// The default options with these resources. Each subcommand builds its options on this.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.setting_names = flag_for;
        options.memory = self.memory;
        options.threads = self.threads;
        options.work = self.work.clone();
        options
    }
}
