//! Decides from a job's options and outputs which shapes it uses, and whether it checks them.

use crate::error::Result;
use crate::job::Job;
use crate::options::Options;
use crate::saved::{SavedTypes, saved_tolerances};
use crate::shapes::{DEFAULT_TOLERANCE, ShapeDeriver, ShapeInputs, ShapeTable, Tolerance};
use crate::write::{Content, Output};

/// Whether the instances are checked against their shapes.
pub(super) fn validates(outputs: &[Output], options: &Options) -> bool {
    let shows_constraints = Output::any_has(outputs, &[Content::Json, Content::Html])
        && options.tolerance.is_some_and(|share| share > 0.0);
    options.check_shapes
        || shows_constraints
        || Output::any_has(outputs, &[Content::Violations, Content::ValidationReport])
}

#[derive(Clone, Copy)]
pub(in crate::commands) struct ShapePlan<'a> {
    /// This is `None` in a job that says nothing of shapes, and so gets the exact ones.
    pub tolerance: Option<Tolerance>,
    pub validates: bool,
    /// The file that the shapes come from. Without one, they are derived from the dump.
    saved_types: Option<&'a SavedTypes>,
    saves: bool,
}

impl<'a> ShapePlan<'a> {
    /// `saved_types` are those of `assign`. This fails if their shapes are wanted, and they have none.
    pub fn new(
        outputs: &[Output],
        options: &Options,
        saved_types: Option<&'a SavedTypes>,
    ) -> Result<Self> {
        let validates = validates(outputs, options);
        let tolerance = match saved_types {
            _ if !validates && options.tolerance.is_none() => None,
            Some(saved_types) => Some(saved_types.shape_tolerance(options.tolerance)?),
            None => Some(Tolerance(options.tolerance.unwrap_or(DEFAULT_TOLERANCE))),
        };
        let saves = Output::any_has(outputs, &[Content::Types]);
        Ok(Self { tolerance, validates, saved_types, saves })
    }

    /// A deriver for every tolerance that the job needs.
    pub fn deriver<'d>(&self, job: &Job<'_>, inputs: ShapeInputs<'d>) -> Result<ShapeDeriver<'d>> {
        let largest = if self.saves {
            saved_tolerances(self.tolerance).last().copied().map(Tolerance)
        } else {
            self.tolerance
        };
        ShapeDeriver::new(job, inputs, largest.unwrap_or(Tolerance(0.0)))
    }

    /// The shapes, unless they are the exact ones.
    pub fn table(&self, job: &Job<'_>, deriver: &ShapeDeriver<'_>) -> Result<Option<ShapeTable>> {
        let Some(tolerance) = self.tolerance else { return Ok(None) };
        let Some(saved_types) = self.saved_types else {
            return ShapeTable::derive(&job.store, deriver, tolerance).map(Some);
        };
        if let Some(wanted) = job.options.tolerance.filter(|&wanted| wanted != tolerance.0) {
            job.progress.warn(&format!(
                "the shapes were not saved with a tolerance of {wanted}, so those of {} are used",
                tolerance.0
            ));
        }
        saved_types.shapes(&job.store, deriver.inputs, tolerance).map(Some)
    }
}
