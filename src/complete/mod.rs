//! Completion: predicts the class statements that a dump lacks, and finds those that look wrong.
//!
//! The ingested dump goes in. A classifier is trained on the instances that have a class, and is
//! then applied to all. If most instances with a birth date are stated to be a `Person`, an
//! instance with a birth date and no class gets `Person`, with a confidence.
//!
//! | step | module |
//! |---|---|
//! | extract the features of each node | [`evidence`] |
//! | candidate generation, logistic regression and calibration | [`learning`] |
//! | train all of that, store it, and predict with it | [`training`], [`model`] |
//! | the statements to add, and the stated ones to doubt | [`additions`], [`suspects`] |
//! | the results for the writers | [`completion`], [`overview`] |
//! | the reasons for a prediction | [`clues`], [`wording`] |
//!
//! These terms are used throughout:
//!
//! | term | meaning |
//! |---|---|
//! | instance | a subject of the dump; it is *typed* if the dump states a class for it |
//! | object-only node | an IRI or a blank node that is an object, and never a subject |
//! | node | an instance or an object-only node, or its number; the instances come first |
//! | profile | a distinct set of properties and classes, as ingest has stored it |
//! | feature | a numbered fact about a node, such as "has a birth date" |
//! | holders | the instances that have a feature |
//! | feature row | a distinct set of features; it stands for all nodes that have exactly those |
//! | confidence | the calibrated probability that a prediction is right |
//! | segment | a file of the work directory |

pub(crate) mod additions;
mod clues;
mod completion;
mod evidence;
mod hyperparameters;
mod learning;
pub(crate) mod migration;
mod model;
mod overview;
mod sampling;
mod segments;
mod superclasses;
mod suspects;
mod training;
mod wording;

pub(crate) use clues::Clue;
pub(crate) use completion::Completion;
pub(crate) use model::Model;
pub(crate) use overview::{BANDS, Example, Overview};
pub(crate) use suspects::Suspects;
pub(crate) use wording::{Detail, Wording, WordingSources};
