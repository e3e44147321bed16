//! Waits for the submitted job arrays, which are called a *chain*, by polling `squeue`. It takes
//! one *step* (a phase of the job, such as reading) after the other.
//!
//! The first task that fails ends the wait, with an error that points to its log. If all succeed,
//! the warnings and the summary of the last task are printed, as if the job had run here.

use std::fs;
use std::time::Duration;

use statix::Progress;

use super::arrays::JobArray;
use super::client::{self, SlurmJob, TaskId, TaskStates};
use super::script::{FINISH_STEP, Scripts};
use crate::cli::outcome::{Failure, print};
use crate::cli::progress::Reporter;

/// Within a step, the pause between two polls grows exponentially from the first to the longest.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
const PAUSE_GROWTH: f64 = 1.2;
/// This many polls in a row may fail, as Slurm's controller can be unreachable for a while.
const MAX_FAILED_POLLS: usize = 40;

pub fn wait_for_chain(
    arrays: &[JobArray],
    jobs: &[SlurmJob],
    scripts: &Scripts,
    reporter: &Reporter,
) -> Result<(), Failure> {
    for step_arrays in arrays.chunk_by(|array, next| array.step == next.step) {
        wait_for_step(step_arrays, jobs, scripts, reporter)?;
    }
    reporter.finish();
    let log = fs::read_to_string(scripts.task_file(FINISH_STEP, 0, "log")).unwrap_or_default();
    for warning in log.lines().filter_map(|line| line.strip_prefix("warning: ")) {
        reporter.warn(warning);
    }
    print(fs::read(scripts.task_file(FINISH_STEP, 0, "txt")).unwrap_or_default())
}

/// Waits for `arrays`, which all belong to one step.
fn wait_for_step(
    arrays: &[JobArray],
    jobs: &[SlurmJob],
    scripts: &Scripts,
    reporter: &Reporter,
) -> Result<(), Failure> {
    let mut unfinished: Vec<Task<'_>> = arrays
        .iter()
        .flat_map(|array| array.tasks.iter().map(move |&number| Task { array, number }))
        .collect();
    reporter.stage(&format!("{} tasks", arrays[0].step), Some(unfinished.len() as u64));
    let mut pause = FIRST_PAUSE;
    let mut failed_polls = 0;
    while !unfinished.is_empty() {
        std::thread::sleep(pause);
        pause = LONGEST_PAUSE.min(pause.mul_f64(PAUSE_GROWTH));
        let states = match client::task_states(jobs) {
            Ok(states) => states,
            Err(_) if failed_polls < MAX_FAILED_POLLS => {
                failed_polls += 1;
                continue;
            }
            Err(failure) => return Err(failure),
        };
        failed_polls = 0;
        for task in std::mem::take(&mut unfinished) {
            match task.state(&states, scripts) {
                "COMPLETED" => reporter.advance(1),
                state if client::has_ended(state) => return Err(task.failure(state, scripts)),
                _ => unfinished.push(task),
            }
        }
    }
    Ok(())
}

struct Task<'a> {
    array: &'a JobArray,
    /// The number of the task within its step.
    number: usize,
}

impl Task<'_> {
    /// The task's state, by Slurm's name for it. Slurm forgets a task some time after its end, and
    /// then the exit status that the task's script has left in a file decides.
    fn state<'a>(&self, states: &'a TaskStates, scripts: &Scripts) -> &'a str {
        let id =
            TaskId { job_id: self.array.job_id.clone(), index: self.array.index_of(self.number) };
        if let Some(state) = states.get(&id) {
            return state;
        }
        let status_file = scripts.task_file(&self.array.step, self.number, "status");
        let succeeded = fs::read_to_string(status_file).is_ok_and(|status| status.trim() == "0");
        if succeeded { "COMPLETED" } else { "CANCELLED" }
    }

    /// The error for a task that ended in `state`. It quotes the last error in the task's log.
    fn failure(&self, state: &str, scripts: &Scripts) -> Failure {
        let log_path = scripts.task_file(&self.array.step, self.number, "log");
        let log = fs::read_to_string(&log_path).unwrap_or_default();
        let last_error = log.lines().rev().find_map(|line| line.strip_prefix("error: "));
        let cause = last_error.map(|error| format!(" ({error})")).unwrap_or_default();
        Failure::Other(format!(
            "{} task {}, Slurm job {}_{}, ended as {state}{cause}; its log is {}; \
             the same command runs what is left",
            self.array.step,
            self.number,
            self.array.job_id,
            self.array.index_of(self.number),
            log_path.display()
        ))
    }
}
