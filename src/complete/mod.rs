//! Missing and doubtful type statements, in the data's own classes.
//!
//! | step | module |
//! |---|---|
//! | each node's features, and the distinct rows of them | [`evidence`] |
//! | candidate classes, their log-odds, and a calibrated confidence | [`learning`] |
//! | training all of that, and keeping it in the work directory | [`model`] |
//! | the statements to add, and those to doubt | [`additions`], [`suspects`] |
//! | why, in words | [`reasons`], [`overview`] |

pub(crate) mod additions;
mod completion;
mod evidence;
mod hyperparameters;
mod learning;
pub(crate) mod migration;
mod model;
mod overview;
mod reasons;
mod superclasses;
mod suspects;

pub(crate) use completion::Completion;
pub(crate) use model::Model;
pub(crate) use overview::{BANDS, Example, Overview};
pub(crate) use reasons::{Clue, Detail, Wording, WordingSources};
pub(crate) use suspects::{Suspect, Suspects};
