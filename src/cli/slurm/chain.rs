//! Keeps track of the jobs that have been submitted, so that none is ever orphaned.
//!
//! `sbatch` may fail or be interrupted after the controller has taken a job. So each job has a tag
//! in its comment, which is written down first, and by which it can be found without its id.

use std::ffi::OsString;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use super::client::{self, SlurmJob};
use crate::cli::outcome::Failure;

/// Lists the jobs last submitted for a work directory.
const JOBS_FILE: &str = "statix.slurm";
/// Has the tag and the clusters of a chain while some of its jobs may be unknown.
const TAG_FILE: &str = "statix.slurm-tag";
const PAUSE: Duration = Duration::from_millis(500);
/// A job may show up so many pauses after `sbatch` has given up.
const MOST_LOOKS: usize = 10;
/// A signal waits no longer for a controller. The command that was started then goes on by itself.
const LONGEST_FAREWELL: Duration = Duration::from_secs(3);

#[derive(Clone, Default)]
struct State {
    jobs: Vec<SlurmJob>,
    /// The tag, while `sbatch` may have submitted a job that is not among those.
    unsure: Option<String>,
    clusters: Option<String>,
}

static STATE: Mutex<State> = Mutex::new(State { jobs: Vec::new(), unsure: None, clusters: None });

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl State {
    fn cancel(&self) {
        client::cancel(&self.jobs);
        let unknown = self.unsure.as_ref().map(|tag| client::tagged(tag, self.clusters.as_deref()));
        client::cancel(&unknown.and_then(Result::ok).unwrap_or_default());
    }
}

/// Cancels this process's jobs, and keeps it from submitting or reporting anything more.
pub fn cancel_submitted() {
    let (held, (done, wait)) = (state(), mpsc::channel());
    client::stop_submitting();
    let own = held.clone();
    std::mem::forget(held);
    if !own.jobs.is_empty() || own.unsure.is_some() {
        let _ = std::thread::Builder::new().spawn(move || (own.cancel(), done.send(())));
        let _ = wait.recv_timeout(LONGEST_FAREWELL);
    }
}

fn running(mut jobs: Vec<SlurmJob>) -> Result<Vec<SlurmJob>, Failure> {
    if !jobs.is_empty() && client::states(&jobs)?.values().all(|state| client::has_ended(state)) {
        jobs.clear();
    }
    Ok(jobs)
}

pub struct Chain {
    work: PathBuf,
    tag: String,
    /// What the user has put in the comment.
    comment: String,
}

impl Chain {
    /// Makes sure that no earlier chain still uses the directory. Not knowing counts as in use.
    pub fn check_free(work: &Path) -> Result<(), Failure> {
        let read = |name| fs::read_to_string(work.join(name)).unwrap_or_default();
        let (listed, tag) = (
            read(JOBS_FILE).split_whitespace().filter_map(SlurmJob::parse).collect(),
            read(TAG_FILE),
        );
        let mut words = tag.split_whitespace();
        let unknown = words.next().map_or(Ok(Vec::new()), |tag| client::tagged(tag, words.next()));
        let message = match unknown
            .and_then(|jobs| if jobs.is_empty() { running(listed) } else { Ok(jobs) })
        {
            Ok(jobs) if jobs.is_empty() => return Ok(()),
            Ok(jobs) => format!(
                "in use by Slurm jobs; wait for them, or run: scancel {}",
                client::naming(&jobs).join(" ")
            ),
            Err(error) => format!(
                "cannot tell whether Slurm jobs still use it ({error}); try again, or delete {JOBS_FILE} and {TAG_FILE} there if none do"
            ),
        };
        Err(Failure::Other(format!("work directory {}: {message}", work.display())))
    }

    pub fn new(
        work: &Path,
        clusters: Option<&str>,
        comment: Option<&str>,
    ) -> std::io::Result<Self> {
        let tag = format!("statix-{:016x}", fastrand::u64(..));
        fs::write(work.join(TAG_FILE), format!("{tag} {}", clusters.unwrap_or_default()))?;
        state().clusters = clusters.map(str::to_owned);
        Ok(Self {
            work: work.to_owned(),
            tag,
            comment: comment.map(|own| format!("{own} ")).unwrap_or_default(),
        })
    }

    pub fn submit(&self, mut options: Vec<OsString>, script: &[u8]) -> Result<SlurmJob, Failure> {
        let mut own = state();
        let (tag, clusters) = (format!("{}-{}.", self.tag, own.jobs.len()), own.clusters.clone());
        options.push(format!("--comment={}{tag}", self.comment).into());
        // Of several clusters, the first job's is the only one on which the rest can wait for it.
        options.extend(
            own.jobs
                .first()
                .and_then(|job| job.cluster.as_ref())
                .map(|name| format!("--clusters={name}").into()),
        );
        own.unsure = Some(tag.clone());
        drop(own);
        let job = client::submit(&options, script).or_else(|error| {
            let may_be_late = ["timed out", "no job id", "Transport", "message"]
                .iter()
                .any(|own| error.to_string().contains(own));
            let look = |_| {
                // After a signal, this waits for the end.
                drop(state());
                std::thread::sleep(if may_be_late { PAUSE } else { Duration::ZERO });
                client::tagged(&tag, clusters.as_deref()).ok()?.pop()
            };
            (0..if may_be_late { MOST_LOOKS } else { 1 }).find_map(look).ok_or(error)
        })?;
        let mut own = state();
        own.unsure = None;
        own.jobs.push(job.clone());
        Ok(job)
    }

    /// Writes the jobs down once all are known, and returns them.
    pub fn record(&self) -> std::io::Result<Vec<SlurmJob>> {
        let jobs = state().jobs.clone();
        fs::write(
            self.work.join(JOBS_FILE),
            jobs.iter().map(SlurmJob::written).collect::<Vec<_>>().join(" "),
        )?;
        match fs::remove_file(self.work.join(TAG_FILE)) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => Ok(jobs),
        }
    }

    /// Lets go of the jobs, after cancelling them if the chain has `failed`.
    pub fn end(self, failed: bool) {
        if failed {
            let own = state().clone();
            own.cancel();
            // Until they are gone, a rerun would find the directory in use.
            let is_running =
                |_: &usize| running(own.jobs.clone()).is_ok_and(|jobs| !jobs.is_empty());
            (0..120).take_while(is_running).for_each(|_| std::thread::sleep(PAUSE));
        }
        *state() = State::default();
    }
}
