//! Rows to a hierarchy: merge in parallel passes, fold, and repeat.
//!
//! Both methods merge only where the choice is mutual. [`modularity`] chooses by modularity gain,
//! as the paper does, and [`linkage`] by mean similarity.

mod folding;
mod hierarchy;
pub(crate) mod linkage;
pub(crate) mod modularity;
#[cfg(test)]
mod oracle;
mod ties;

pub(crate) use hierarchy::{Hierarchy, NodeWeights};
