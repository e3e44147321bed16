//! End-to-end tests, which run the `statix` command or its library on files as a user would.
//!
//! A typical test writes a small RDF dump into a temporary folder, runs a shell command there, and
//! checks what it prints and writes. `support` has the tools for that.
//!
//! Two groups of tests are ignored by default:
//!
//! - Those whose names start with `slow_` use large inputs. Most have a smaller version beside
//!   them. Run them with `cargo test --test cli -- --ignored slow`.
//! - The others read public datasets in `../shared/data`.

mod completion;
mod discovery;
#[path = "../../tools/generate/dump.rs"]
mod dump;
mod interfaces;
mod outputs;
mod reading;
mod real_data;
mod scale;
mod stored;
mod support;
