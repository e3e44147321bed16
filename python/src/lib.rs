//! `statix._native`: the library and the command for Python. `statix/` has the interface for users.
//!
//! Whatever takes long blocks without the GIL. Python runs it on a thread, and stays free for Ctrl-C.

#[path = "../../src/cli/mod.rs"]
mod cli;
mod errors;
mod feed;
mod job;
mod mutex;
mod options;
mod rows;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::errors::Error;
    #[pymodule_export]
    use crate::feed::Feed;
    #[pymodule_export]
    use crate::job::Job;
    #[pymodule_export]
    use crate::rows::Rows;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn main(py: Python<'_>, words: Vec<OsString>, program: Vec<OsString>) -> u8 {
        py.detach(|| crate::cli::main(words.into_iter(), &program))
    }
}
