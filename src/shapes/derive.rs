//! Derives the shape of each type from a dump, at any tolerance.

use super::distributions::Distributions;
use super::exact::{self, ShapeInputs};
use super::model::{Constraint, PropertyShape, SupportedConstraint};
use super::tolerance::Tolerance;
use super::tolerant::TolerantProperty;
use crate::describe::PropertyStatistics;
use crate::error::Result;
use crate::job::Job;

pub(crate) struct ShapeDeriver<'a> {
    pub inputs: ShapeInputs<'a>,
    /// These take a pass over all instances, and only a tolerance above 0 needs them.
    pub(super) distributions: Option<Distributions>,
}

impl<'a> ShapeDeriver<'a> {
    /// A deriver for tolerances up to `largest`.
    pub fn new(job: &Job<'_>, inputs: ShapeInputs<'a>, largest: Tolerance) -> Result<Self> {
        let count = || {
            Distributions::count(
                job,
                inputs.typed,
                inputs.statistics.values,
                largest.min_type_size(),
            )
        };
        Ok(Self { inputs, distributions: (!largest.is_zero()).then(count).transpose()? })
    }

    /// The property shapes of a type: the outgoing ones and then the incoming ones, each by IRI.
    pub fn shapes(
        &self,
        type_number: usize,
        tolerance: Tolerance,
    ) -> impl Iterator<Item = PropertyShape> {
        let type_size = self.inputs.type_size(type_number);
        let properties = self.inputs.typed.type_counts.properties(type_number);
        properties.filter(move |property| !tolerance.is_rare(property.instances, type_size)).map(
            move |property| PropertyShape {
                constraints: self.constraints(type_number, property, tolerance),
                ..self.unconstrained(property)
            },
        )
    }

    pub fn unconstrained(&self, property: PropertyStatistics<'_>) -> PropertyShape {
        PropertyShape {
            iri: property.iri.to_owned(),
            incoming: property.incoming,
            name: self.inputs.display_names.property(property.term, property.incoming),
            holders: property.instances,
            constraints: Vec::new(),
        }
    }

    pub fn constraints(
        &self,
        type_number: usize,
        property: PropertyStatistics<'_>,
        tolerance: Tolerance,
    ) -> Vec<SupportedConstraint> {
        let inputs = self.inputs;
        match &self.distributions {
            Some(distributions) if !tolerance.is_zero() => {
                let type_size = inputs.type_size(type_number);
                TolerantProperty {
                    inputs,
                    distributions,
                    tolerance,
                    type_number,
                    type_size,
                    property,
                }
                .constraints()
            }
            _ => {
                let constraints = exact::constraints(inputs, type_number, &property);
                constraints.into_iter().map(Constraint::without_exceptions).collect()
            }
        }
    }
}
