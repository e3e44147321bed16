//! The public [`Runner`]. It runs a task without any outputs, and keeps the work directory, from
//! which the [`Results`] can later be streamed or written.

use super::input::{self, Input};
use super::kept_work::{KeptWork, ResultId};
use super::results::Results;
use crate::commands::session::Start;
use crate::commands::tasks::Task;
use crate::error::Result;
use crate::options::Options;
use crate::runtime::progress::Progress;
use crate::saved::SavedTypes;
use crate::store::temporary_directory;

/// Runs a job on files, readers, slices or triples.
///
/// It keeps enough of the data for any result to be asked for later. If the inputs are files and
/// the outputs are known, [`infer`](crate::infer), [`complete`](crate::complete()) and
/// [`assign`](crate::assign) keep only what those need, which is faster.
#[derive(Clone)]
pub struct Runner<'p> {
    options: Options,
    progress: &'p dyn Progress,
}

impl Default for Runner<'_> {
    fn default() -> Self {
        Self::new(Options::default())
    }
}

impl<'p> Runner<'p> {
    /// A runner that does not report its progress.
    pub fn new(options: Options) -> Self {
        Self { options, progress: &() }
    }

    /// Sends news and warnings to `progress`.
    pub fn with_progress(self, progress: &'p dyn Progress) -> Self {
        Self { progress, ..self }
    }

    /// Discovers the types.
    ///
    /// ```
    /// let results = statix::Runner::default().infer([statix::Input::slice("
    ///     @prefix : <http://example.org/> .
    ///     :ada a :Person ; :born 1815 .  :alan :born 1912 .
    ///     :bath :founded 60 .            :york :founded 71 .
    /// ")])?;
    /// assert_eq!(results.report().types.len(), 2);
    /// # Ok::<(), statix::Error>(())
    /// ```
    pub fn infer<'i>(&self, inputs: impl IntoIterator<Item = Input<'i>>) -> Result<Results> {
        self.run(Task::Infer, inputs.into_iter().collect())
    }

    /// Finds the type statements that the data lacks, in its own classes.
    ///
    /// ```
    /// let results = statix::Runner::default().complete([statix::Input::slice("
    ///     @prefix : <http://example.org/> .
    ///     :ada a :Person ; :born 1815 .  :alan :born 1912 .
    /// ")])?;
    /// let missing = results.memberships().collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(missing[0].instance.to_string(), "<http://example.org/alan>");
    /// assert_eq!(missing[0].class.as_str(), "http://example.org/Person");
    /// # Ok::<(), statix::Error>(())
    /// ```
    pub fn complete<'i>(&self, inputs: impl IntoIterator<Item = Input<'i>>) -> Result<Results> {
        self.run(Task::Complete, inputs.into_iter().collect())
    }

    /// Gives the instances of the data the types that were saved from other data.
    ///
    /// ```
    /// use statix::{Input, Output, Runner, SavedTypes};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("types.statix");
    /// let old = Input::slice("<a:ada> a <a:Person> ; <a:born> 1815 . <a:bath> <a:founded> 60 .");
    /// Runner::default().infer([old])?.write(&[Output::new(&path)?], &())?;
    ///
    /// let new = Input::slice("<a:alan> <a:born> 1912 . <a:fugue> <a:tempo> 72 .");
    /// let results = Runner::default().assign(&SavedTypes::open(&path)?, [new])?;
    /// assert_eq!((results.report().types.len(), results.report().stats.untyped), (1, 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn assign<'i>(
        &self,
        types: &SavedTypes,
        inputs: impl IntoIterator<Item = Input<'i>>,
    ) -> Result<Results> {
        self.run(Task::Assign(types.clone()), inputs.into_iter().collect())
    }

    fn run(&self, task: Task, inputs: Vec<Input<'_>>) -> Result<Results> {
        let mut options = task.effective_options(&self.options);
        options.validate()?;
        let temporary = options.work.is_none().then(temporary_directory).transpose()?;
        if let Some(directory) = &temporary {
            options.work = Some(directory.path().to_owned());
        }
        make_paths_absolute(&mut options);
        let (report, id) = input::with_sources(inputs, &options, |sources| {
            let session =
                task.open_session(Start::Sources(sources), &[], &options, self.progress)?;
            let report = task.run(&session, &[])?;
            let id = session.job.run(|| ResultId::current(&session.job, &task))?;
            Ok((report, id))
        })?;
        Ok(Results::new(report, KeptWork { task, options, id, _temporary: temporary }))
    }
}

/// The caller may change its current directory before it asks for results.
fn make_paths_absolute(options: &mut Options) {
    let Options { work, hints, sample, labels_from, .. } = options;
    for path in [work, hints, sample, labels_from].into_iter().flatten() {
        if let Ok(absolute) = std::path::absolute(&path) {
            *path = absolute;
        }
    }
}
