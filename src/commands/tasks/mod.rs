//! The three tasks that read a dump and write results: `infer`, `complete` and `assign`.
//!
//! `infer` and `assign` differ only in where the types come from. Both go on with [`present`],
//! which describes the types, and [`type_outputs`], which writes them. If nobody would see the
//! names, `infer` goes on with [`unnamed`] instead.

mod assign;
mod complete;
mod infer;
mod present;
mod shape_plan;
mod task;
mod type_outputs;
mod unnamed;

pub(super) use shape_plan::ShapePlan;
pub(super) use task::Task;
