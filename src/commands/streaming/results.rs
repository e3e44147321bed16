//! The public [`Results`] of a `Runner`: its report, and access to the work directory that it left.

use std::sync::{Arc, Mutex};

use super::kept_work::KeptWork;
use super::memberships::Memberships;
use super::violations::Violations;
use crate::commands::session::Start;
use crate::commands::tasks::Task;
use crate::error::{Error, Result};
use crate::ingest::Needs;
use crate::report::Report;
use crate::runtime::parallel::lock;
use crate::runtime::progress::Progress;
use crate::write::Output;

/// The results of a [`Runner`](crate::Runner). They are on disk, in a temporary directory that is
/// deleted with this value, or in [`Options::work`](crate::Options::work) until another job uses
/// that directory for other data.
pub struct Results {
    report: Report,
    kept: Arc<KeptWork>,
    /// Writing needs the work directory's exclusive lock, so calls of `write` take turns.
    write_lock: Mutex<()>,
}

impl Results {
    pub(super) fn new(report: Report, kept: KeptWork) -> Self {
        Self { report, kept: Arc::new(kept), write_lock: Mutex::default() }
    }

    /// The types or the added classes, and the counts.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Streams each instance's types or, after `complete`, its missing classes. They come in the
    /// order of the `.tsv` output.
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

    /// Streams each instance that breaks a constraint of its type's shape, at
    /// [`Options::tolerance`](crate::Options::tolerance). After `assign`, the shapes are the saved ones.
    ///
    /// ```
    /// let year = |n: u32| if n == 7 { "\"unknown\"".to_owned() } else { (1800 + n).to_string() };
    /// let dump: String = (0..200).map(|n| format!("<a:p{n}> <a:born> {} .\n", year(n))).collect();
    /// let results = statix::Runner::default().infer([statix::Input::slice(&dump)])?;
    /// let violations = results.violations()?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(violations.len(), 1);
    /// assert_eq!(violations[0].instance.to_string(), "<a:p7>");
    /// # Ok::<(), statix::Error>(())
    /// ```
    pub fn violations(&self) -> Result<Violations> {
        let KeptWork { task, options, id, .. } = &*self.kept;
        if let Task::Complete = task {
            return Err(Error::Usage("only `infer` and `assign` have shapes to violate".into()));
        }
        // The iterator only reads the work directory, so the links are joined here.
        let _guard = lock(&self.write_lock);
        let start = Start::KeptWork { reading: id.reading_id, stages: &[] };
        task.open_session(start, &[], options, &())?.with_dataset(Needs::VALIDATION, |_| Ok(()))?;
        Ok(Violations::start(Arc::clone(&self.kept)))
    }

    /// Writes some outputs, as the job's function would have. The input is not read again.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let page = folder.path().join("report.html");
    /// let input = statix::Input::slice("<a:ada> <a:born> 1815 .");
    /// let results = statix::Runner::default().infer([input])?;
    /// results.write(&[statix::Output::new(&page)?], &())?;
    /// assert!(std::fs::read_to_string(page)?.contains("a:born"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn write(&self, outputs: &[Output], progress: &dyn Progress) -> Result<Report> {
        let KeptWork { task, options, id, .. } = &*self.kept;
        let _guard = lock(&self.write_lock);
        let start = Start::KeptWork { reading: id.reading_id, stages: &self.report.stats.stages };
        let session = task.open_session(start, outputs, options, progress)?;
        task.run(&session, outputs)
    }
}

impl std::fmt::Debug for Results {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Results").field("report", &self.report).finish_non_exhaustive()
    }
}
