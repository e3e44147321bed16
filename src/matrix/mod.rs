//! Profiles to similarities: features and their weights, signatures, and rows of links.
//!
//! The paper's method gets *full* rows, a link for every two signatures that share a feature. The
//! default gets *bounded* rows, a few links for each cluster, found through an index.

mod best;
pub(crate) mod bounded;
mod features;
pub(crate) mod full;
pub(crate) mod hints;
mod index;
mod postings;
pub(crate) mod reduce;
pub(crate) mod sample;
mod signatures;
mod sums;
mod totals;
pub(crate) mod vector;
mod weights;

pub(crate) use best::TopK;
pub(crate) use features::{Feature, Features, Scope};
pub(crate) use index::{Index, Search};
pub(crate) use postings::{Postings, SearchBudget, Searcher};
pub(crate) use signatures::{ExtraFeatures, Signatures};
pub(crate) use sums::SparseSums;
pub(crate) use totals::{Total, totals};
pub(crate) use weights::{PropertyWeights, WeightTable};
