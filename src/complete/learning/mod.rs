//! From the typed cases to the chance that any case lacks a class.
//!
//! | step | module |
//! |---|---|
//! | count each feature's holders by class | [`counts`] |
//! | candidate generation: a few classes for a node, by those counts | [`shortlist`] |
//! | a logistic regression for each class, in all folds at once | [`training_rows`], [`regression`], [`weights`] |
//! | each candidate's estimate, and the inputs that it is corrected by | [`candidates`] |
//! | calibration: gradient-boosted trees, fitted on out-of-fold predictions | [`validation`], [`calibration`], [`platt`], [`trees`] |

pub(super) mod calibration;
pub(super) mod candidates;
pub(super) mod counts;
pub(super) mod folds;
mod platt;
pub(super) mod regression;
pub(super) mod shortlist;
pub(super) mod training_rows;
mod trees;
pub(super) mod validation;
pub(super) mod weights;
