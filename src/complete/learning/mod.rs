//! Multi-label classification: the feature rows of the typed instances go in, and a model comes out
//! that gives any node a probability for each class that it may lack. [`mod@crate::complete`] defines
//! the terms.
//!
//! A prediction takes three steps:
//!
//! | step | trained in | applied in |
//! |---|---|---|
//! | 1. Candidate generation picks a few classes by counting. | [`counts`] | [`shortlist`] |
//! | 2. A logistic regression for each class scores them. | [`regression`] | [`weights`] |
//! | 3. Calibration turns each score into a probability. | [`calibration`] | [`calibration`] |
//!
//! [`candidates`] runs the first two steps for one node. The regressions learn from
//! [`training_rows`], in all [`folds`] of a cross-validation at once. Calibration is [`platt`]
//! scaling plus gradient-boosted [`trees`], and learns from the out-of-fold predictions of
//! [`validation`].

pub(super) mod calibration;
pub(super) mod candidates;
pub(super) mod counts;
pub(super) mod folds;
mod logistic;
mod platt;
pub(super) mod regression;
pub(super) mod shortlist;
pub(super) mod training_rows;
mod trees;
pub(super) mod validation;
pub(super) mod weights;
