//! Derives the *dump-wide shape*, which applies to every subject of its properties.
//!
//! Discovery gives no type to an instance that says too little, such as one that has only a label.
//! No type's shape would check it. So the properties of such instances get the constraints that hold
//! whatever the subject is: the datatype or node kind, and having at most one value.
//!
//! A constraint must be within the tolerance among all holders of the property. It is also dropped
//! if it would make errors of what is usual in some type, however small a share of the dump that is.
//!
//! A validator gets the `.nt` output beside the dump. There each type has an `rdfs:label` that is a
//! plain string, and may have several `rdfs:subClassOf`. The shape allows both.

use foldhash::{HashMap, HashSet};

use super::derive::ShapeDeriver;
use super::distributions::Distributions;
use super::exact::has_known_values;
use super::model::{Constraint, MAX_DATATYPES, PropertyShape, SupportedConstraint};
use super::tolerance::{MIN_EVIDENCE, Tolerance};
use super::tolerant::TolerantProperty;
use crate::describe::{PropertyStatistics, WHOLE_DATASET};
use crate::error::Result;
use crate::ingest::Vocabulary;
use crate::rdf;
use crate::runtime::parallel;

/// The constraints of each predicate, by its term.
type Candidates = HashMap<u32, Vec<SupportedConstraint>>;

/// The property shapes, by IRI. There are none for stated classes, or without a tolerance.
pub(crate) fn dump_wide_shape(
    deriver: &ShapeDeriver<'_>,
    tolerance: Tolerance,
) -> Result<Vec<PropertyShape>> {
    let typed = deriver.inputs.typed;
    let is_wanted = !tolerance.is_zero() && !typed.types.are_stated;
    let Some(distributions) = deriver.distributions.as_ref().filter(|_| is_wanted) else {
        return Ok(Vec::new());
    };
    let properties = typed.dataset_counts.properties(WHOLE_DATASET).filter(|property| {
        has_known_values(property)
            && rdf::is_valid(property.iri)
            && property.iri != rdf::SUBCLASS_OF
            && typed.untyped_counts.holders(WHOLE_DATASET, property) >= tolerance.min_type_size()
    });
    let candidates: Candidates = properties
        .clone()
        .map(|property| {
            (property.term, constraints_of_all_holders(deriver, distributions, tolerance, property))
        })
        .collect();
    if candidates.is_empty() {
        return Ok(Vec::new());
    }
    let contradicted = contradicted(deriver, tolerance, &candidates)?;
    let shapes = properties.filter_map(|property| {
        let standing = candidates[&property.term].iter().enumerate();
        let constraints: Vec<_> = standing
            .filter(|&(index, _)| !contradicted.contains(&(property.term, index)))
            .map(|(_, supported)| supported.clone())
            .collect();
        (!constraints.is_empty())
            .then(|| PropertyShape { constraints, ..deriver.unconstrained(property) })
    });
    Ok(shapes.collect())
}

fn constraints_of_all_holders(
    deriver: &ShapeDeriver<'_>,
    distributions: &Distributions,
    tolerance: Tolerance,
    property: PropertyStatistics<'_>,
) -> Vec<SupportedConstraint> {
    let holders = TolerantProperty {
        inputs: deriver.inputs,
        distributions,
        tolerance,
        type_number: deriver.inputs.typed.type_count(),
        type_size: property.instances,
        property,
    };
    let (kinds, _) = holders.kinds();
    let mut constraints: Vec<_> = if property.iri == rdf::LABEL {
        let widened =
            kinds.into_iter().filter_map(|supported| allowing_strings(supported.constraint));
        widened.map(|constraint| holders.with_kind_exceptions(constraint)).collect()
    } else {
        kinds
    };
    let max_count = holders.max_count();
    if max_count.constraint == Constraint::MaxCount(1) {
        constraints.push(max_count);
    }
    constraints
}

/// A constraint on the kind of value, widened so that a plain string meets it.
fn allowing_strings(constraint: Constraint) -> Option<Constraint> {
    match constraint {
        Constraint::Datatype(mut iris) => {
            if !iris.iter().any(|iri| iri == rdf::STRING) {
                iris.push(rdf::STRING.to_owned());
            }
            (iris.len() <= MAX_DATATYPES).then_some(Constraint::Datatype(iris))
        }
        Constraint::NodeKind(kinds) if kinds.literal => Some(constraint),
        _ => None,
    }
}

/// The predicate and the index of each candidate that is beyond the tolerance in some type, or among
/// the instances without a type.
fn contradicted(
    deriver: &ShapeDeriver<'_>,
    tolerance: Tolerance,
    candidates: &Candidates,
) -> Result<HashSet<(u32, usize)>> {
    let typed = deriver.inputs.typed;
    let vocabulary = typed.dataset.vocabulary();
    let of_types = parallel::fold(typed.type_count(), HashSet::default, |found, type_number| {
        let type_size = deriver.inputs.type_size(type_number);
        for property in typed.type_counts.properties(type_number) {
            let allowed = tolerance.allowed_exceptions(type_size, property.instances);
            found.extend(broken_too_often(candidates, property, allowed, vocabulary));
        }
        Ok(())
    })?;
    let mut found: HashSet<_> = of_types.into_iter().flatten().collect();
    for property in typed.untyped_counts.properties(WHOLE_DATASET) {
        let allowed = tolerance.allowed_exceptions(property.instances, property.instances);
        found.extend(broken_too_often(candidates, property, allowed, vocabulary));
    }
    Ok(found)
}

/// The candidates for a property that more than `allowed` of its holders in one group break.
fn broken_too_often(
    candidates: &Candidates,
    property: PropertyStatistics<'_>,
    allowed: u64,
    vocabulary: &Vocabulary,
) -> impl Iterator<Item = (u32, usize)> {
    let constraints = candidates.get(&property.term).filter(|_| !property.incoming);
    constraints.into_iter().flatten().enumerate().filter_map(move |(index, supported)| {
        let exceptions = most_exceptions(&supported.constraint, property, vocabulary);
        (exceptions > allowed && exceptions >= MIN_EVIDENCE).then_some((property.term, index))
    })
}

/// An upper bound on how many holders break a constraint. One with two wrong kinds counts twice.
fn most_exceptions(
    constraint: &Constraint,
    property: PropertyStatistics<'_>,
    vocabulary: &Vocabulary,
) -> u64 {
    if let Constraint::MaxCount(_) = constraint {
        return property.repeated;
    }
    let wrong_kinds =
        property.value_kinds().filter(|&(role, _)| !constraint.allows_kind(role, vocabulary));
    wrong_kinds.map(|(_, holders)| holders).sum()
}
