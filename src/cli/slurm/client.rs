//! Slurm's own commands. Nothing here needs accounting.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::process::{Command, Stdio};

use crate::outcome::Failure;

/// Slurm's default `MaxArraySize`.
pub const USUAL_ARRAY_SIZE: usize = 1001;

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
        let _ = child.stdin.take().map(|mut stdin| stdin.write_all(input));
        child.wait_with_output()
    });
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
pub fn array_size() -> usize {
    let config = call("scontrol", ["show", "config"], b"").unwrap_or_default();
    let setting = |name: &str| {
        let value = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        value.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    setting("MaxArraySize")
        .unwrap_or(USUAL_ARRAY_SIZE)
        .min(setting("max_array_tasks").unwrap_or(usize::MAX))
        .max(1)
}

/// Submits a script, and returns the job's id.
pub fn submit(options: &[OsString], script: &[u8]) -> Result<String, Failure> {
    let answer = call("sbatch", options, script)?;
    let id = answer
        .lines()
        .last()
        .and_then(|line| line.split(';').next())
        .filter(|id| id.parse::<u64>().is_ok());
    id.map(str::to_owned)
        .ok_or_else(|| Failure::Other(format!("sbatch gave no job id: {}", answer.trim())))
}

pub fn cancel(jobs: &[String]) {
    if !jobs.is_empty() {
        let _ = call("scancel", jobs, b"");
    }
}

/// The state of each task, by job and index, for as long as the controller remembers it.
pub fn states(jobs: &[String]) -> Result<HashMap<(String, usize), String>, Failure> {
    let listing = call(
        "squeue",
        ["--noheader", "--array", "--states=all", "--format=%F %K %T", "--jobs", &jobs.join(",")],
        b"",
    );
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
