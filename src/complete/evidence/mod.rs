//! Feature extraction: the ingested graph goes in, and a sorted row of feature numbers for each
//! node comes out. A feature is a fact that is true or false of a node, such as "has a birth date"
//! or "has the word *river* in its label". [`mod@crate::complete`] defines the other terms.
//!
//! | job | module |
//! |---|---|
//! | the kinds of features, and how they are numbered | [`features`], [`meaning`] |
//! | which properties count | [`properties`] |
//! | features known by a hash | [`keys`], from [`iri_patterns`], [`neighbours`], [`words`] |
//! | numbers for those hashes | [`key_numbers`] |
//! | the link targets and values that instances share | [`targets`], from [`links`] |
//! | one row for each node | [`gather`] |
//! | the distinct rows, stored in the work directory | [`feature_rows`] |

mod feature_rows;
mod features;
mod gather;
mod iri_patterns;
mod key_numbers;
mod keys;
mod links;
mod meaning;
mod neighbours;
mod properties;
mod targets;
mod words;

pub(super) use feature_rows::FeatureRows;
pub(super) use features::{FeatureKey, Features, GROUPS, Group, KeyKind, Target, TargetKind};
pub(super) use meaning::Meaning;
pub(super) use words::for_each_word_of_node;
