//! The library's errors as Python's.

use pyo3::exceptions::{PyException, PyOSError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    statix,
    Error,
    PyException,
    "The data or the work directory cannot be used."
);

pub fn raised(error: statix::Error) -> PyErr {
    let message = error.to_string();
    match error {
        statix::Error::Usage(_) => PyValueError::new_err(message),
        // The number makes it a FileNotFoundError or the like.
        statix::Error::Io { source, .. } => match source.raw_os_error() {
            Some(number) => PyOSError::new_err((number, message)),
            None => PyOSError::new_err(message),
        },
        _ => Error::new_err(message),
    }
}
