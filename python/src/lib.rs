//! The Rust half of the Python package: PyO3 bindings of the `statix` library and command.
//!
//! `module.rs` lists what Python sees as `statix._native`. Users never import that: they call the
//! Python code in `python/statix/`.
//!
//! Every long call blocks, but releases Python's global interpreter lock (`py.detach`). The Python
//! code makes such a call on a second thread, so that the main thread can still react to Ctrl-C.

#[path = "../../src/cli/mod.rs"]
mod cli;
mod errors;
mod feed;
mod job;
mod module;
mod mutex;
mod options;
mod rows;
