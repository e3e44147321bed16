//! Plans a cluster job: looks at the work directory, and lists the steps that are still to do, each
//! with its unfinished *tasks*. A task is a process that does a fixed share of a step. A job that
//! was interrupted thus repeats only what is missing.

use std::path::Path;

use super::step::{Goal, Step, check_cluster_job};
use crate::commands::session::{Session, Start};
use crate::commands::tasks::Task;
use crate::complete::{Model, additions};
use crate::error::{Error, Result};
use crate::ingest::Dataset;
use crate::options::Options;
use crate::read::TaskShare;
use crate::runtime::parallel;
use crate::runtime::progress::Progress;
use crate::write::Output;

/// Like [`pending_steps_for`], but lists only the steps up to [`Step::Group`], which every [`Goal`]
/// needs.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let inputs = [folder.path().join("dump.ttl")];
/// # let work = folder.path().join("work");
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
/// # let inputs = [folder.path().join("dump.ttl")];
/// # let work = folder.path().join("work");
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
    let session = Session::open(Start::paths(inputs), &Output::paths(outputs), options, progress)?;
    check_cluster_job(options, &session.sources)?;
    let final_task = match goal {
        Goal::Infer => Task::Infer,
        Goal::Complete => Task::Complete,
    };
    let ingest = session.ingest(final_task.needs(outputs, options));
    // A damaged file of the work directory is deleted, which makes its task pending again.
    let pending = loop {
        match ingest.prepare().and_then(|()| ingest.pending(tasks)) {
            Err(Error::Damaged { path, .. }) if session.job.store.discard(&path)? => {}
            pending => break pending?,
        }
    };
    let [resolving, gathering] = pending.joining;
    let is_ingested = pending.merged
        && pending.grouping.is_empty()
        && resolving.is_empty()
        && gathering.is_empty();
    let mut steps = vec![
        (Step::Read, pending.reading),
        (Step::Merge, if pending.merged { vec![] } else { vec![0] }),
        (Step::Group, pending.grouping),
        (Step::Resolve, resolving),
        (Step::Gather, gathering),
    ];
    if goal == Goal::Complete {
        // An error is ignored here, as the training task rebuilds whatever is missing or damaged.
        if is_ingested
            && let Ok(Some(scoring)) = session.job.run(|| unscored_tasks(&session, tasks))
        {
            steps.push((Step::Score, scoring));
        } else {
            steps.push((Step::Train, vec![0]));
            steps.push((Step::Score, (0..tasks).collect()));
        }
    }
    steps.retain(|(_, unfinished)| !unfinished.is_empty());
    Ok(steps)
}

/// Which of `count` tasks have scoring left to do, or `None` if there is no model for these
/// options.
fn unscored_tasks(session: &Session<'_>, count: usize) -> Result<Option<Vec<usize>>> {
    let job = &session.job;
    let dataset = Dataset::open(&job.store)?;
    let Some(model) = Model::find_for(job, &dataset, &session.property_weights()?)? else {
        return Ok(None);
    };
    let unscored = parallel::map(count, |index| {
        additions::unscored_chunks(job, &model, TaskShare { index, count })
    })?;
    Ok(Some((0..count).filter(|&task| !unscored[task].is_empty()).collect()))
}
