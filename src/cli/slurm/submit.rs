//! Submits a job to Slurm, and waits for it unless the user detaches.
//!
//! The library says which tasks (processes) of which steps (phases of the job, such as reading) are
//! unfinished in the work directory. They become job arrays, followed by one task that runs the
//! command without `--step` and so writes the results.

use std::{fs, io};

use statix::{Goal, Options, Output, Progress};

use super::arrays::{JobArray, SbatchSettings, user_option};
use super::chain::Chain;
use super::client::{self, SlurmJob};
use super::script::{FINISH_STEP, Invocation, Scripts, shell_quote};
use super::wait::wait_for_chain;
use crate::cli::args::JobArgs;
use crate::cli::outcome::{Failure, print};
use crate::cli::progress::Reporter;
use crate::cli::summary::printable;

/// A run of `infer`, `complete` or `assign` that is to be spread over a cluster.
pub struct ClusterJob<'a> {
    pub goal: Goal,
    pub args: &'a JobArgs,
    pub outputs: &'a [Output],
    pub options: &'a Options,
    /// The number of tasks that a step is divided into.
    pub task_count: usize,
    pub invocation: Invocation<'a>,
}

pub fn run(job: &ClusterJob<'_>, reporter: &Reporter) -> Result<(), Failure> {
    let flags = &job.args.cluster;
    let work = job.options.work.clone().unwrap_or_default();
    let scripts = Scripts::new(job.invocation, &work, job.task_count).map_err(setup_failure)?;
    Chain::ensure_unused(&scripts.work)?;
    let clusters = user_option(&flags.sbatch, &["--clusters", "--cluster", "-M"])
        .map(str::to_owned)
        .or_else(|| std::env::var("SBATCH_CLUSTERS").ok());
    let mut arrays = plan_arrays(job, clusters.as_deref(), reporter)?;
    let settings = SbatchSettings { flags, options: job.options, scripts: &scripts };
    if flags.print_scripts {
        return print_scripts(&mut arrays, &settings);
    }

    let user_comment = user_option(&flags.sbatch, &["--comment"]);
    let chain =
        Chain::new(&scripts.work, clusters.as_deref(), user_comment).map_err(setup_failure)?;
    let outcome = submit_arrays(&chain, &mut arrays, &settings).and_then(|slurm_jobs| {
        let ids = slurm_jobs.iter().map(|job| job.id.as_str()).collect::<Vec<_>>().join(" ");
        let on_cluster = slurm_jobs[0].cluster.as_ref().map(|name| format!(" on {name}"));
        reporter.note(&format!(
            "submitted Slurm jobs {ids}{}; their logs are in {}",
            on_cluster.unwrap_or_default(),
            scripts.work.display()
        ));
        if flags.detach {
            print(ids + "\n")
        } else {
            wait_for_chain(&arrays, &slurm_jobs, &scripts, reporter)
        }
    });
    if outcome.is_err() {
        chain.cancel_and_wait();
    }
    chain.release();
    outcome
}

fn setup_failure(error: io::Error) -> Failure {
    Failure::Other(format!("cannot set up the cluster job: {error}"))
}

/// The arrays for all unfinished tasks, in the order of their steps. `clusters` is the
/// comma-separated list of Slurm clusters that the user has named, if any.
fn plan_arrays(
    job: &ClusterJob<'_>,
    clusters: Option<&str>,
    reporter: &Reporter,
) -> Result<Vec<JobArray>, Failure> {
    let &ClusterJob { goal, args, outputs, options, task_count, .. } = job;
    let pending =
        statix::pending_steps_for(goal, &args.inputs, outputs, task_count, options, reporter)?;
    let max_size = if args.cluster.print_scripts {
        client::DEFAULT_MAX_ARRAY_SIZE
    } else {
        client::max_array_size(clusters.and_then(|names| names.split(',').next()))
    };
    let mut arrays = Vec::new();
    for (step, tasks) in pending {
        // The name of the variant, in lower case, is the value that `--step` takes.
        let step_name = format!("{step:?}").to_lowercase();
        arrays.extend(JobArray::for_step(&step_name, &tasks, max_size));
    }
    arrays.extend(JobArray::for_step(FINISH_STEP, &[0], max_size));
    Ok(arrays)
}

/// Prints the `sbatch` command and the script of each array, with placeholders for the job ids.
fn print_scripts(arrays: &mut [JobArray], settings: &SbatchSettings<'_>) -> Result<(), Failure> {
    for index in 0..arrays.len() {
        arrays[index].job_id = format!("{}_JOB_{index}", arrays[index].step.to_uppercase());
        let array = &arrays[index];
        let options = settings.sbatch_options(array, &arrays[..index]);
        let command = options.iter().map(shell_quote).collect::<Vec<_>>().join(&b' ');
        let title = format!("### {}: sbatch {}", array.job_id, String::from_utf8_lossy(&command));
        print(printable(&title) + "\n")?;
        let mut script = settings.scripts.script(&array.step, array.task_offset);
        script.push(b'\n');
        print(script)?;
    }
    Ok(())
}

/// Submits the arrays in order, fills in their job ids, and returns the Slurm jobs.
fn submit_arrays(
    chain: &Chain,
    arrays: &mut [JobArray],
    settings: &SbatchSettings<'_>,
) -> Result<Vec<SlurmJob>, Failure> {
    let scripts = settings.scripts;
    for index in 0..arrays.len() {
        let array = &arrays[index];
        // The files of an earlier attempt must not be taken for the outcome of this one.
        for &task in &array.tasks {
            let _ = fs::remove_file(scripts.task_file(&array.step, task, "log"));
            let _ = fs::remove_file(scripts.task_file(&array.step, task, "status"));
        }
        let options = settings.sbatch_options(array, &arrays[..index]);
        let script = scripts.script(&array.step, array.task_offset);
        arrays[index].job_id = chain.submit(options, &script)?.id;
    }
    chain.record_jobs().map_err(setup_failure)
}
