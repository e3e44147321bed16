//! The `statix` command, used as its users use it.

mod cluster;
mod compat;
mod completion;
mod crashes;
mod discovery;
#[path = "../../tools/generate/dump.rs"]
mod dump;
mod input;
mod links;
mod memory;
mod names;
mod outputs;
mod real_data;
mod sandbox;
mod shapes;
mod stored;
