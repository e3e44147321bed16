//! `--slurm`: submits the unfinished steps of a job as dependent job arrays, and waits for them.

mod chain;
mod client;
mod script;

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use statix::{Goal, Options, Output, Progress};

use self::chain::Chain;
pub use self::chain::cancel_submitted;
use self::client::SlurmJob;
use self::script::{FINISH, Scripts, quoted};
use crate::cli::Invocation;
use crate::cli::args::JobArgs;
use crate::cli::outcome::{Failure, print};
use crate::cli::progress::Reporter;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// A controller may be away for this many polls.
const MOST_SILENCES: usize = 40;

/// Some tasks of a step. Array indices are limited, so a large step takes several.
struct JobArray {
    step: String,
    offset: usize,
    tasks: Vec<usize>,
    job: String,
}

pub(super) fn run(
    args: &JobArgs,
    goal: Goal,
    tasks: usize,
    outputs: &[Output],
    options: &Options,
    invocation: Invocation<'_>,
    reporter: &Reporter,
) -> Result<(), Failure> {
    let failed =
        |error: std::io::Error| Failure::Other(format!("cannot set up the cluster job: {error}"));
    let scripts = Scripts::new(invocation, &options.work.clone().unwrap_or_default(), tasks)
        .map_err(failed)?;
    let cluster = &args.cluster;
    Chain::check_free(&scripts.work)?;
    let named = given(&cluster.sbatch, &["--clusters", "--cluster", "-M"]).map(str::to_owned);
    let clusters = named.or_else(|| std::env::var("SBATCH_CLUSTERS").ok());
    let pending = statix::pending_steps_for(goal, &args.inputs, outputs, tasks, options, reporter)?;
    let steps =
        pending.into_iter().map(|(step, tasks)| (format!("{step:?}").to_lowercase(), tasks));
    let size = if cluster.print_scripts {
        client::USUAL_ARRAY_SIZE
    } else {
        client::array_size(clusters.as_deref().and_then(|own| own.split(',').next()))
    };
    let mut arrays = Vec::new();
    for (step, tasks) in steps.chain([(FINISH.to_owned(), vec![0])]) {
        let array = |tasks: &[usize]| JobArray {
            step: step.clone(),
            offset: tasks[0] / size * size,
            tasks: tasks.to_vec(),
            job: String::new(),
        };
        arrays.extend(tasks.chunk_by(|a, b| a / size == b / size).map(array));
    }
    if cluster.print_scripts {
        for at in 0..arrays.len() {
            arrays[at].job = format!("{}_JOB_{at}", arrays[at].step.to_uppercase());
            let words: Vec<Vec<u8>> = sbatch_options(&arrays[..=at], args, options, &scripts)
                .iter()
                .map(quoted)
                .collect();
            let title = format!(
                "### {}: sbatch {}",
                arrays[at].job,
                String::from_utf8_lossy(&words.join(&b' '))
            );
            print(crate::cli::summary::printable(&title) + "\n")?;
            print([scripts.script(&arrays[at].step, arrays[at].offset), b"\n".to_vec()].concat())?;
        }
        return Ok(());
    }
    let chain =
        Chain::new(&scripts.work, clusters.as_deref(), given(&cluster.sbatch, &["--comment"]))
            .map_err(failed)?;
    let outcome = submit(&chain, &mut arrays, args, options, &scripts).and_then(|()| {
        let jobs = chain.record().map_err(failed)?;
        let ids = jobs.iter().map(|job| job.id.as_str()).collect::<Vec<_>>().join(" ");
        let place = jobs[0].cluster.as_ref().map(|name| format!(" on {name}")).unwrap_or_default();
        reporter.note(&format!(
            "submitted Slurm jobs {ids}{place}; their logs are in {}",
            scripts.work.display()
        ));
        if cluster.detach { print(ids + "\n") } else { wait(&arrays, &jobs, &scripts, reporter) }
    });
    chain.end(outcome.is_err());
    outcome
}

/// The value that the user's options for sbatch give the last of these, however it is written.
fn given<'a>(words: &'a [String], names: &[&str]) -> Option<&'a str> {
    let value = |(at, word): (usize, &'a String)| {
        names.iter().find_map(|name| match word.strip_prefix(name)? {
            "" => words.get(at + 1).map(String::as_str),
            rest if name.starts_with("--") => rest.strip_prefix('='),
            rest => Some(rest),
        })
    };
    words.iter().enumerate().rev().find_map(value)
}

/// The options for the last of `arrays`, which waits for the step before its own.
fn sbatch_options(
    arrays: &[JobArray],
    args: &JobArgs,
    options: &Options,
    scripts: &Scripts,
) -> Vec<OsString> {
    let Some((JobArray { step, offset, tasks, .. }, earlier)) = arrays.split_last() else {
        return Vec::new();
    };
    let ranges = tasks
        .chunk_by(|a, b| a + 1 == *b)
        .map(|run| format!("{}-{}", run[0] - offset, run[run.len() - 1] - offset));
    let mut words = vec![
        format!("--job-name=statix-{step}"),
        format!("--array={}", ranges.collect::<Vec<_>>().join(",")),
    ];
    words
        .extend(["--parsable", "--nodes=1", "--ntasks=1", "--open-mode=append"].map(str::to_owned));
    if let Some(before) = earlier.iter().rev().find(|array| array.step != *step) {
        let jobs: Vec<&str> = earlier
            .iter()
            .filter(|array| array.step == before.step)
            .map(|array| array.job.as_str())
            .collect();
        // Without the second, a job whose dependency has failed stays in the queue for ever.
        words.extend([
            format!("--dependency=afterok:{}", jobs.join(":")),
            "--kill-on-invalid-dep=yes".to_owned(),
        ]);
    }
    words.extend(options.threads.map(|threads| format!("--cpus-per-task={threads}")));
    let cluster = &args.cluster;
    // Beside the heap, a task needs room for mapped pages, which it then keeps within that.
    let memory = options
        .memory
        .filter(|_| given(&cluster.sbatch, &["--mem", "--mem-per-cpu", "--mem-per-gpu"]).is_none());
    words.extend(memory.map(|bytes| format!("--mem={}M", (bytes >> 20) * 3 / 2 + 160)));
    for (name, value) in
        [("partition", &cluster.partition), ("account", &cluster.account), ("time", &cluster.time)]
    {
        words.extend(value.iter().map(|value| format!("--{name}={value}")));
    }
    // The script writes the log itself. Slurm's own messages join it where its patterns allow.
    let literal = *offset == 0
        && !scripts.work.as_os_str().as_bytes().iter().any(|byte| b"%\\".contains(byte));
    let mut output = OsString::from("--output=");
    output.push(if literal { scripts.file(step, "%a", "log") } else { "/dev/null".into() });
    words
        .into_iter()
        .map(OsString::from)
        .chain([output])
        // That would hide the job's id.
        .chain(
            cluster
                .sbatch
                .iter()
                .filter(|own| !["--quiet", "-Q"].contains(&own.as_str()))
                .map(OsString::from),
        )
        .collect()
}

fn submit(
    chain: &Chain,
    arrays: &mut [JobArray],
    args: &JobArgs,
    options: &Options,
    scripts: &Scripts,
) -> Result<(), Failure> {
    for at in 0..arrays.len() {
        let JobArray { step, offset, tasks, .. } = &arrays[at];
        for task in tasks {
            let _ =
                ["log", "status"].map(|ending| fs::remove_file(scripts.file(step, task, ending)));
        }
        let (words, script) =
            (sbatch_options(&arrays[..=at], args, options, scripts), scripts.script(step, *offset));
        arrays[at].job = chain.submit(words, &script)?.id;
    }
    Ok(())
}

fn wait(
    arrays: &[JobArray],
    jobs: &[SlurmJob],
    scripts: &Scripts,
    reporter: &Reporter,
) -> Result<(), Failure> {
    for arrays in arrays.chunk_by(|a, b| a.step == b.step) {
        let step = &arrays[0].step;
        let mut open: Vec<(&JobArray, usize)> = arrays
            .iter()
            .flat_map(|array| array.tasks.iter().map(move |&task| (array, task)))
            .collect();
        reporter.stage(&format!("{step} tasks"), Some(open.len() as u64));
        let (mut pause, mut silences) = (FIRST_PAUSE, 0);
        while !open.is_empty() {
            std::thread::sleep(pause);
            pause = LONGEST_PAUSE.min(pause.mul_f64(1.2));
            let states = match client::states(jobs) {
                Err(_) if silences < MOST_SILENCES => {
                    silences += 1;
                    continue;
                }
                states => states?,
            };
            silences = 0;
            for (array, task) in std::mem::take(&mut open) {
                let succeeded = || {
                    fs::read_to_string(scripts.file(step, task, "status"))
                        .is_ok_and(|status| status.trim() == "0")
                };
                match states.get(&(array.job.clone(), task - array.offset)).map(String::as_str) {
                    Some("COMPLETED") => reporter.advance(1),
                    None if succeeded() => reporter.advance(1),
                    Some(state) if !client::has_ended(state) => open.push((array, task)),
                    state => {
                        return Err(failure(array, task, state.unwrap_or("CANCELLED"), scripts));
                    }
                }
            }
        }
    }
    reporter.finish();
    let log = fs::read_to_string(scripts.file(FINISH, 0, "log")).unwrap_or_default();
    log.lines()
        .filter_map(|line| line.strip_prefix("warning: "))
        .for_each(|warning| reporter.warn(warning));
    print(fs::read(scripts.file(FINISH, 0, "txt")).unwrap_or_default())
}

fn failure(array: &JobArray, task: usize, state: &str, scripts: &Scripts) -> Failure {
    let log = scripts.file(&array.step, task, "log");
    let text = fs::read_to_string(&log).unwrap_or_default();
    let cause = text
        .lines()
        .rev()
        .find_map(|line| line.strip_prefix("error: "))
        .map(|cause| format!(" ({cause})"));
    Failure::Other(format!(
        "{} task {task}, Slurm job {}_{}, ended as {state}{}; its log is {}; the same command runs what is left",
        array.step,
        array.job,
        task - array.offset,
        cause.unwrap_or_default(),
        log.display()
    ))
}
