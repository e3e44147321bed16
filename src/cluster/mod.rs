//! Rows to a hierarchy: merge in parallel passes, fold, and repeat.
//!
//! The paper's method is [`modularity`], which merges signatures by modularity gain. The default
//! first groups the signatures around [`seeds`], and merges those groups by average [`linkage`].

mod chain;
mod dendrogram;
mod folding;
mod hierarchy;
pub(crate) mod linkage;
pub(crate) mod modularity;
#[cfg(test)]
mod oracle;
mod seeds;
mod ties;

pub(crate) use dendrogram::Dendrogram;
pub(crate) use hierarchy::{Hierarchy, NodeWeights};
pub(crate) use seeds::Leaves;
