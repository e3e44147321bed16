//! Streams a result's *memberships* or *violations* to Python, in batches of tuples. A membership says
//! that an instance has a type, and a violation that it breaks a constraint of a type's shape.
//!
//! The library produces them on a background thread. A process that is forked from this one has no
//! such thread, so it must neither read the iterator nor drop it: both would wait for ever.

use std::sync::{Mutex, PoisonError};
use std::{mem, process};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use statix::oxrdf::NamedOrBlankNode;
use statix::{Membership, Violation};

use crate::errors::to_exception;
use crate::mutex::lock;

const BATCH_SIZE: usize = 4096;

/// A Python tuple, with the fields of `Membership` or `Violation` in `_result.py`.
#[derive(IntoPyObject)]
pub enum Row {
    Membership(String, String, f32),
    Violation(String, String, String, bool, String, Option<String>, Option<u64>),
}

type RowIterator = Box<dyn Iterator<Item = statix::Result<Row>> + Send>;

#[pyclass(frozen)]
pub struct Rows {
    /// `None` once the iterator is closed.
    rows: Mutex<Option<RowIterator>>,
    /// The process that made `rows`, and so has its thread.
    process_id: u32,
}

impl Rows {
    pub fn new<T: Into<Row>>(
        results: impl Iterator<Item = statix::Result<T>> + Send + 'static,
    ) -> Self {
        let rows: RowIterator = Box::new(results.map(|result| result.map(T::into)));
        Self { rows: Some(rows).into(), process_id: process::id() }
    }

    fn is_in_forked_child(&self) -> bool {
        self.process_id != process::id()
    }
}

fn instance_text(instance: NamedOrBlankNode) -> String {
    match instance {
        NamedOrBlankNode::NamedNode(iri) => iri.into_string(),
        blank_node => blank_node.to_string(),
    }
}

impl From<Membership> for Row {
    fn from(membership: Membership) -> Self {
        let Membership { instance, class, confidence, .. } = membership;
        Self::Membership(instance_text(instance), class.into_string(), confidence)
    }
}

impl From<Violation> for Row {
    fn from(violation: Violation) -> Self {
        Self::Violation(
            instance_text(violation.instance),
            violation.class.into_string(),
            violation.property.into_string(),
            violation.incoming,
            violation.constraint,
            violation.value.map(|term| term.to_string()),
            violation.count,
        )
    }
}

#[pymethods]
impl Rows {
    /// The next batch of rows. It is empty at the end.
    fn take(&self, py: Python<'_>) -> PyResult<Vec<Row>> {
        if self.is_in_forked_child() {
            return Err(PyValueError::new_err(
                "this iterator was made before a fork; \
                 call memberships() or violations() again in this process",
            ));
        }
        let next_batch = || {
            lock(&self.rows).iter_mut().flatten().take(BATCH_SIZE).collect::<statix::Result<_>>()
        };
        py.detach(next_batch).map_err(to_exception)
    }

    fn close(&self, py: Python<'_>) {
        if !self.is_in_forked_child() {
            py.detach(|| drop(lock(&self.rows).take()));
        }
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        if self.is_in_forked_child() {
            mem::forget(self.rows.get_mut().unwrap_or_else(PoisonError::into_inner).take());
        }
    }
}
