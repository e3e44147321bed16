//! Profiles to similarities: features and their weights, signatures, and rows of links.
//!
//! The paper's method gets *full* rows, a link for every two signatures that share a feature. The
//! default gets *bounded* rows, a few links for each cluster, found through an index.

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
