//! The `statix` command, used as its users use it.

mod cases;
mod cluster;
mod compat;
mod completion;
mod crashes;
mod discovery;
mod divided;
#[path = "../../tools/generate/dump.rs"]
mod dump;
mod hdt;
mod input;
mod library;
mod links;
mod memory;
mod names;
mod nested_members;
mod outputs;
mod packing;
mod real_data;
mod sandbox;
mod saved;
mod selection;
mod shapes;
mod slurm;
mod stated;
mod stored;
mod values;
mod wikidata;
mod xml;
