//! Saves a dump's types in a `.statix` file, and gives those types to other data.
//!
//! | module | job |
//! |---|---|
//! | [`mod@file`] | the format of the file |
//! | [`saved_types`] | the public handle to an opened file |
//! | [`mod@summarise`] | makes the file's contents from discovered types |
//! | [`saved_shapes`] | the shapes in the file |
//! | [`classifier`] | finds the saved types of one set of features |
//! | [`mod@assign`] | does so for a whole dataset |
//! | [`drift`] | tells how that dataset differs from the saved one |

mod assign;
mod classifier;
mod drift;
mod file;
mod saved_shapes;
mod saved_types;
mod summarise;

pub(crate) use assign::{assign, drift_of_classes};
pub(crate) use file::Contents;
pub(crate) use saved_shapes::{MIN_SAVED_VALUE_HOLDERS, saved_tolerances};
pub use saved_types::SavedTypes;
pub(crate) use summarise::summarise;
