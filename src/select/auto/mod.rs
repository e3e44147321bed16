//! The default method's selection: a dendrogram in, nested types and their members out.
//!
//! The dendrogram has far more clusters than there are types. A cluster is judged against its
//! *context*, a larger cluster that contains it. The first contexts are the roots. Within a context
//! K, selection finds the set S of disjoint clusters that maximises
//!
//! ```text
//! Σ over C in S of  size(C) × score(C, K)
//! ```
//!
//! where the score is positive if C stands out from the rest of K. Each cluster of S then becomes a
//! context in turn, and also a type unless it is only a loose collection of unrelated things.
//!
//! [`select`], in [`pipeline`], runs these steps on a [`Clustering`]:
//!
//! | step | module |
//! |---|---|
//! | measure each cluster by itself | [`measures`] |
//! | compare a cluster with the rest of its context | [`contrast`] |
//! | turn both into the score | [`scoring`], with the weights of [`hyperparameters`] |
//! | maximise the sum, level by level | [`levels`] |
//! | move a type out of a supertype that it has little in common with | [`nesting`] |
//! | give each instance its likeliest type | [`assign`], with [`mixture`] and [`overlap`] |

mod assign;
mod clustering;
mod contrast;
mod hyperparameters;
mod levels;
mod measures;
mod mixture;
mod nesting;
mod overlap;
mod pipeline;
mod scoring;

pub(crate) use clustering::Clustering;
pub(crate) use hyperparameters::Hyperparameters;
pub(crate) use pipeline::select;
#[cfg(feature = "tuning")]
pub(crate) use {
    contrast::{Context, Contrast},
    levels::Chooser,
    measures::Measures,
};
