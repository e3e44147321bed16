//! `statix eval`: scores a clustering against a ground truth, as the tables of the StaTIX paper do.
//!
//! [`cnl`] reads each of the two from a `.cnl` file, and [`scores`] compares them.

mod cnl;
mod scores;

pub(crate) use cnl::read_clusters;
pub use scores::Scores;
pub(crate) use scores::score;
