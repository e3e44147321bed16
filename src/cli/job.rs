//! Runs a *job*: `infer`, `complete` or `assign`, the subcommands that read a dump and write files.
//!
//! The flags choose one of three ways. `--slurm` submits the job to a cluster. `--step` runs one
//! step of it, such as reading, as each task on the cluster does. Otherwise this process runs the
//! whole job, and prints a summary.

use std::path::{Path, PathBuf};

use statix::{Content, Error, Goal, Options, Output, Progress, SavedTypes};

use crate::cli::args::{JobArgs, ShapeArgs};
use crate::cli::outcome::{Failure, print};
use crate::cli::progress::Reporter;
use crate::cli::slurm::{self, ClusterJob, Invocation};
use crate::cli::summary;

/// The subcommand, with the arguments that only it has.
pub enum JobKind<'a> {
    Infer(&'a ShapeArgs),
    Complete { suspects: Option<&'a Path> },
    Assign(&'a SavedTypes, &'a ShapeArgs),
}

impl JobKind<'_> {
    /// The goal decides which steps a cluster runs. `assign` needs the same steps as `infer`.
    fn goal(&self) -> Goal {
        match self {
            Self::Complete { .. } => Goal::Complete,
            Self::Infer(_) | Self::Assign(..) => Goal::Infer,
        }
    }

    fn suspects_path(&self) -> Option<&Path> {
        match self {
            Self::Complete { suspects } => *suspects,
            Self::Infer(_) | Self::Assign(..) => None,
        }
    }

    fn shape_args(&self) -> Option<&ShapeArgs> {
        match self {
            Self::Infer(args) | Self::Assign(_, args) => Some(args),
            Self::Complete { .. } => None,
        }
    }

    fn violations_path(&self) -> Option<&Path> {
        self.shape_args()?.violations.as_deref()
    }
}

pub fn run(
    kind: JobKind<'_>,
    args: &JobArgs,
    options: &Options,
    invocation: Invocation<'_>,
) -> Result<(), Failure> {
    let goal = kind.goal();
    let inputs = &args.inputs;
    let mut outputs = args.outputs()?;
    if let Some(path) = kind.suspects_path() {
        outputs.push(Output::with_content(path, Content::Suspects));
    }
    outputs.extend(kind.violations_path().map(Output::violations));
    let uses_stdout = writes_to_stdout(&kind, args);
    let reporter = Reporter::new(args.quiet);

    if let Some(task_count) = args.cluster.slurm {
        if uses_stdout {
            let message = "a cluster job cannot write to standard output; give -o a file";
            return Err(Error::Usage(message.into()).into());
        }
        let task_count = task_count.into();
        let job = ClusterJob { goal, args, outputs: &outputs, options, task_count, invocation };
        return slurm::run(&job, &reporter);
    }
    if let Some(step_name) = args.cluster.step {
        if let Some(step) = step_name.library_step() {
            statix::run_step(inputs, step, args.cluster.task, options, &reporter)?;
        } else {
            // This is `--step prepare`. Asking for the pending steps sets up the work directory.
            statix::pending_steps_for(goal, inputs, &outputs, 1, options, &reporter)?;
        }
        return Ok(());
    }

    let shows_summary = !args.quiet || args.outputs.is_empty() && kind.violations_path().is_none();
    let report = match kind {
        JobKind::Infer(_) => {
            let mut options = options.clone();
            options.name_types = shows_summary;
            statix::infer(inputs, &outputs, &options, &reporter)?
        }
        JobKind::Complete { .. } => statix::complete(inputs, &outputs, options, &reporter)?,
        JobKind::Assign(types, _) => statix::assign(types, inputs, &outputs, options, &reporter)?,
    };
    let summary =
        if goal == Goal::Complete { summary::completion(&report) } else { summary::types(&report) };
    reporter.finish();
    if uses_stdout {
        // The summary goes to standard error, so that it does not mix with the result.
        for line in summary.lines() {
            reporter.note(line);
        }
    } else if shows_summary {
        print(summary)?;
    }
    let violations = report.stats.validation.map_or(0, |validation| validation.violations);
    if violations > 0 && kind.shape_args().is_some_and(|args| args.fail_on_violations) {
        return Err(Failure::Violations(violations));
    }
    Ok(())
}

/// Whether one of the job's result files is standard output.
fn writes_to_stdout(kind: &JobKind<'_>, args: &JobArgs) -> bool {
    let paths = args.outputs.iter().chain(&args.stats).map(PathBuf::as_path);
    paths
        .chain(kind.suspects_path())
        .chain(kind.violations_path())
        .any(|path| path == Path::new("-") || path == Path::new("/dev/stdout"))
}
