//! Scores a clustering against a ground truth, as the paper's tables do.

mod cnl;
mod scores;

pub(crate) use cnl::read_clusters;
pub use scores::Scores;
pub(crate) use scores::score;
