//! Runs one *task* of a cluster job: a process that does a fixed share of a [`Step`]. It leaves its
//! results in the work directory.

use std::path::Path;

use super::step::Step;
use crate::commands::session::{Session, Start};
use crate::complete::{Model, additions};
use crate::error::{Error, Result};
use crate::ingest::{Dataset, Needs, Pass};
use crate::job::Job;
use crate::options::Options;
use crate::read::TaskShare;
use crate::runtime::progress::Progress;

/// Runs one task of a step. `task` is its number, counted from 0, and the number of tasks.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let inputs = [folder.path().join("dump.ttl")];
/// # let work = folder.path().join("work");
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
    task: (usize, usize),
    options: &Options,
    progress: &dyn Progress,
) -> Result<()> {
    let (index, count) = task;
    if index >= count {
        return Err(Error::Usage(format!(
            "there is no task {index} of {count}; they count from 0"
        )));
    }
    let paths = inputs.iter().map(AsRef::as_ref).collect();
    let session = Session::open(Start::ClusterTask { paths, step, index }, &[], options, progress)?;
    run_share(&session, step, TaskShare { index, count })
}

fn run_share(session: &Session<'_>, step: Step, share: TaskShare) -> Result<()> {
    let job = &session.job;
    let needs = match step {
        Step::Resolve | Step::Gather | Step::Train => Needs::COMPLETION,
        Step::Read | Step::Merge | Step::Group | Step::Score => Needs::PROPERTIES,
    };
    let ingest = session.ingest(needs);
    ingest.check_prepared()?;
    match step {
        Step::Read => job.run(|| ingest.read_share(share)),
        Step::Merge => job.run(|| ingest.merge().map(drop)),
        Step::Group => job.run(|| ingest.group_share(share)),
        Step::Resolve => job.run(|| ingest.join_share(Pass::Resolve, share)),
        Step::Gather => job.run(|| ingest.join_share(Pass::Gather, share)),
        Step::Train => session.with_dataset(needs, |dataset| {
            Model::obtain(job, dataset, &session.property_weights()?).map(drop)
        }),
        Step::Score => job.run(|| score_share(job, share)),
    }
}

fn score_share(job: &Job<'_>, share: TaskShare) -> Result<()> {
    let model =
        Model::find(&job.store, &Dataset::open(&job.store)?)?.ok_or_else(|| Error::Work {
            path: job.store.path().to_owned(),
            message: "it holds no model; run the step `train` first".into(),
        })?;
    additions::score(job, &model, share)
}
