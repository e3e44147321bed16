//! Spreads the reading over threads. `request.rs` says what to read, and `workers.rs` does it.
//!
//! The code that unpacks and cuts a source sees the threads only through `emitter.rs`.

pub(super) mod cpu_time;
pub(super) mod emitter;
pub(super) mod halt;
pub(super) mod helpers;
mod parsers;
pub(super) mod request;
pub(super) mod shared;
pub(super) mod workers;
