//! Missing and doubtful type statements, in the data's own classes.
//!
//! | step | file |
//! |---|---|
//! | each node's features, and the distinct rows of them | `gather`, `cases` |
//! | a short list of classes, by counts | `votes` |
//! | a regression for each class | `regression` |
//! | a confidence, from trees that are fitted on held-out statements | `candidates`, `calibration`, `forest` |
//! | the statements to add, and those to doubt | `additions`, `suspects` |

pub(crate) mod additions;
mod calibration;
mod candidates;
mod cases;
mod completion;
mod examples;
mod features;
mod forest;
mod gather;
mod model;
mod neighbours;
mod overview;
mod reasons;
mod regression;
mod superclasses;
mod suspects;
mod votes;

pub(crate) use completion::Completion;
pub(crate) use model::Model;
pub(crate) use overview::{BANDS, Overview, Specimen};
pub(crate) use reasons::{Detail, Wording};
pub(crate) use suspects::{Critic, Suspect};
