//! Sums the violations up by constraint, for the statistics, the `.json` output and the report.
//!
//! Across all types, the most *telling* constraints come first: those that the smallest share of
//! instances break, as one exception in ten thousand is likelier an error than one in a hundred.

use super::wording::{Wording, offence_text};
use crate::error::Result;
use crate::ingest::{InstanceName, InstanceNames, InstanceTable, ObjectText};
use crate::report::{CheckedConstraint, OutOfPlaceLinks, Validation, ViolationExample};
use crate::runtime::parallel;
use crate::shapes::{
    Breach, Constraint, Offence, ShapeDeriver, SupportedConstraint, Violations, unusual_targets,
};
use crate::write::terms;

const MAX_EXAMPLES: usize = 3;
const MAX_TELLING: usize = 100;

pub(crate) struct ViolationSummary<'a> {
    pub wording: &'a Wording<'a>,
    pub violations: &'a Violations<'a>,
    /// The names of the examples.
    names: InstanceNames,
}

/// The first violation of each instance that breaks `constraint`.
fn one_per_instance<'b>(
    breaches: &'b [Breach],
    constraint: &'b Constraint,
) -> impl Iterator<Item = Breach> + Clone {
    let by_instance = breaches.chunk_by(|left, right| left.node == right.node);
    by_instance.filter_map(|of_instance| {
        of_instance.iter().copied().find(|breach| breach.breaks(constraint))
    })
}

/// Whether a constraint cuts the tail off a spread, as "at most 12 values" or a list of values does.
/// What lies beyond is unusual, and seldom wrong.
fn is_soft(constraint: &Constraint) -> bool {
    matches!(constraint, Constraint::In(_) | Constraint::MinCount(2..) | Constraint::MaxCount(2..))
}

/// A broken constraint with its place in the ranking.
struct Ranked {
    is_soft: bool,
    share: f64,
    checked: CheckedConstraint,
}

/// Sorts, and keeps the first. A supertype repeats its subtypes' violations, so of the constraints
/// that show the same example only the best stays.
fn keep_most_telling(ranked: &mut Vec<Ranked>) {
    ranked.sort_by(|left, right| {
        left.is_soft.cmp(&right.is_soft).then(left.share.total_cmp(&right.share))
    });
    let mut seen = foldhash::HashSet::default();
    ranked.retain(|Ranked { checked, .. }| {
        let example = checked
            .examples
            .first()
            .map(|example| (example.instance.clone(), example.value.clone()));
        seen.insert((checked.property.clone(), example))
    });
    ranked.truncate(MAX_TELLING);
}

impl<'a> ViolationSummary<'a> {
    pub fn new(
        wording: &'a Wording<'a>,
        violations: &'a Violations<'a>,
        table: &InstanceTable<'_>,
    ) -> Result<Self> {
        let names = InstanceNames::new(
            &wording.findings.job.store,
            table,
            violations.first_nodes(MAX_EXAMPLES),
        )?;
        Ok(Self { wording, violations, names })
    }

    /// The constraints of a type, each with its violations.
    pub fn of_type(&self, type_number: usize) -> impl Iterator<Item = CheckedConstraint> {
        self.ranked(type_number).map(|ranked| ranked.checked)
    }

    fn ranked(&self, type_number: usize) -> impl Iterator<Item = Ranked> {
        let target = self.wording.target(type_number);
        let derived_from = self.violations.shapes.type_size(type_number);
        self.violations.of_type(type_number).flat_map(move |(property, breaches)| {
            let rank = |supported: &SupportedConstraint| {
                let constraint = &supported.constraint;
                let offenders = one_per_instance(breaches, constraint);
                let broken_by = offenders.clone().count() as u64;
                let applies_to = if let Constraint::MinCount(_) = constraint {
                    derived_from
                } else {
                    property.holders
                };
                let checked = CheckedConstraint {
                    type_iri: target.iri.to_owned(),
                    type_name: target.name.to_owned(),
                    instances: target.instances,
                    property: property.iri.clone(),
                    property_name: property.name.clone(),
                    incoming: property.incoming,
                    constraint: self.wording.targeting.short_form(constraint),
                    demand: self.wording.in_words(constraint),
                    support: derived_from.saturating_sub(supported.exceptions),
                    broken_by,
                    examples: offenders
                        .take(MAX_EXAMPLES)
                        .map(|breach| self.example(breach))
                        .collect(),
                };
                Ranked {
                    is_soft: is_soft(constraint),
                    share: broken_by as f64 / applies_to.max(1) as f64,
                    checked,
                }
            };
            property.constraints.iter().map(rank).collect::<Vec<_>>()
        })
    }

    fn example(&self, breach: Breach) -> ViolationExample {
        let labels = &self.wording.findings.display_names.labels;
        let name = self.names.get(breach.node);
        let label = match name {
            InstanceName::Iri(iri) => labels.of(iri),
            _ => self.violations.inputs.statistics.nodes.label(breach.node).map(|label| label.text),
        };
        let offence = self.violations.offence(breach);
        let value_label = match offence {
            Offence::Value(ObjectText::Iri(iri)) => labels.of(iri),
            _ => None,
        };
        ViolationExample {
            instance: terms::instance(name),
            label: label.map(str::to_owned),
            value: offence_text(offence),
            value_label: value_label.map(str::to_owned),
        }
    }

    /// The totals and the most telling findings. `deriver` is that of the dump being checked.
    pub fn validation(&self, deriver: &ShapeDeriver<'_>) -> Result<Validation> {
        let findings = self.wording.findings;
        let types = findings.named_types;
        let of_pieces = parallel::pieces(self.violations.shapes.len(), |type_numbers| {
            let mut best = Vec::new();
            for ranked in type_numbers.flat_map(|number| self.ranked(number)) {
                if ranked.checked.broken_by > 0 {
                    best.push(ranked);
                }
                if best.len() > 2 * MAX_TELLING {
                    keep_most_telling(&mut best);
                }
            }
            keep_most_telling(&mut best);
            Ok(best)
        })?;
        let mut most_telling: Vec<Ranked> = of_pieces.into_iter().flatten().collect();
        keep_most_telling(&mut most_telling);

        let tolerance = self.violations.shapes.tolerance;
        let out_of_place =
            unusual_targets(deriver, tolerance)?.into_iter().map(|unusual| OutOfPlaceLinks {
                property: findings.dataset.vocabulary().term(unusual.predicate).to_owned(),
                property_name: findings.display_names.property(unusual.predicate, false),
                type_iri: types[unusual.type_number as usize].iri.clone(),
                type_name: types[unusual.type_number as usize].name.clone(),
                subjects: unusual.subjects,
                all_subjects: unusual.all_subjects,
                usual_types: unusual
                    .usual_types
                    .iter()
                    .map(|&number| types[number as usize].name.clone())
                    .collect(),
            });
        Ok(Validation {
            tolerance: tolerance.0,
            violations: self.violations.len() as u64,
            instances: self.violations.instance_count() as u64,
            most_telling: most_telling.into_iter().map(|ranked| ranked.checked).collect(),
            out_of_place: out_of_place.collect(),
        })
    }
}
