//! The ways to call statix: its command line, the original program's flags, and the Rust library.

mod arguments;
mod compat;
mod library;
