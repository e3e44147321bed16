//! Keeps the types' shapes in the `.statix` file, so that later data can be checked against them.
//!
//! The dump is gone by then, and with it the means to derive shapes at another tolerance. So they are
//! saved at a few tolerances, with a line of JSON for each property of each type.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::options::PinnedValues;
use crate::runtime::parallel::lock;
use crate::shapes::{
    Constraint, DEFAULT_TOLERANCE, PropertyShape, ShapeDeriver, SupportedConstraint, Tolerance,
    dump_wide_shape, put_json_line,
};
use crate::store::{Rows, Store};

/// A `.statix` file has no value that fewer instances have: such a value may be a person's name or
/// address, and the file is passed on without the dump. Its shapes leave out such properties too.
pub(crate) const MIN_SAVED_VALUE_HOLDERS: u64 = 10;
/// The shapes are saved at these tolerances, and at that of the job.
const USUAL_TOLERANCES: [f64; 3] = [0.0, DEFAULT_TOLERANCE, 0.05];

/// What the file's first line says about its shapes.
#[derive(Serialize, Deserialize)]
pub(super) struct ShapeHeader {
    /// The tolerance that the saving job was given, if any.
    pub job_tolerance: Option<f64>,
    /// The tolerances that the shapes are saved at, in ascending order.
    pub tolerances: Vec<f64>,
    /// The values in any list of allowed values, which ingest must keep.
    pub listed_values: PinnedValues,
    /// For each of the tolerances, the properties of the shape that applies whatever the type.
    #[serde(default)]
    dump_wide: Vec<Vec<PropertyShape>>,
}

impl ShapeHeader {
    /// The dump-wide shape at one of the saved tolerances.
    pub fn dump_wide_at(&self, tolerance: Tolerance) -> &[PropertyShape] {
        let mut levels = self.tolerances.iter().zip(&self.dump_wide);
        levels.find(|&(&share, _)| share == tolerance.0).map_or(&[], |(_, properties)| properties)
    }
}

/// One of the later lines. These are in the order of their types.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedProperty {
    pub type_number: usize,
    /// The shape without its constraints.
    shape: PropertyShape,
    /// The constraints that hold from each of some tolerances on, in ascending order.
    levels: Vec<(f64, Vec<SupportedConstraint>)>,
}

impl SavedProperty {
    /// The shape at a tolerance, unless the property is too rare for that.
    pub fn at(self, tolerance: Tolerance, type_size: u64) -> Option<PropertyShape> {
        let (_, constraints) = self.levels.into_iter().rfind(|(from, _)| *from <= tolerance.0)?;
        (!tolerance.is_rare(self.shape.holders, type_size))
            .then_some(PropertyShape { constraints, ..self.shape })
    }

    fn listed_hashes(&self) -> impl Iterator<Item = u64> {
        let constraints = self.levels.iter().flat_map(|(_, constraints)| constraints);
        let lists = constraints.filter_map(|supported| match &supported.constraint {
            Constraint::In(values) => Some(values),
            _ => None,
        });
        lists.flatten().map(|value| value.text().key().hash())
    }
}

/// The tolerances that a job saves its shapes at, in ascending order.
pub(crate) fn saved_tolerances(job_tolerance: Option<Tolerance>) -> Vec<f64> {
    let mut tolerances = Vec::from(USUAL_TOLERANCES);
    tolerances.extend(job_tolerance.map(|tolerance| tolerance.0));
    tolerances.sort_by(f64::total_cmp);
    tolerances.dedup();
    tolerances
}

fn has_no_rare_value(supported: &SupportedConstraint) -> bool {
    match &supported.constraint {
        Constraint::In(values) => {
            values.iter().all(|value| value.holders >= MIN_SAVED_VALUE_HOLDERS)
        }
        _ => true,
    }
}

/// Derives the header, and for each type its lines.
pub(super) fn derive(
    store: &Store,
    deriver: &ShapeDeriver<'_>,
    job_tolerance: Option<Tolerance>,
) -> Result<(ShapeHeader, Rows<u8>)> {
    let typed = deriver.inputs.typed;
    let tolerances = saved_tolerances(job_tolerance);
    let listed_values = Mutex::new(PinnedValues::new());
    let lines = Rows::from_fn(store, typed.type_count(), 1, |type_number, out| {
        let type_size = deriver.inputs.type_size(type_number);
        let properties = typed.type_counts.properties(type_number);
        for property in properties.filter(|property| property.instances >= MIN_SAVED_VALUE_HOLDERS)
        {
            let mut levels = Vec::new();
            for &share in tolerances
                .iter()
                .filter(|&&share| !Tolerance(share).is_rare(property.instances, type_size))
            {
                let mut constraints = deriver.constraints(type_number, property, Tolerance(share));
                constraints.retain(has_no_rare_value);
                if levels.last().is_none_or(|(_, earlier)| *earlier != constraints) {
                    levels.push((share, constraints));
                }
            }
            let saved =
                SavedProperty { type_number, shape: deriver.unconstrained(property), levels };
            for hash in saved.listed_hashes() {
                let mut listed_values = lock(&listed_values);
                let hashes = listed_values.entry(property.iri.to_owned()).or_default();
                if let Err(index) = hashes.binary_search(&hash) {
                    hashes.insert(index, hash);
                }
            }
            put_json_line(out, &saved);
        }
    })?;
    let listed_values = std::mem::take(&mut *lock(&listed_values));
    let job_tolerance = job_tolerance.map(|tolerance| tolerance.0);
    let dump_wide = tolerances
        .iter()
        .map(|&share| dump_wide_shape(deriver, Tolerance(share)))
        .collect::<Result<_>>()?;
    Ok((ShapeHeader { job_tolerance, tolerances, listed_values, dump_wide }, lines))
}
