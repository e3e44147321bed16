//! Turns the library's errors into Python exceptions.

use pyo3::exceptions::{PyException, PyOSError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    statix,
    Error,
    PyException,
    "The data or the work directory cannot be used."
);

/// Wrong usage is a `ValueError`, failed I/O an `OSError`, and anything else a `statix.Error`.
pub fn to_exception(error: statix::Error) -> PyErr {
    let message = error.to_string();
    match error {
        statix::Error::Usage(_) => PyValueError::new_err(message),
        // Given an errno, Python picks the matching subclass, such as `FileNotFoundError`.
        statix::Error::Io { source, .. } => match source.raw_os_error() {
            Some(errno) => PyOSError::new_err((errno, message)),
            None => PyOSError::new_err(message),
        },
        _ => Error::new_err(message),
    }
}
