//! Streams a result's *memberships* to Python, in batches. A membership says that an instance has
//! a type, with some confidence.
//!
//! The library produces them on a background thread. A process that is forked from this one has no
//! such thread, so it must neither read the iterator nor drop it: both would wait for ever.

use std::sync::{Mutex, PoisonError};
use std::{mem, process};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use statix::oxrdf::NamedOrBlankNode;
use statix::{Membership, Memberships};

use crate::errors::to_exception;
use crate::mutex::lock;

const BATCH_SIZE: usize = 4096;

/// A membership as a Python tuple: the instance, the IRI of its type, and the confidence.
type Row = (String, String, f32);

#[pyclass(frozen)]
pub struct Rows {
    /// `None` once the iterator is closed.
    memberships: Mutex<Option<Memberships>>,
    /// The process that made `memberships`, and so has its thread.
    process_id: u32,
}

impl Rows {
    pub fn new(memberships: Memberships) -> Self {
        Self { memberships: Some(memberships).into(), process_id: process::id() }
    }

    fn is_in_forked_child(&self) -> bool {
        self.process_id != process::id()
    }
}

fn to_row(membership: Membership) -> Row {
    let Membership { instance, class, confidence, .. } = membership;
    let instance = match instance {
        NamedOrBlankNode::NamedNode(iri) => iri.into_string(),
        blank_node => blank_node.to_string(),
    };
    (instance, class.into_string(), confidence)
}

#[pymethods]
impl Rows {
    /// The next batch of rows. It is empty at the end.
    fn take(&self, py: Python<'_>) -> PyResult<Vec<Row>> {
        if self.is_in_forked_child() {
            return Err(PyValueError::new_err(
                "this iterator was made before a fork; call memberships() again in this process",
            ));
        }
        let next_batch = || {
            lock(&self.memberships)
                .iter_mut()
                .flatten()
                .take(BATCH_SIZE)
                .map(|membership| membership.map(to_row))
                .collect::<statix::Result<_>>()
        };
        py.detach(next_batch).map_err(to_exception)
    }

    fn close(&self, py: Python<'_>) {
        if !self.is_in_forked_child() {
            py.detach(|| drop(lock(&self.memberships).take()));
        }
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        if self.is_in_forked_child() {
            mem::forget(self.memberships.get_mut().unwrap_or_else(PoisonError::into_inner).take());
        }
    }
}
