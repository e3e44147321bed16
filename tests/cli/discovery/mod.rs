//! The types that `statix infer` finds, and `statix eval`, which scores them.

mod invariance;
mod scores;
mod selection;
mod stated;
mod types;
mod values;
