//! The class hierarchy, from the dump's subclass statements.
//!
//! A *stated class* is one that some instance is stated to have. Those are in the vocabulary, and
//! have numbers. Any other class is known only by the hash of its IRI.
//!
//! | module | gives |
//! |---|---|
//! | [`hierarchy`] | all stated classes above each class, computed at once |
//! | [`class_graph`] | the direct superclasses, stated or not, and a bounded search through them |
//! | [`superclass_iris`] | the IRIs of superclasses that are known only by hash |

pub(super) mod class_graph;
pub(super) mod hierarchy;
mod subclass_links;
pub(super) mod superclass_iris;
