//! The jobs on any input, with results to ask for afterwards.

use super::input::{self, Input};
use super::results::{Results, Stamp};
use super::session::Session;
use super::task::Task;
use crate::error::Result;
use crate::options::Options;
use crate::runtime::progress::Progress;
use crate::saved::SavedTypes;
use crate::store::temporary_directory;

/// Runs a job on files, readers, slices or triples.
///
/// It keeps enough of the data for any result to be asked for later. If the inputs are files and the
/// outputs are known, [`infer`](crate::infer), [`complete`](crate::complete) and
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
    /// A runner that tells nobody of its progress.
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

    /// Gives the data saved types.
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
        let mut options = task.options(&self.options);
        options.validate()?;
        let temporary = options.work.is_none().then(temporary_directory).transpose()?;
        options.work = options.work.or(temporary.as_ref().map(|own| own.path().to_owned()));
        // The caller may change its folder before it asks for results.
        for path in
            [&mut options.work, &mut options.hints, &mut options.sample, &mut options.labels_from]
                .into_iter()
                .flatten()
        {
            *path = std::path::absolute(&path).unwrap_or_else(|_| path.clone());
        }
        let (report, stamp) = input::feed(inputs, &options, |sources| {
            let session = Session::of_sources(sources, [].iter(), &options, self.progress)?;
            let report = task.run(&session, &[])?;
            Ok((report, session.job.run(|| Stamp::of(&session.job, &task))?))
        })?;
        Ok(Results::new((task, options), (report, stamp), temporary))
    }
}
