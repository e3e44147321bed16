//! What the writers of discovered types draw on.

use crate::describe::{Census, Words};
use crate::ingest::Dataset;
use crate::job::Job;
use crate::report::Type;
use crate::select::Types;

/// All that `infer` has found.
pub(crate) struct Findings<'a> {
    pub job: &'a Job<'a>,
    pub dataset: &'a Dataset,
    pub types: &'a Types,
    pub named: &'a [Type],
    pub words: &'a Words<'a>,
    /// A group for each type, and one of all instances.
    pub census: &'a Census<'a>,
    pub all: &'a Census<'a>,
}
