//! One job, from its options to its results.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;
use statix::{Input, Options, Output, Progress, Report, Results, Runner, SavedTypes};

use crate::errors::raised;
use crate::feed::Feed;
use crate::mutex::lock;
use crate::rows::Rows;

#[derive(Default)]
struct Warnings(Mutex<Vec<String>>);

impl Progress for Warnings {
    fn warn(&self, message: &str) {
        lock(&self.0).push(message.to_owned());
    }
}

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
    results: Mutex<Option<Arc<Results>>>,
}

fn to_json(report: &Report) -> String {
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
    /// Keeps the results of `work`, and returns their report as JSON.
    fn run(
        &self,
        py: Python<'_>,
        sources: &[Source],
        work: impl FnOnce(Runner<'_>, Vec<Input<'_>>) -> statix::Result<Results> + Send,
    ) -> PyResult<String> {
        let runner = Runner::new(self.options.clone()).with_progress(&self.warnings);
        let results = py
            .detach(|| work(runner, sources.iter().map(Source::input).collect()))
            .map_err(raised)?;
        Ok(to_json(lock(&self.results).insert(results.into()).report()))
    }

    fn results(&self) -> PyResult<Arc<Results>> {
        lock(&self.results).clone().ok_or_else(|| PyValueError::new_err("the result is closed"))
    }
}

#[pymethods]
impl Job {
    #[new]
    fn new(options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let options = crate::options::from_keywords(options)?;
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

    fn write(
        &self,
        py: Python<'_>,
        paths: Vec<PathBuf>,
        suspects: Option<PathBuf>,
    ) -> PyResult<()> {
        let suspects =
            suspects.map(|path| Ok(Output::with_content(path, statix::Content::Suspects)));
        let outputs: statix::Result<Vec<_>> =
            paths.into_iter().map(Output::new).chain(suspects).collect();
        let results = self.results()?;
        py.detach(|| results.write(&outputs?, &self.warnings)).map(drop).map_err(raised)
    }

    fn rows(&self) -> PyResult<Rows> {
        Ok(Rows::new(self.results()?.memberships()))
    }

    fn cancel(&self) {
        self.options.cancel.cancel();
    }

    fn reset(&self) {
        self.options.cancel.reset();
    }

    fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.warnings.0))
    }

    fn close(&self, py: Python<'_>) {
        let results = lock(&self.results).take();
        py.detach(|| drop(results));
    }
}
