//! The results of `infer` or `assign`, gathered for the writers.

use crate::describe::{DisplayNames, Illustrations, ItemCounts, ShapeStatistics};
use crate::ingest::Dataset;
use crate::job::Job;
use crate::report::{CheckedConstraint, Type};
use crate::select::Types;

/// The types of a dataset, with their names and basic counts.
pub(crate) struct Findings<'a> {
    pub job: &'a Job<'a>,
    pub dataset: &'a Dataset,
    /// Which instances have which types.
    pub types: &'a Types,
    /// The IRI, name and class of each type. A type's *number* is its position here and in `types`.
    pub named_types: &'a [Type],
    pub display_names: &'a DisplayNames<'a>,
    /// The counts of properties and classes, with one group for each type.
    pub type_counts: &'a ItemCounts<'a>,
    /// The same counts over all instances, as one group.
    pub dataset_counts: &'a ItemCounts<'a>,
}

/// Gives the constraints of a type, by its number.
pub(crate) type ConstraintsOfType<'a> = dyn Fn(usize) -> Vec<CheckedConstraint> + Sync + 'a;

/// The findings with the further statistics and examples that `.json` and `.html` show.
#[derive(Clone, Copy)]
pub(crate) struct IllustratedFindings<'a> {
    pub findings: &'a Findings<'a>,
    pub statistics: &'a ShapeStatistics<'a>,
    pub illustrations: &'a Illustrations<'a>,
    /// The constraints and their violations, if the job has checked the shapes.
    pub constraints: Option<&'a ConstraintsOfType<'a>>,
}
