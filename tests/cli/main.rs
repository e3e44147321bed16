//! The `statix` command, used as its users use it.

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
