//! Missing and doubtful type statements, in the data's own classes.
//!
//! | step | module |
//! |---|---|
//! | each node's features, and the distinct rows of them | [`evidence`] |
//! | candidate classes, their log-odds, and a calibrated confidence | [`learning`] |
//! | training all of that, and keeping it in the work directory | [`model`] |
//! | the statements to add, and those to doubt | [`additions`], [`suspects`] |
//! | why, in words | [`wording`], [`overview`] |

pub(crate) mod additions;
mod completion;
mod evidence;
mod hyperparameters;
mod learning;
pub(crate) mod migration;
mod model;
mod overview;
mod superclasses;
mod suspects;
mod wording;

pub(crate) use completion::Completion;
pub(crate) use model::Model;
pub(crate) use overview::{BANDS, Example, Overview};
pub(crate) use suspects::{Suspect, Suspects};
pub(crate) use wording::{Clue, Detail, Wording, WordingSources};
