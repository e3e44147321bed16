//! Keeps track of a *chain*: the Slurm jobs that one `--slurm` command submits.
//!
//! No job may be left running unnoticed. So the jobs are cancelled after a failure or a signal, and
//! they are listed in the work directory, where a later command checks for them.
//!
//! `sbatch` may fail or be interrupted after Slurm's controller has accepted a job, whose id is
//! then unknown. So each job has a random *tag* in its comment, by which it can be found. The tag
//! is saved before anything is submitted.

use std::ffi::OsString;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use super::client::{self, SlurmJob};
use crate::cli::outcome::Failure;

/// The file in the work directory that lists the jobs of the latest chain.
const JOBS_FILE: &str = "statix.slurm";
/// The file that holds a chain's tag and clusters until the ids of all its jobs are known.
const TAG_FILE: &str = "statix.slurm-tag";

const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// After these errors of `sbatch`, the job may still appear in the queue a little later.
const CONNECTION_ERRORS: [&str; 4] = ["timed out", "no job id", "Transport", "message"];
/// How often the queue is polled for such a late job.
const MAX_POLLS_FOR_LATE_JOB: usize = 10;
/// How often the queue is polled for cancelled jobs to leave it.
const MAX_POLLS_AFTER_CANCEL: usize = 120;
/// After a signal, the process waits this long for `scancel`, which then goes on by itself.
const SIGNAL_CANCEL_TIMEOUT: Duration = Duration::from_secs(3);

/// What this process has submitted.
#[derive(Clone, Default)]
struct Submitted {
    jobs: Vec<SlurmJob>,
    /// The tag of a job that Slurm may have accepted, but that is not among `jobs`.
    unconfirmed_tag: Option<String>,
    /// The comma-separated clusters that the user has named.
    clusters: Option<String>,
}

/// This is global because the thread that handles signals needs it.
static SUBMITTED: Mutex<Submitted> =
    Mutex::new(Submitted { jobs: Vec::new(), unconfirmed_tag: None, clusters: None });

fn lock_submitted() -> MutexGuard<'static, Submitted> {
    SUBMITTED.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Submitted {
    fn cancel(&self) {
        client::cancel(&self.jobs);
        if let Some(tag) = &self.unconfirmed_tag
            && let Ok(jobs) = client::find_by_tag(tag, self.clusters.as_deref())
        {
            client::cancel(&jobs);
        }
    }
}

/// Cancels this process's jobs after a signal. The caller must then end the process.
pub fn cancel_submitted() {
    let guard = lock_submitted();
    client::kill_sbatch();
    let submitted = guard.clone();
    // The lock is never released, so the main thread cannot submit or report anything more.
    std::mem::forget(guard);
    if !submitted.jobs.is_empty() || submitted.unconfirmed_tag.is_some() {
        let (done_sender, done_receiver) = mpsc::channel();
        let _ = std::thread::Builder::new().spawn(move || {
            submitted.cancel();
            let _ = done_sender.send(());
        });
        let _ = done_receiver.recv_timeout(SIGNAL_CANCEL_TIMEOUT);
    }
}

/// The chain that this process submits. There is only one at a time.
pub struct Chain {
    work: PathBuf,
    /// The start of the tags of all its jobs.
    tag: String,
    /// The user's `--comment` and a space, or nothing.
    comment_prefix: String,
}

impl Chain {
    /// Fails if an earlier chain still uses the directory `work`, or if Slurm cannot tell.
    pub fn ensure_unused(work: &Path) -> Result<(), Failure> {
        let message = match jobs_using(work) {
            Ok(jobs) if jobs.is_empty() => return Ok(()),
            Ok(jobs) => format!(
                "in use by Slurm jobs; wait for them, or run: scancel {}",
                client::scancel_arguments(&jobs).join(" ")
            ),
            Err(error) => format!(
                "cannot tell whether Slurm jobs still use it ({error}); \
                 try again, or delete {JOBS_FILE} and {TAG_FILE} there if none do"
            ),
        };
        Err(Failure::Other(format!("work directory {}: {message}", work.display())))
    }

    /// Starts an empty chain, and saves its tag in the directory `work`.
    pub fn new(work: &Path, clusters: Option<&str>, comment: Option<&str>) -> io::Result<Self> {
        let tag = format!("statix-{:016x}", fastrand::u64(..));
        fs::write(work.join(TAG_FILE), format!("{tag} {}", clusters.unwrap_or_default()))?;
        lock_submitted().clusters = clusters.map(str::to_owned);
        let comment_prefix = comment.map(|comment| format!("{comment} ")).unwrap_or_default();
        Ok(Self { work: work.to_owned(), tag, comment_prefix })
    }

    /// Submits `script` with these options of `sbatch`, as the next job of the chain.
    pub fn submit(&self, mut options: Vec<OsString>, script: &[u8]) -> Result<SlurmJob, Failure> {
        let mut submitted = lock_submitted();
        // The final dot keeps the tag of job 1 from matching that of job 10.
        let job_tag = format!("{}-{}.", self.tag, submitted.jobs.len());
        let clusters = submitted.clusters.clone();
        options.push(format!("--comment={}{job_tag}", self.comment_prefix).into());
        // Jobs can depend on each other only within a cluster, so all follow the first job.
        if let Some(cluster) = submitted.jobs.first().and_then(|job| job.cluster.as_ref()) {
            options.push(format!("--clusters={cluster}").into());
        }
        submitted.unconfirmed_tag = Some(job_tag.clone());
        // The signal handler must be able to take the lock while `sbatch` runs.
        drop(submitted);

        let job = client::submit(&options, script).or_else(|failure| {
            find_despite_failure(&failure, &job_tag, clusters.as_deref()).ok_or(failure)
        })?;
        let mut submitted = lock_submitted();
        submitted.unconfirmed_tag = None;
        submitted.jobs.push(job.clone());
        Ok(job)
    }

    /// Lists the jobs in the work directory, once all are submitted, and returns them.
    pub fn record_jobs(&self) -> io::Result<Vec<SlurmJob>> {
        let jobs = lock_submitted().jobs.clone();
        let listing = jobs.iter().map(SlurmJob::to_parsable).collect::<Vec<_>>().join(" ");
        fs::write(self.work.join(JOBS_FILE), listing)?;
        match fs::remove_file(self.work.join(TAG_FILE)) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => Ok(jobs),
        }
    }

    /// Cancels the jobs, and waits for their end. Until then, a rerun of the command would find
    /// the work directory in use.
    pub fn cancel_and_wait(&self) {
        let submitted = lock_submitted().clone();
        submitted.cancel();
        for _ in 0..MAX_POLLS_AFTER_CANCEL {
            if !any_is_active(&submitted.jobs).unwrap_or(false) {
                break;
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }

    /// Forgets the jobs, so that a later signal does not cancel them.
    pub fn release(self) {
        *lock_submitted() = Submitted::default();
    }
}

/// The jobs of an earlier chain in the directory `work`, or none if that chain has ended.
fn jobs_using(work: &Path) -> Result<Vec<SlurmJob>, Failure> {
    let listing = fs::read_to_string(work.join(JOBS_FILE)).unwrap_or_default();
    let tag_and_clusters = fs::read_to_string(work.join(TAG_FILE)).unwrap_or_default();
    let mut fields = tag_and_clusters.split_whitespace();
    if let Some(tag) = fields.next() {
        let tagged_jobs = client::find_by_tag(tag, fields.next())?;
        if !tagged_jobs.is_empty() {
            return Ok(tagged_jobs);
        }
    }
    let listed_jobs: Vec<_> = listing.split_whitespace().filter_map(SlurmJob::parse).collect();
    Ok(if any_is_active(&listed_jobs)? { listed_jobs } else { Vec::new() })
}

/// Whether any task of `jobs` is still queued or running.
fn any_is_active(jobs: &[SlurmJob]) -> Result<bool, Failure> {
    if jobs.is_empty() {
        return Ok(false);
    }
    Ok(client::task_states(jobs)?.values().any(|state| !client::has_ended(state)))
}

/// Looks for the job with `tag`, which Slurm may have accepted although `sbatch` failed.
fn find_despite_failure(failure: &Failure, tag: &str, clusters: Option<&str>) -> Option<SlurmJob> {
    let message = failure.to_string();
    let may_be_late = CONNECTION_ERRORS.iter().any(|phrase| message.contains(phrase));
    let polls = if may_be_late { MAX_POLLS_FOR_LATE_JOB } else { 1 };
    for _ in 0..polls {
        // If `sbatch` was killed because of a signal, this blocks until the process ends.
        drop(lock_submitted());
        if may_be_late {
            std::thread::sleep(POLL_INTERVAL);
        }
        if let Some(job) = client::find_by_tag(tag, clusters).unwrap_or_default().pop() {
            return Some(job);
        }
    }
    None
}
