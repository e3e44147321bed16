//! What a finished job has left in its work directory, to be read or written at will.

use std::sync::{Arc, Mutex};

use super::memberships::Memberships;
use super::session::Session;
use super::task::Task;
use crate::complete::Model;
use crate::error::{Error, Result};
use crate::ingest::Dataset;
use crate::job::Job;
use crate::options::Options;
use crate::report::Report;
use crate::runtime::parallel::lock;
use crate::runtime::progress::Progress;
use crate::select::Types;
use crate::store::cleanup::Temporary;
use crate::write::Output;

/// The results of a [`Runner`](crate::Runner). They are on disk, in a temporary directory that goes
/// with this value, or in [`Options::work`] until another job takes that for other data.
pub struct Results {
    report: Report,
    kept: Arc<Kept>,
    /// One writer at a time has the work directory.
    writing: Mutex<()>,
}

pub(super) struct Kept {
    pub task: Task,
    pub options: Options,
    pub stamp: Stamp,
    _temporary: Option<Temporary>,
}

/// Tells a job's work from what a later one may put in its place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Stamp {
    pub reading: u64,
    pub settings: u64,
}

impl Stamp {
    pub fn of(job: &Job<'_>, task: &Task) -> Result<Self> {
        let (store, dataset) = (&job.store, Dataset::open(&job.store)?);
        let settings = match task {
            Task::Complete => Model::find(store, &dataset)?.map(|model| model.settings()),
            _ => Types::find(store, &dataset)?.map(|types| types.settings),
        };
        Ok(Self { reading: dataset.reading(), settings: settings.ok_or_else(|| store.vanished())? })
    }
}

pub(super) fn replaced(job: &Job<'_>) -> Error {
    let message = "another job has replaced these results; run this one again".into();
    Error::Work { path: job.store.path().to_owned(), message }
}

impl Results {
    pub(super) fn new(
        (task, options): (Task, Options),
        (report, stamp): (Report, Stamp),
        temporary: Option<Temporary>,
    ) -> Self {
        let kept = Arc::new(Kept { task, options, stamp, _temporary: temporary });
        Self { report, kept, writing: Mutex::default() }
    }

    /// The types or the added classes, and the counts.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Streams each instance's types or, after `complete`, its missing classes. They come in the order
    /// of the `.tsv` output.
    ///
    /// ```
    /// let input = statix::Input::slice("<a:ada> <a:born> 1815 . <a:bath> <a:founded> 60 .");
    /// let results = statix::Runner::default().infer([input])?;
    /// for membership in results.memberships() {
    ///     let statix::Membership { instance, class, confidence, .. } = membership?;
    ///     assert!(confidence > 0.99, "{instance} is a {class}");
    /// }
    /// assert_eq!(results.memberships().count(), 2);
    /// # Ok::<(), statix::Error>(())
    /// ```
    pub fn memberships(&self) -> Memberships {
        Memberships::start(Arc::clone(&self.kept))
    }

    /// Writes some outputs, as the job's function would have. The input is not read again.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let page = folder.path().join("report.html");
    /// let results = statix::Runner::default().infer([statix::Input::slice("<a:ada> <a:born> 1815 .")])?;
    /// results.write(&[statix::Output::new(&page)?], &())?;
    /// assert!(std::fs::read_to_string(page)?.contains("a:born"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn write(&self, outputs: &[Output], progress: &dyn Progress) -> Result<Report> {
        let (Kept { task, options, stamp, .. }, _writing) = (&*self.kept, lock(&self.writing));
        task.check(outputs, options)?;
        let mut session = Session::of_sources(
            Vec::new(),
            outputs.iter().map(|output| &output.path),
            options,
            progress,
        )?;
        session.earlier_stages.clone_from(&self.report.stats.stages);
        if session.job.run(|| Dataset::open(&session.job.store))?.reading() != stamp.reading {
            return Err(replaced(&session.job));
        }
        task.run(&session, outputs)
    }
}

impl std::fmt::Debug for Results {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Results").field("report", &self.report).finish_non_exhaustive()
    }
}
