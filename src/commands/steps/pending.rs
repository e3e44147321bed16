//! The parts of a job as separate tasks, for a cluster with a shared file system.

use std::path::Path;

use super::session::Session;
use crate::complete::{Model, additions};
use crate::error::{Error, Result};
use crate::ingest::{Dataset, Ingest, Needs, Pass};
use crate::job::Job;
use crate::options::Options;
use crate::read::{Source, TaskShare};
use crate::runtime::parallel;
use crate::runtime::progress::Progress;
use crate::store::Access;
use crate::write::Output;

/// A step of a cluster job. Each waits for the one before, and [`infer`](crate::infer) or
/// [`complete`](crate::complete) on the same work directory ends the job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// Parses a share of the input. Any number of tasks run side by side.
    Read,
    /// Merges the vocabularies, and reads whatever is still unread. It is one task.
    Merge,
    /// Groups a share of the partitions. Any number of tasks run side by side.
    Group,
    /// Gives a share of the objects their ids. Any number of tasks run side by side. This step and
    /// the next may be left out: a job that needs the links then joins them by itself.
    Resolve,
    /// Sorts the links of a share of the subjects. Any number of tasks run side by side.
    Gather,
    /// Trains the model of [`complete`](crate::complete). It is one task. This step and the next may
    /// be left out too.
    Train,
    /// Finds the missing classes of a share of the instances. Any number of tasks run side by side.
    Score,
}

/// The function that ends a cluster job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Goal {
    /// [`infer`](crate::infer).
    Infer,
    /// [`complete`](crate::complete).
    Complete,
}

fn check(options: &Options, sources: &[Source]) -> Result<()> {
    match sources.iter().find(|source| source.size.is_none()) {
        _ if options.work.is_none() => Err(Error::Usage(format!(
            "a cluster job needs {}, on a file system that all nodes share",
            options.option_name("work")
        ))),
        Some(pipe) => {
            Err(Error::Usage(format!("a cluster job cannot read {}; save it to a file", pipe.name)))
        }
        None => Ok(()),
    }
}

/// Like [`pending_steps_for`], but only up to [`Step::Group`], and so for any goal.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (inputs, work) = ([folder.path().join("dump.ttl")], folder.path().join("work"));
/// # std::fs::write(&inputs[0], "<a:ada> <a:born> 1815 . <a:bath> <a:founded> 60 .")?;
/// let mut options = statix::Options::default();
/// options.work = Some(work);
/// let steps = statix::pending_steps(&inputs, &[], 2, &options, &())?;
/// assert_eq!(steps.last(), Some(&(statix::Step::Group, vec![0, 1])));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn pending_steps(
    inputs: &[impl AsRef<Path>],
    outputs: &[Output],
    tasks: usize,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Vec<(Step, Vec<usize>)>> {
    let mut steps = pending_steps_for(Goal::Infer, inputs, outputs, tasks, options, progress)?;
    steps.retain(|(step, _)| !matches!(step, Step::Resolve | Step::Gather));
    Ok(steps)
}

/// Checks the files of a job of `tasks` tasks, prepares its work directory, and returns the steps
/// that are still to do, each with its unfinished tasks.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (inputs, work) = ([folder.path().join("dump.ttl")], folder.path().join("work"));
/// # std::fs::write(&inputs[0], "<a:ada> <a:born> 1815 . <a:bath> <a:founded> 60 .")?;
/// let mut options = statix::Options::default();
/// options.work = Some(work);
/// let steps = statix::pending_steps_for(statix::Goal::Complete, &inputs, &[], 2, &options, &())?;
/// assert_eq!(steps.last(), Some(&(statix::Step::Score, vec![0, 1])));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn pending_steps_for(
    goal: Goal,
    inputs: &[impl AsRef<Path>],
    outputs: &[Output],
    tasks: usize,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Vec<(Step, Vec<usize>)>> {
    let session =
        Session::open(inputs, outputs.iter().map(|output| &output.path), options, progress)?;
    check(options, &session.sources)?;
    let needs = match goal {
        Goal::Infer => super::present::needs(outputs, options),
        Goal::Complete => super::complete::needs(outputs, options),
    };
    let ingest = Ingest { job: &session.job, sources: &session.sources, needs };
    let pending = loop {
        match ingest.prepare().and_then(|()| ingest.pending(tasks)) {
            Err(Error::Damaged { path, .. }) if session.job.store.discard(&path)? => {}
            pending => break pending?,
        }
    };
    let merge = if pending.merged { vec![] } else { vec![0] };
    let [resolving, gathering] = pending.joining;
    let joined = pending.merged
        && [&pending.grouping, &resolving, &gathering].iter().all(|own| own.is_empty());
    let (training, scoring) = match goal {
        Goal::Infer => Default::default(),
        Goal::Complete => {
            let unscored = joined.then(|| session.job.run(|| unscored_tasks(&session, tasks)));
            // Whatever is missing or damaged, the training task makes or mends.
            match unscored.and_then(|own| own.ok().flatten()) {
                Some(scoring) => (Vec::new(), scoring),
                None => (vec![0], (0..tasks).collect()),
            }
        }
    };
    let steps = [
        (Step::Read, pending.reading),
        (Step::Merge, merge),
        (Step::Group, pending.grouping),
        (Step::Resolve, resolving),
        (Step::Gather, gathering),
        (Step::Train, training),
        (Step::Score, scoring),
    ];
    Ok(steps.into_iter().filter(|(_, tasks)| !tasks.is_empty()).collect())
}

/// The tasks that have scoring to do, if there is a model for these options.
fn unscored_tasks(session: &Session<'_>, count: usize) -> Result<Option<Vec<usize>>> {
    let (job, dataset) = (&session.job, Dataset::open(&session.job.store)?);
    let Some(model) =
        Model::find_for(job, &dataset, &session.property_weights(session.hints.clone())?)?
    else {
        return Ok(None);
    };
    let missing =
        parallel::map(count, |index| additions::unscored(job, &model, TaskShare { index, count }))?;
    Ok(Some((0..count).filter(|&task| !missing[task].is_empty()).collect()))
}

fn score_share(job: &Job<'_>, share: TaskShare) -> Result<()> {
    let model =
        Model::find(&job.store, &Dataset::open(&job.store)?)?.ok_or_else(|| Error::Work {
            path: job.store.path().to_owned(),
            message: "it holds no model; run the step `train` first".into(),
        })?;
    additions::score(job, &model, share)
}

/// Runs task number `task`, counted from 0, of a step's `tasks`.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (inputs, work) = ([folder.path().join("dump.ttl")], folder.path().join("work"));
/// # std::fs::write(&inputs[0], "<a:ada> <a:born> 1815 . <a:bath> <a:founded> 60 .")?;
/// let mut options = statix::Options::default();
/// options.work = Some(work);
/// for (step, unfinished) in statix::pending_steps(&inputs, &[], 2, &options, &())? {
///     // A scheduler would run these side by side.
///     for task in unfinished {
///         statix::run_step(&inputs, step, (task, 2), &options, &())?;
///     }
/// }
/// assert!(statix::pending_steps(&inputs, &[], 2, &options, &())?.is_empty());
/// assert_eq!(statix::infer(&inputs, &[], &options, &())?.types.len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn run_step(
    inputs: &[impl AsRef<Path>],
    step: Step,
    (task, tasks): (usize, usize),
    options: &Options,
    progress: &dyn Progress,
) -> Result<()> {
    if task >= tasks {
        return Err(Error::Usage(format!("there is no task {task} of {tasks}; they count from 0")));
    }
    let sources = Source::list(&inputs.iter().map(AsRef::as_ref).collect::<Vec<_>>(), options)?;
    check(options, &sources)?;
    if step == Step::Train {
        let session = Session::open(inputs, [].iter(), options, progress)?;
        Ingest { job: &session.job, sources: &sources, needs: Needs::ALL }.check_prepared()?;
        return session.run(Needs::ALL, |dataset| {
            Model::obtain(&session.job, dataset, &session.property_weights(session.hints.clone())?)
                .map(drop)
        });
    }
    let job = Job::open(
        options,
        if step == Step::Merge { Access::Exclusive } else { Access::Task(task) },
        progress,
    )?;
    let needs =
        if matches!(step, Step::Resolve | Step::Gather) { Needs::ALL } else { Needs::PROPERTIES };
    let (ingest, share) =
        (Ingest { job: &job, sources: &sources, needs }, TaskShare { index: task, count: tasks });
    ingest.check_prepared()?;
    job.run(|| match step {
        Step::Read => ingest.read_share(share),
        Step::Merge => ingest.merge().map(drop),
        Step::Group => ingest.group_share(share),
        Step::Resolve => ingest.join_share(Pass::Resolve, share),
        Step::Gather => ingest.join_share(Pass::Gather, share),
        Step::Train | Step::Score => score_share(&job, share),
    })
}
