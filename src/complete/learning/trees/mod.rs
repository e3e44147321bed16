//! Histogram-based gradient-boosted trees, as in LightGBM, which correct an estimate of log-odds.
//!
//! Labelled [`TreeRow`]s go in, each with an estimate and some numeric inputs. A [`Booster`] comes
//! out, which predicts
//!
//! ```text
//! log-odds = slope · estimate + intercept + Σₜ treeₜ(inputs)
//! ```
//!
//! The slope and the intercept are [Platt scaling](super::platt). Each tree is one Newton step on
//! the weighted log loss with an L2 penalty on the values `v` of its leaves:
//!
//! ```text
//! Σᵢ weightᵢ · logloss(labelᵢ, logistic(log-oddsᵢ))  +  λ · Σ v² / 2
//! ```
//!
//! A split must gain more than chance would, so with little to learn from, the estimate stands.
//!
//! | job | module |
//! |---|---|
//! | the training rows, and the binning of their inputs | [`binning`] |
//! | sums of gradients by bin, and the search for the best split | [`histogram`] |
//! | growing and evaluating one tree | [`tree`] |
//! | the boosting rounds | [`booster`] |

mod binning;
mod booster;
mod histogram;
mod tree;

pub(super) use binning::TreeRow;
pub(super) use booster::Booster;
