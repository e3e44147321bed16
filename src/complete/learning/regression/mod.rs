//! One-vs-rest logistic regression with an L2 penalty.
//!
//! The [training rows](super::training_rows) of each class go in, and a row of
//! [weights](super::weights) for each class comes out. A regression tells the instances of its
//! class from those that only have the class on their short list. For rows `i` with feature values
//! `x`, a label `y = ±1` and a weight of `n` instances, it finds the weights `w` that minimise
//!
//! ```text
//! |w|² / 2  +  C · Σᵢ nᵢ · ln(1 + exp(−yᵢ · w·xᵢ))
//! ```
//!
//! The bias is the weight of a constant feature of 1, and is penalised too.
//!
//! Each class has two regressions, which are fitted together. The *untyped* one is for nodes
//! without a class, and sees the pattern of the IRI. The *typed* one sees the node's other classes
//! instead. Each of the two is fitted in all cross-validation [lanes](super::folds) at once.
//!
//! | job | module |
//! |---|---|
//! | the rounds of training, with early stopping | [`fit`] |
//! | the order in which rows join the training | [`row_queue`] |
//! | the solver, stochastic dual coordinate ascent | [`sdca`] |
//! | the weights during the fit, and their pruning | [`class_model`] |

mod class_model;
mod fit;
mod row_queue;
mod sdca;

pub(in crate::complete) use fit::fit_all_classes;
pub(super) use fit::{PATTERN_DROPOUT_PERIOD, PATTERN_FEATURES};
