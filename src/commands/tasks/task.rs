//! The three jobs that read a dump and write results, whichever way they are called.

use std::path::Path;

use super::session::Session;
use super::{assign, complete, infer};
use crate::error::{Error, Result};
use crate::options::{Method, Options};
use crate::report::Report;
use crate::runtime::progress::Progress;
use crate::saved::SavedTypes;
use crate::write::{Content, Output};

pub(super) enum Task {
    Infer,
    Complete,
    Assign(SavedTypes),
}

impl Task {
    /// The options that it really runs with.
    pub fn options(&self, asked: &Options) -> Options {
        let mut options = asked.clone();
        if let Self::Assign(types) = self {
            types.apply_to(&mut options);
        }
        options
    }

    /// Refuses the outputs that it cannot write.
    pub fn check(&self, outputs: &[Output], options: &Options) -> Result<()> {
        let remedy = |content| match (self, content) {
            (
                Self::Complete,
                Content::Clusters | Content::Schema | Content::Json | Content::Types,
            ) => Some(
                "`complete` writes .tsv, .nt and .html; the other formats are those of `infer`",
            ),
            (Self::Infer | Self::Assign(_), Content::Suspects) => {
                Some("only `complete` lists suspects")
            }
            (Self::Assign(_), Content::Types) => Some("only `infer` saves types"),
            (Self::Infer, Content::Types) if options.method == Method::Stated => Some(
                "only discovered types can be saved; `complete` gives instances stated classes",
            ),
            _ => None,
        };
        outputs.iter().try_for_each(|output| match remedy(output.content) {
            Some(remedy) => {
                Err(Error::Usage(format!("cannot write {}: {remedy}", output.path.display())))
            }
            None => Ok(()),
        })
    }

    /// The session must have been opened with the outputs' paths.
    pub fn run(&self, session: &Session<'_>, outputs: &[Output]) -> Result<Report> {
        match self {
            Self::Infer => infer::run(session, outputs),
            Self::Complete => complete::run(session, outputs),
            Self::Assign(types) => assign::run(session, types, outputs),
        }
    }

    pub fn run_on_files(
        &self,
        inputs: &[impl AsRef<Path>],
        outputs: &[Output],
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<Report> {
        let options = &self.options(options);
        self.check(outputs, options)?;
        self.run(
            &Session::open(inputs, outputs.iter().map(|output| &output.path), options, progress)?,
            outputs,
        )
    }
}
