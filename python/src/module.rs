//! The contents of the extension module `statix._native`. Keep `_native.pyi` in step with it.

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

    /// Runs the `statix` command line `words`, and returns the exit status. `program` is the
    /// command by which a Slurm task starts this program again.
    #[pyfunction]
    fn main(py: Python<'_>, words: Vec<OsString>, program: Vec<OsString>) -> u8 {
        py.detach(|| crate::cli::main(words.into_iter(), &program))
    }
}
