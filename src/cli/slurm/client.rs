//! Runs Slurm's commands `sbatch`, `squeue`, `scancel` and `scontrol`, and parses what they print.
//!
//! `sacct` is not used, so all of this works on a cluster without job accounting.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

use rustix::process::{Pid, Signal, getuid, kill_process};

use crate::cli::outcome::Failure;

/// Slurm's default `MaxArraySize`.
pub const DEFAULT_MAX_ARRAY_SIZE: usize = 1001;

/// The states from which a task will not run again. A requeued task goes back to `PENDING`.
const FINAL_STATES: [&str; 9] = [
    "COMPLETED",
    "FAILED",
    "CANCELLED",
    "TIMEOUT",
    "OUT_OF_MEMORY",
    "NODE_FAIL",
    "BOOT_FAIL",
    "DEADLINE",
    "PREEMPTED",
];

/// The process id of the `sbatch` that is running, or 0. The signal handler kills that process.
static SBATCH_PID: AtomicI32 = AtomicI32::new(0);

/// A job array that Slurm has accepted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SlurmJob {
    pub id: String,
    /// The cluster that runs the job, unless that is the local one.
    pub cluster: Option<String>,
}

impl SlurmJob {
    /// Parses `id` or `id;cluster`, as `sbatch --parsable` prints it.
    pub fn parse(text: &str) -> Option<Self> {
        let mut fields = text.trim().splitn(2, ';');
        let id = fields.next().filter(|id| id.parse::<u64>().is_ok())?;
        Some(Self { id: id.to_owned(), cluster: fields.next().map(str::to_owned) })
    }

    /// The text that [`Self::parse`] reads.
    pub fn to_parsable(&self) -> String {
        match &self.cluster {
            Some(cluster) => format!("{};{cluster}", self.id),
            None => self.id.clone(),
        }
    }
}

/// One task of a job array.
#[derive(PartialEq, Eq, Hash)]
pub struct TaskId {
    pub job_id: String,
    pub index: usize,
}

/// The state of each task, such as `RUNNING`.
pub type TaskStates = HashMap<TaskId, String>;

/// Whether a task in `state` will not run again.
pub fn has_ended(state: &str) -> bool {
    FINAL_STATES.contains(&state)
}

/// The most tasks that one array may have on `cluster`, by its configuration.
pub fn max_array_size(cluster: Option<&str>) -> usize {
    let config =
        run_command("scontrol", on_cluster(cluster, &["show", "config"]), b"").unwrap_or_default();
    let setting = |name: &str| {
        let (_, after_name) = config.split_once(name)?;
        let value = after_name.trim_start_matches([' ', '=']);
        let digits = value.split(|character: char| !character.is_ascii_digit()).next()?;
        digits.parse::<usize>().ok()
    };
    let index_limit = setting("MaxArraySize").unwrap_or(DEFAULT_MAX_ARRAY_SIZE);
    let task_limit = setting("max_array_tasks").unwrap_or(usize::MAX);
    index_limit.min(task_limit).max(1)
}

pub fn submit(options: &[OsString], script: &[u8]) -> Result<SlurmJob, Failure> {
    let answer = run_command("sbatch", options, script)?;
    let job = answer.lines().rev().find_map(SlurmJob::parse);
    job.ok_or_else(|| Failure::Other(format!("sbatch gave no job id: {}", answer.trim())))
}

/// Kills the running `sbatch`, if there is one. It may be waiting for Slurm's controller.
pub fn kill_sbatch() {
    if let Some(pid) = Pid::from_raw(SBATCH_PID.load(SeqCst)) {
        let _ = kill_process(pid, Signal::KILL);
    }
}

pub fn cancel(jobs: &[SlurmJob]) {
    if !jobs.is_empty() {
        let _ = run_command("scancel", scancel_arguments(jobs), b"");
    }
}

/// The arguments of `scancel` for `jobs`, which must all be on one cluster.
pub fn scancel_arguments(jobs: &[SlurmJob]) -> Vec<String> {
    on_cluster(cluster_of(jobs), &ids_of(jobs))
}

/// The user's jobs that have not ended, and whose comment contains `tag`. They are sought on the
/// comma-separated `clusters`, or else on the local one.
pub fn find_by_tag(tag: &str, clusters: Option<&str>) -> Result<Vec<SlurmJob>, Failure> {
    let user = format!("--user={}", getuid().as_raw());
    // %F is the id of the array, and %k is its comment.
    let arguments = ["--noheader", "--format=%F %k", &user];
    let clusters = match clusters {
        Some(names) => names.split(',').map(Some).collect(),
        None => vec![None],
    };
    let mut jobs = Vec::new();
    for cluster in clusters {
        let listing = run_command("squeue", on_cluster(cluster, &arguments), b"")?;
        for line in listing.lines().filter(|line| line.contains(tag)) {
            if let Some(job) = line.split_whitespace().next().and_then(SlurmJob::parse) {
                jobs.push(SlurmJob { cluster: cluster.map(str::to_owned), ..job });
            }
        }
    }
    jobs.dedup();
    Ok(jobs)
}

/// The states of the tasks of `jobs`, without those that Slurm has already forgotten.
pub fn task_states(jobs: &[SlurmJob]) -> Result<TaskStates, Failure> {
    let ids = ids_of(jobs).join(",");
    // %F is the id of the array, %K is the task's index in it, and %T is the state.
    let arguments = ["--noheader", "--array", "--states=all", "--format=%F %K %T", "--jobs", &ids];
    match run_command("squeue", on_cluster(cluster_of(jobs), &arguments), b"") {
        Ok(listing) => Ok(listing.lines().filter_map(parse_task_state).collect()),
        // `squeue` fails like this if it is asked about a single job that it has forgotten.
        Err(failure) if failure.to_string().contains("Invalid job id") => Ok(TaskStates::new()),
        Err(failure) => Err(failure),
    }
}

fn parse_task_state(line: &str) -> Option<(TaskId, String)> {
    let mut fields = line.split_whitespace();
    let job_id = fields.next()?.to_owned();
    let index = fields.next()?.parse().ok()?;
    let state = fields.next()?.to_owned();
    Some((TaskId { job_id, index }, state))
}

fn ids_of(jobs: &[SlurmJob]) -> Vec<&str> {
    jobs.iter().map(|job| job.id.as_str()).collect()
}

/// The cluster of `jobs`, which all have the same one.
fn cluster_of(jobs: &[SlurmJob]) -> Option<&str> {
    jobs.first()?.cluster.as_deref()
}

/// `arguments`, preceded by the option that selects `cluster` unless that is the local one.
fn on_cluster(cluster: Option<&str>, arguments: &[&str]) -> Vec<String> {
    let selection = cluster.map(|name| format!("--clusters={name}"));
    selection.into_iter().chain(arguments.iter().map(|&argument| argument.to_owned())).collect()
}

/// Runs one of Slurm's commands with `input` on its standard input, and returns what it prints.
fn run_command(
    program: &str,
    arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
    input: &[u8],
) -> Result<String, Failure> {
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // These variables hold the user's default filters, which could hide our jobs.
    for (variable, _) in std::env::vars_os() {
        let name = variable.to_string_lossy();
        if name.starts_with("SQUEUE_") || name.starts_with("SCANCEL_") {
            command.env_remove(&variable);
        }
    }
    let outcome = command.spawn().and_then(|mut child| {
        if program == "sbatch" {
            SBATCH_PID.store(child.id() as i32, SeqCst);
        }
        if let Some(mut stdin) = child.stdin.take() {
            let _ = stdin.write_all(input);
        }
        child.wait_with_output()
    });
    SBATCH_PID.store(0, SeqCst);
    let output = outcome.map_err(|error| {
        let advice = "run this where Slurm is installed, or use --print-scripts";
        Failure::Other(format!("cannot run {program}: {error}; {advice}"))
    })?;
    if !output.status.success() {
        let stderr = String::from_utf8_lossy(&output.stderr);
        let message = stderr.lines().collect::<Vec<_>>().join("; ");
        return Err(Failure::Other(format!("{program} failed: {message}")));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
