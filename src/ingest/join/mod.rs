//! The join: replaces the keys (hashes) of objects by compact ids, and stores the graph as rows of
//! [`Edge`]s in both directions. It is a sort-merge join within hash partitions.
//!
//! Instances (subjects) are stored in *shards*, one for each range of keys. Grouping *sends* each
//! distinct statement to the shard of its object. Two passes follow, each shard by shard, so that
//! they resume and cluster tasks can share them:
//!
//! | pass | reads | leaves |
//! |---|---|---|
//! | [`resolve`] | `KIND-sent-*` | `KIND-in-*`: the rows by object; `KIND-back-*`: the replies |
//! | [`gather`] | `KIND-back-*` | `KIND-out-*`, the rows by subject |
//!
//! `KIND` is `links` or `values`. An object that is an instance has that instance's number as its
//! id. The *object-only nodes* are numbered after the instances, in the order of their keys. For
//! links they are the IRIs and blank nodes that are never a subject. For values they are the
//! literals that several instances have for one predicate. A value of one instance gets no id.

mod edge;
mod gather;
mod graph;
mod kind;
mod messages;
#[cfg(test)]
mod oracle;
mod resolve;
mod row_sorter;
mod state;

pub(crate) use edge::Edge;
pub(crate) use graph::{Graph, Incoming};
pub(crate) use kind::JoinKind;
pub(super) use messages::Sender;
pub(super) use state::JoinState;
pub(crate) use state::Pass;
