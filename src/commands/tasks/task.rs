//! Chooses among `infer`, `complete` and `assign`, so that each entry point handles all three
//! alike. A caller takes a task's [options](Task::effective_options), [opens](Task::open_session) a
//! session with them, and [runs](Task::run) the task in it.

use super::shape_plan::ShapePlan;
use super::{assign, complete, infer, present, unnamed};
use crate::commands::session::{Session, Start};
use crate::error::{Error, Result};
use crate::ingest::Needs;
use crate::options::Options;
use crate::report::Report;
use crate::runtime::progress::Progress;
use crate::saved::SavedTypes;
use crate::write::{Content, Output};

pub(in crate::commands) enum Task {
    /// Discovers types.
    Infer,
    /// Finds the class statements that the dump lacks.
    Complete,
    /// Gives the instances these saved types.
    Assign(SavedTypes),
}

impl Task {
    /// The options to run with. Saved types override some of those that the caller gave.
    pub fn effective_options(&self, given: &Options) -> Options {
        let mut options = given.clone();
        if let Self::Assign(types) = self {
            types.apply_to(&mut options);
        }
        options
    }

    pub fn saved_types(&self) -> Option<&SavedTypes> {
        if let Self::Assign(types) = self { Some(types) } else { None }
    }

    /// How much of the graph ingest must keep, for this task to write these outputs.
    pub fn needs(&self, outputs: &[Output], options: &Options) -> Needs {
        match self {
            Self::Infer if unnamed::applies(outputs, options) => unnamed::needs(outputs, options),
            Self::Infer | Self::Assign(_) => present::needs(outputs, options),
            Self::Complete => complete::needs(outputs, options),
        }
    }

    /// Opens a session, after refusing any output that this task cannot write.
    pub fn open_session<'a>(
        &self,
        start: Start<'_>,
        outputs: &[Output],
        options: &'a Options,
        progress: &'a dyn Progress,
    ) -> Result<Session<'a>> {
        for output in outputs {
            if let Some(reason) = self.why_unwritable(output.content) {
                let path = output.path.display();
                return Err(Error::Usage(format!("cannot write {path}: {reason}")));
            }
        }
        ShapePlan::new(outputs, options, self.saved_types())?;
        Session::open(start, &Output::paths(outputs), options, progress)
    }

    /// Ingests the input, does the task and writes the outputs that the session was opened with.
    pub fn run(&self, session: &Session<'_>, outputs: &[Output]) -> Result<Report> {
        session.with_dataset(self.needs(outputs, session.job.options), |dataset| match self {
            Self::Infer => infer::run(session, dataset, outputs),
            Self::Complete => complete::run(session, dataset, outputs),
            Self::Assign(types) => assign::run(session, dataset, types, outputs),
        })
    }

    fn why_unwritable(&self, content: Content) -> Option<&'static str> {
        use Content::{
            Clusters, Json, Schema, Shex, Suspects, Types, ValidationReport, Violations,
        };
        match (self, content) {
            (
                Self::Complete,
                Clusters | Schema | Shex | Json | Types | Violations | ValidationReport,
            ) => Some(
                "`complete` writes .tsv, .nt and .html; the other formats are those of `infer`",
            ),
            (Self::Infer | Self::Assign(_), Suspects) => Some("only `complete` lists suspects"),
            (Self::Assign(_), Types) => Some("only `infer` saves types"),
            _ => None,
        }
    }
}
