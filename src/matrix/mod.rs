//! Turns the instances of a dump into weighted sparse vectors, and finds the similar ones.
//!
//! | term | meaning | defined in |
//! |---|---|---|
//! | instance | an RDF subject | |
//! | profile | a distinct set of the predicates and classes that an instance has | `ingest` |
//! | feature | an outgoing or incoming predicate, or a predicate with one value | [`Features`] |
//! | signature | a distinct set of features; it stands for all its instances | [`Signatures`] |
//! | holders | the instances that have a feature | |
//! | group vector | the sum of the unit vectors of some instances | [`vector`] |
//!
//! The two methods of discovery need different similarity matrices:
//!
//! - `--method paper` links every two signatures that share a feature ([`full`]), and then drops
//!   the weak links ([`reduce`]).
//! - The default method keeps a few nearest neighbours for each cluster ([`bounded`]), which it
//!   finds through an inverted index ([`Postings`]).
//!
//! [`Index`] is a second inverted index, for assigning saved types. [`PropertyWeights`] holds the
//! weights from the user's [`hints`] and typed [`sample`]. [`TopK`], [`SparseSums`] and
//! [`totals()`] are general tools that later stages use too.

pub(crate) mod bounded;
mod features;
pub(crate) mod full;
pub(crate) mod hints;
mod index;
mod postings;
mod property_weights;
pub(crate) mod reduce;
pub(crate) mod sample;
mod signatures;
mod sparse_sums;
mod top_k;
mod totals;
pub(crate) mod vector;

pub(crate) use features::{Feature, Features, Scope};
pub(crate) use index::{Index, Search};
pub(crate) use postings::{Postings, SearchBudget, Searcher};
pub(crate) use property_weights::{PropertyWeights, WeightTable};
pub(crate) use signatures::{ExtraFeatures, Signatures};
pub(crate) use sparse_sums::SparseSums;
pub(crate) use top_k::TopK;
pub(crate) use totals::{Total, totals};
