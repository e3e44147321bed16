//! The flags that spread a job over a compute cluster. The `///` comments on fields are help text.
//!
//! A job is a sequence of *steps*, such as reading and grouping. Most steps are divided into
//! *tasks*, which run side by side and share a work directory. `--slurm` submits all the tasks,
//! and `--step` with `--task` runs one of them.

use clap::{Args, ValueEnum};
use statix::Step;

use super::values::parse_task;

/// The heading of these flags in the help. The script of a task leaves out all flags under it.
pub const CLUSTER_HEADING: &str = "Cluster";

#[derive(Args)]
pub struct ClusterArgs {
    /// Run as Slurm job arrays of this many tasks, over a shared --work
    #[arg(
        long,
        value_name = "TASKS",
        help_heading = CLUSTER_HEADING,
        requires = "work",
        value_parser = clap::value_parser!(u16).range(1..)
    )]
    pub slurm: Option<u16>,
    /// The Slurm partition
    #[arg(long, value_name = "NAME", help_heading = CLUSTER_HEADING, requires = "slurm")]
    pub partition: Option<String>,
    /// The Slurm account
    #[arg(long, value_name = "NAME", help_heading = CLUSTER_HEADING, requires = "slurm")]
    pub account: Option<String>,
    /// The time limit of each task, as sbatch takes it
    #[arg(long, value_name = "TIME", help_heading = CLUSTER_HEADING, requires = "slurm")]
    pub time: Option<String>,
    /// Any other option for sbatch, such as --sbatch=--qos=long. May be repeated
    #[arg(
        long,
        value_name = "OPTION",
        help_heading = CLUSTER_HEADING,
        requires = "slurm",
        allow_hyphen_values = true
    )]
    pub sbatch: Vec<String>,
    /// Submit the jobs, and do not wait for them
    #[arg(long, help_heading = CLUSTER_HEADING, requires = "slurm")]
    pub detach: bool,
    /// Print the job scripts, and submit nothing
    #[arg(long, help_heading = CLUSTER_HEADING, requires = "slurm", visible_alias = "dry-run")]
    pub print_scripts: bool,
    /// Run one step of a cluster job, for any scheduler. The plain command then finishes it
    #[arg(long, help_heading = CLUSTER_HEADING, requires = "work", conflicts_with = "slurm")]
    pub step: Option<StepName>,
    /// Which of the step's tasks to run, counted from 0
    #[arg(
        long,
        value_name = "I/N",
        help_heading = CLUSTER_HEADING,
        requires = "step",
        default_value = "0/1",
        value_parser = parse_task
    )]
    pub task: (usize, usize),
}

#[derive(Clone, Copy, ValueEnum)]
pub enum StepName {
    Prepare,
    Read,
    Merge,
    Group,
    Resolve,
    Gather,
    Train,
    Score,
}

impl StepName {
    /// The library's step of this name. `Prepare` has none: it only sets up the work directory.
    pub fn library_step(self) -> Option<Step> {
        match self {
            Self::Prepare => None,
            Self::Read => Some(Step::Read),
            Self::Merge => Some(Step::Merge),
            Self::Group => Some(Step::Group),
            Self::Resolve => Some(Step::Resolve),
            Self::Gather => Some(Step::Gather),
            Self::Train => Some(Step::Train),
            Self::Score => Some(Step::Score),
        }
    }
}
