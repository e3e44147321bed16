//! Missing and doubtful type statements, in the data's own classes.
//!
//! The evidence for an instance is the stated classes of the others with its signature, and of the
//! signatures nearest to it. A small regression learns how far to trust the latter.

mod evidence;
mod regression;
mod superclasses;
mod verdict;

pub(crate) use verdict::Completion;
