//! Finds the links that are out of place: a property that seldom leads to a type.
//!
//! A shape judges the links of one type's instances, and needs many of those. This looks at all
//! subjects of a property together, and so also covers the small types and the untyped instances.
//! Targets that have no type count neither way.

use std::cmp::Reverse;

use super::derive::ShapeDeriver;
use super::distributions::Aspect;
use super::model::Exemptions;
use super::range_search::{RangeSearch, holders_with_typed_target};
use super::tolerance::Tolerance;
use crate::describe::WHOLE_DATASET;
use crate::error::Result;
use crate::matrix::SparseSums;
use crate::runtime::parallel;

/// Each property gives at most this many of its unusual types, the commonest.
const MAX_TYPES_PER_PROPERTY: usize = 3;
const MAX_FINDINGS: usize = 100;

pub(crate) struct UnusualTarget {
    pub predicate: u32,
    /// The most specific type of the targets.
    pub type_number: u32,
    /// The instances that link to such a target.
    pub subjects: u64,
    /// The instances that link to anything with a type.
    pub all_subjects: u64,
    pub usual_types: Vec<u32>,
}

/// The findings of the properties that have the most subjects.
pub(crate) fn unusual_targets(
    deriver: &ShapeDeriver<'_>,
    tolerance: Tolerance,
) -> Result<Vec<UnusualTarget>> {
    let properties = deriver.inputs.typed.dataset_counts.properties(WHOLE_DATASET);
    let predicates: Vec<u32> = properties
        .filter(|property| !property.incoming && property.instances >= tolerance.min_type_size())
        .map(|property| property.term)
        .collect();
    let found = parallel::map(predicates.len(), |index| {
        Ok(of_predicate(deriver, tolerance, predicates[index]).unwrap_or_default())
    })?;
    let mut findings: Vec<UnusualTarget> = found.into_iter().flatten().collect();
    findings.sort_by_key(|finding| Reverse(finding.all_subjects));
    findings.truncate(MAX_FINDINGS);
    Ok(findings)
}

fn of_predicate(
    deriver: &ShapeDeriver<'_>,
    tolerance: Tolerance,
    predicate: u32,
) -> Option<Vec<UnusualTarget>> {
    let typed = deriver.inputs.typed;
    let combinations =
        deriver.distributions.as_ref()?.of(typed.type_count(), predicate, Aspect::Targets);
    let all_subjects = holders_with_typed_target(typed, combinations.clone());
    let search = RangeSearch {
        typed,
        combinations: combinations.clone(),
        exempt: Exemptions { blank_nodes: true, literals: true, untyped: true },
        allowed_exceptions: tolerance.allowed_exceptions(all_subjects, all_subjects),
    };
    let usual_types = search.tightest()?.types;
    let mut subjects_by_type = SparseSums::new(0);
    for (targets, instances) in combinations {
        let unusual = targets.iter().filter(|&&target| !search.allows(&usual_types, target));
        // Subtypes follow their supertypes, so the last type of a set is a most specific one.
        let mut types: Vec<u32> =
            unusual.filter_map(|&target| typed.type_sets.types(target).last().copied()).collect();
        types.sort_unstable();
        types.dedup();
        for type_number in types {
            subjects_by_type.add(type_number, instances);
        }
    }
    let mut commonest: Vec<(u32, u64)> = subjects_by_type.drain().collect();
    commonest.sort_unstable_by_key(|&(type_number, subjects)| (Reverse(subjects), type_number));
    commonest.truncate(MAX_TYPES_PER_PROPERTY);
    let finding = |(type_number, subjects)| UnusualTarget {
        predicate,
        type_number,
        subjects,
        all_subjects,
        usual_types: usual_types.clone(),
    };
    Some(commonest.into_iter().map(finding).collect())
}
