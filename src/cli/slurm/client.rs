//! Slurm's own commands. Nothing here needs accounting.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

use rustix::process::{Pid, Signal, getuid, kill_process};

use crate::cli::outcome::Failure;

/// Slurm's default `MaxArraySize`.
pub const USUAL_ARRAY_SIZE: usize = 1001;

/// The process id of the `sbatch` that is running, or 0.
static SBATCH: AtomicI32 = AtomicI32::new(0);

/// A job, and its cluster if that is not the local one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SlurmJob {
    pub id: String,
    pub cluster: Option<String>,
}

impl SlurmJob {
    /// From `id` or `id;cluster`, as `sbatch --parsable` writes it.
    pub fn parse(text: &str) -> Option<Self> {
        let (id, cluster) =
            text.trim().split_once(';').map_or((text.trim(), None), |own| (own.0, Some(own.1)));
        id.parse::<u64>()
            .ok()
            .map(|_| Self { id: id.to_owned(), cluster: cluster.map(str::to_owned) })
    }

    pub fn written(&self) -> String {
        self.cluster.iter().fold(self.id.clone(), |id, cluster| format!("{id};{cluster}"))
    }
}

fn on(cluster: Option<&str>) -> impl Iterator<Item = String> + use<> {
    cluster.map(|name| format!("--clusters={name}")).into_iter()
}

/// The arguments that name some jobs of one chain, which are all on one cluster.
pub fn naming(jobs: &[SlurmJob]) -> Vec<String> {
    on(jobs.first().and_then(|job| job.cluster.as_deref()))
        .chain(jobs.iter().map(|job| job.id.clone()))
        .collect()
}

fn call(
    program: &str,
    args: impl IntoIterator<Item = impl AsRef<OsStr>>,
    input: &[u8],
) -> Result<String, Failure> {
    let mut command = Command::new(program);
    command.args(args).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // The user's defaults for these would hide our jobs.
    for (name, _) in std::env::vars_os().filter(|(name, _)| {
        ["SQUEUE_", "SCANCEL_"].iter().any(|start| name.to_string_lossy().starts_with(start))
    }) {
        command.env_remove(name);
    }
    let output = command.spawn().and_then(|mut child| {
        if program == "sbatch" {
            SBATCH.store(child.id() as i32, SeqCst);
        }
        let _ = child.stdin.take().map(|mut stdin| stdin.write_all(input));
        child.wait_with_output()
    });
    SBATCH.store(0, SeqCst);
    match output {
        Ok(output) if output.status.success() => {
            Ok(String::from_utf8_lossy(&output.stdout).into_owned())
        }
        Ok(output) => {
            let message = String::from_utf8_lossy(&output.stderr);
            Err(Failure::Other(format!(
                "{program} failed: {}",
                message.lines().collect::<Vec<_>>().join("; ")
            )))
        }
        Err(error) => Err(Failure::Other(format!(
            "cannot run {program}: {error}; run this where Slurm is installed, or use --print-scripts"
        ))),
    }
}

/// The most tasks that one array may have.
pub fn array_size(cluster: Option<&str>) -> usize {
    let config = call("scontrol", on(cluster).chain(["show", "config"].map(str::to_owned)), b"")
        .unwrap_or_default();
    let setting = |name: &str| {
        let value = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        value.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    setting("MaxArraySize")
        .unwrap_or(USUAL_ARRAY_SIZE)
        .min(setting("max_array_tasks").unwrap_or(usize::MAX))
        .max(1)
}

pub fn submit(options: &[OsString], script: &[u8]) -> Result<SlurmJob, Failure> {
    let answer = call("sbatch", options, script)?;
    answer
        .lines()
        .rev()
        .find_map(SlurmJob::parse)
        .ok_or_else(|| Failure::Other(format!("sbatch gave no job id: {}", answer.trim())))
}

/// Ends an `sbatch` that is waiting for the controller.
pub fn stop_submitting() {
    let _ = Pid::from_raw(SBATCH.load(SeqCst)).map(|sbatch| kill_process(sbatch, Signal::KILL));
}

pub fn cancel(jobs: &[SlurmJob]) {
    if !jobs.is_empty() {
        let _ = call("scancel", naming(jobs), b"");
    }
}

/// The user's jobs on some clusters that have not ended, and whose comment holds `tag`.
pub fn tagged(tag: &str, clusters: Option<&str>) -> Result<Vec<SlurmJob>, Failure> {
    let words = [
        "--noheader".to_owned(),
        "--format=%F %k".to_owned(),
        format!("--user={}", getuid().as_raw()),
    ];
    let mut jobs = Vec::new();
    for cluster in clusters.map_or(vec![None], |names| names.split(',').map(Some).collect()) {
        let listing = call("squeue", on(cluster).chain(words.clone()), b"")?;
        let ids = listing
            .lines()
            .filter(|line| line.contains(tag))
            .filter_map(|line| SlurmJob::parse(line.split_whitespace().next()?));
        jobs.extend(ids.map(|job| SlurmJob { cluster: cluster.map(str::to_owned), ..job }));
    }
    jobs.dedup();
    Ok(jobs)
}

/// The state of each task, by job and index, for as long as the controller remembers it.
pub fn states(jobs: &[SlurmJob]) -> Result<HashMap<(String, usize), String>, Failure> {
    let ids: Vec<&str> = jobs.iter().map(|job| job.id.as_str()).collect();
    let words =
        ["--noheader", "--array", "--states=all", "--format=%F %K %T", "--jobs", &ids.join(",")]
            .map(str::to_owned);
    let listing =
        call("squeue", on(jobs.first().and_then(|job| job.cluster.as_deref())).chain(words), b"");
    let listing = match listing {
        // It says so when it is asked about a single job that it has forgotten.
        Err(error) if error.to_string().contains("Invalid job id") => String::new(),
        listing => listing?,
    };
    let task = |line: &str| {
        let mut fields = line.split_whitespace();
        Some(((fields.next()?.to_owned(), fields.next()?.parse().ok()?), fields.next()?.to_owned()))
    };
    Ok(listing.lines().filter_map(task).collect())
}

/// Whether a task in this state will not run again. One that is requeued goes back to pending.
pub fn has_ended(state: &str) -> bool {
    [
        "COMPLETED",
        "FAILED",
        "CANCELLED",
        "TIMEOUT",
        "OUT_OF_MEMORY",
        "NODE_FAIL",
        "BOOT_FAIL",
        "DEADLINE",
        "PREEMPTED",
    ]
    .contains(&state)
}
