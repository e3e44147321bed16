//! A result's memberships, in batches of tuples.

use std::sync::{Mutex, PoisonError};
use std::{mem, process};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use statix::oxrdf::NamedOrBlankNode;
use statix::{Membership, Memberships};

use crate::errors::raised;
use crate::mutex::lock;

const BATCH: usize = 4096;

#[pyclass(frozen)]
pub struct Rows {
    memberships: Mutex<Option<Memberships>>,
    /// The process that has the thread behind `memberships`. A forked child must not wait for it.
    process_id: u32,
}

impl Rows {
    pub fn new(memberships: Memberships) -> Self {
        Self { memberships: Some(memberships).into(), process_id: process::id() }
    }

    fn is_inherited(&self) -> bool {
        self.process_id != process::id()
    }
}

fn row(Membership { instance, class, confidence, .. }: Membership) -> (String, String, f32) {
    let instance = match instance {
        NamedOrBlankNode::NamedNode(iri) => iri.into_string(),
        blank => blank.to_string(),
    };
    (instance, class.into_string(), confidence)
}

#[pymethods]
impl Rows {
    /// Some more, or none at the end.
    fn take(&self, py: Python<'_>) -> PyResult<Vec<(String, String, f32)>> {
        if self.is_inherited() {
            return Err(PyValueError::new_err(
                "this iterator was made before a fork; call memberships() again in this process",
            ));
        }
        let batch = || {
            lock(&self.memberships)
                .iter_mut()
                .flatten()
                .take(BATCH)
                .map(|membership| membership.map(row))
                .collect::<statix::Result<_>>()
        };
        py.detach(batch).map_err(raised)
    }

    fn close(&self, py: Python<'_>) {
        if !self.is_inherited() {
            py.detach(|| drop(lock(&self.memberships).take()));
        }
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        if self.is_inherited() {
            mem::forget(self.memberships.get_mut().unwrap_or_else(PoisonError::into_inner).take());
        }
    }
}
