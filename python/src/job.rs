//! The Python class `Job`: one call of `infer`, `complete` or `assign`.
//!
//! A job is made from keyword arguments, and is run once. That returns a report as JSON, which
//! `_result.py` parses. The full results stay on disk until `close`, so that Python can stream them
//! or write them to files.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;
use statix::{Content, Input, Options, Output, Progress, Report, Results, Runner, SavedTypes};

use crate::errors::to_exception;
use crate::feed::Feed;
use crate::mutex::lock;
use crate::options::from_keywords;
use crate::rows::Rows;

/// Collects the library's warnings until Python takes them, and ignores its progress.
#[derive(Default)]
struct Warnings {
    messages: Mutex<Vec<String>>,
}

impl Progress for Warnings {
    fn warn(&self, message: &str) {
        lock(&self.messages).push(message.to_owned());
    }
}

/// An input as Python passes it.
#[derive(FromPyObject)]
enum Source {
    Feed(Py<Feed>),
    Path(PathBuf),
}

impl Source {
    fn input(&self) -> Input<'static> {
        match self {
            Self::Feed(feed) => feed.get().input(),
            Self::Path(path) => Input::path(path),
        }
    }
}

#[pyclass(frozen)]
pub struct Job {
    options: Options,
    warnings: Warnings,
    /// `None` before the job has run, and after `close`.
    results: Mutex<Option<Arc<Results>>>,
}

fn to_json(report: &Report) -> String {
    // A `Type` is serialised without its supertypes, so they get a list beside the types.
    let parents: Vec<_> = report.types.iter().map(|found_type| &found_type.parents).collect();
    json!({
        "stats": report.stats,
        "types": report.types,
        "parents": parents,
        "added": report.added,
        "added_names": report.added_names,
    })
    .to_string()
}

impl Job {
    /// Calls the library through `call`, keeps the results, and returns their report as JSON.
    fn run(
        &self,
        py: Python<'_>,
        sources: &[Source],
        call: impl FnOnce(Runner<'_>, Vec<Input<'_>>) -> statix::Result<Results> + Send,
    ) -> PyResult<String> {
        let runner = Runner::new(self.options.clone()).with_progress(&self.warnings);
        let results = py
            .detach(|| call(runner, sources.iter().map(Source::input).collect()))
            .map_err(to_exception)?;
        let report = to_json(results.report());
        *lock(&self.results) = Some(Arc::new(results));
        Ok(report)
    }

    fn results(&self) -> PyResult<Arc<Results>> {
        lock(&self.results).clone().ok_or_else(|| PyValueError::new_err("the result is closed"))
    }
}

#[pymethods]
impl Job {
    #[new]
    fn new(options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let options = from_keywords(options)?;
        Ok(Self { options, warnings: Warnings::default(), results: Mutex::default() })
    }

    fn infer(&self, py: Python<'_>, sources: Vec<Source>) -> PyResult<String> {
        self.run(py, &sources, |runner, inputs| runner.infer(inputs))
    }

    fn complete(&self, py: Python<'_>, sources: Vec<Source>) -> PyResult<String> {
        self.run(py, &sources, |runner, inputs| runner.complete(inputs))
    }

    fn assign(&self, py: Python<'_>, types: PathBuf, sources: Vec<Source>) -> PyResult<String> {
        self.run(py, &sources, |runner, inputs| runner.assign(&SavedTypes::open(types)?, inputs))
    }

    /// Writes the results to `paths`, in the formats that their endings name, the doubtful
    /// class statements to `suspects`, and the violations of shapes to `violations`.
    fn write(
        &self,
        py: Python<'_>,
        paths: Vec<PathBuf>,
        suspects: Option<PathBuf>,
        violations: Option<PathBuf>,
    ) -> PyResult<()> {
        let suspects = suspects.map(|path| Ok(Output::with_content(path, Content::Suspects)));
        let violations = violations.map(|path| Ok(Output::violations(path)));
        let outputs: statix::Result<Vec<_>> =
            paths.into_iter().map(Output::new).chain(suspects).chain(violations).collect();
        let results = self.results()?;
        py.detach(|| results.write(&outputs?, &self.warnings)).map(drop).map_err(to_exception)
    }

    /// Starts a new pass over the memberships.
    fn rows(&self) -> PyResult<Rows> {
        Ok(Rows::new(self.results()?.memberships()))
    }

    /// Starts a new pass over the violations.
    fn violations(&self, py: Python<'_>) -> PyResult<Rows> {
        let results = self.results()?;
        Ok(Rows::new(py.detach(|| results.violations()).map_err(to_exception)?))
    }

    /// Asks the call that is running on another thread to stop.
    fn cancel(&self) {
        self.options.cancel.cancel();
    }

    /// Undoes `cancel`, so that the next call can run.
    fn reset(&self) {
        self.options.cancel.reset();
    }

    fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.warnings.messages))
    }

    /// Drops the results, which deletes their temporary files.
    fn close(&self, py: Python<'_>) {
        let results = lock(&self.results).take();
        py.detach(|| drop(results));
    }
}
