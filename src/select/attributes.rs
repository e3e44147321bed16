//! Feature selection for values: chooses which property values, such as `genre = jazz`, become
//! features for clustering.
//!
//! An *attribute* is a predicate with its values. The pattern of an instance's IRI, such as
//! `/person/`, is an attribute too. The input counts the *holders* of each value (the instances
//! that have it) in each *group* of instances with nearly the same properties.
//!
//! Gender and language occur in many kinds of thing, and as features they would only split those
//! kinds. A genre goes together with an instance's properties, and so says what kind of thing it
//! is. The two cases are told apart by Theil's uncertainty coefficient, the share of an attribute's
//! entropy H that the groups explain:
//!
//! ```text
//! explained = 1 − H(value | group) / H(value)
//! ```
//!
//! An attribute with a high share is *telling*. Its common values become features.

use std::cmp::Reverse;

use crate::error::Result;
use crate::ingest::{Dataset, FEW_VALUES, Value, ValueCountSlice, ValueCounts};
use crate::matrix::{PropertyWeights, SparseSums};
use crate::runtime::parallel;

/// The groups must explain this share of an attribute's entropy. At 0.5, the subtypes that are
/// found in DBpedia are right a fifth less often.
const MIN_EXPLAINED: f64 = 0.8;
/// The share for the pattern of an IRI is lower, as publishers tend to give each kind another path.
const MIN_EXPLAINED_OF_PATTERN: f64 = 0.65;
/// A value that more than this share of all instances have sets nothing apart.
const MAX_HOLDER_SHARE: f64 = 0.9;
/// An attribute's common values must have this many holders on average. With fewer, they identify
/// instances and not kinds.
const MIN_MEAN_HOLDERS: u64 = 20;
/// A value with this many holders is *common*. Rarer values are ignored throughout.
const MIN_HOLDERS: u64 = 10;
/// At most this many values become features: those with the most holders.
const MAX_VALUES: usize = 1 << 16;
/// An attribute with no more entropy than this is constant, and leaves nothing to explain.
const NEGLIGIBLE_ENTROPY: f64 = 1e-9;
/// Sums for this many groups are kept in an array, and those for further groups in a hash map.
const DENSE_GROUPS: usize = 1 << 14;

/// Returns the values that should be features, in ascending order.
pub(crate) fn telling_values(
    dataset: &Dataset,
    value_counts: &ValueCounts,
    property_weights: &PropertyWeights,
) -> Result<Vec<Value>> {
    let attributes = value_counts.by_attribute();
    let verdicts = parallel::map(attributes.len(), |number| {
        let attribute = attributes[number];
        let predicate = dataset.vocabulary().term(attribute.value().term);
        let is_iri_pattern = predicate.is_empty();
        let min_explained = if is_iri_pattern { MIN_EXPLAINED_OF_PATTERN } else { MIN_EXPLAINED };
        let holders: u64 = common_values(attribute).map(ValueCountSlice::total).sum();
        let is_telling = !property_weights.ignores(predicate)
            && holders >= MIN_MEAN_HOLDERS * common_values(attribute).count() as u64
            && explained_share(attribute) >= min_explained;
        Ok(is_telling.then_some(attribute))
    })?;
    let telling: Vec<ValueCountSlice<'_>> = verdicts.into_iter().flatten().collect();
    // If no value divides a group, the values only repeat what the properties say.
    if !telling.iter().any(|&attribute| divides_a_group(attribute)) {
        return Ok(Vec::new());
    }
    let max_holders = (MAX_HOLDER_SHARE * dataset.profiles.instances as f64) as u64;
    Ok(commonest_values(&telling, max_holders))
}

fn common_values(attribute: ValueCountSlice<'_>) -> impl Iterator<Item = ValueCountSlice<'_>> {
    attribute.by_value().filter(|value| value.total() >= MIN_HOLDERS)
}

/// The share of an attribute's entropy that the groups explain. Each holder's value is predicted
/// from the other holders in its group (leave-one-out), so small groups explain nothing by chance.
fn explained_share(attribute: ValueCountSlice<'_>) -> f64 {
    let mut group_totals = SparseSums::new(DENSE_GROUPS);
    for (group, holders) in common_values(attribute).flat_map(ValueCountSlice::groups) {
        group_totals.add(group, holders);
    }
    let total = common_values(attribute).map(ValueCountSlice::total).sum::<u64>() as f64;
    let mut entropy = 0.0;
    let mut entropy_within_groups = 0.0;
    for value in common_values(attribute) {
        let overall_share = value.total() as f64 / total;
        entropy -= value.total() as f64 * overall_share.ln();
        for (group, holders) in value.groups() {
            // The holder that is left out is replaced by one with the overall distribution.
            let probability =
                (holders as f64 - 1.0 + overall_share) / group_totals.get(group) as f64;
            entropy_within_groups -= holders as f64 * probability.ln();
        }
    }
    if entropy > NEGLIGIBLE_ENTROPY { 1.0 - entropy_within_groups / entropy } else { 0.0 }
}

/// Whether two of the attribute's values are both common within one group.
fn divides_a_group(attribute: ValueCountSlice<'_>) -> bool {
    let mut common_value_counts = SparseSums::new(DENSE_GROUPS);
    for (group, holders) in attribute.groups() {
        if holders >= MIN_HOLDERS {
            common_value_counts.add(group, 1u32);
            if common_value_counts.get(group) > 1 {
                return true;
            }
        }
    }
    false
}

struct CountedValue {
    value: Value,
    holders: u64,
}

/// The commonest values with at most `max_holders` holders, in ascending order. Each attribute
/// contributes at most [`FEW_VALUES`], and all together at most [`MAX_VALUES`].
fn commonest_values(attributes: &[ValueCountSlice<'_>], max_holders: u64) -> Vec<Value> {
    // Each list is also cut whenever it exceeds twice its limit, which bounds the memory.
    let mut chosen = Vec::new();
    for &attribute in attributes {
        let mut of_attribute = Vec::new();
        for counts in common_values(attribute).filter(|counts| counts.total() <= max_holders) {
            of_attribute.push(CountedValue { value: counts.value(), holders: counts.total() });
            if of_attribute.len() > 2 * FEW_VALUES {
                keep_commonest(&mut of_attribute, FEW_VALUES);
            }
        }
        keep_commonest(&mut of_attribute, FEW_VALUES);
        chosen.append(&mut of_attribute);
        if chosen.len() > 2 * MAX_VALUES {
            keep_commonest(&mut chosen, MAX_VALUES);
        }
    }
    keep_commonest(&mut chosen, MAX_VALUES);
    let mut values: Vec<Value> = chosen.into_iter().map(|counted| counted.value).collect();
    values.sort_unstable();
    values
}

fn keep_commonest(values: &mut Vec<CountedValue>, limit: usize) {
    values.sort_unstable_by_key(|counted| (Reverse(counted.holders), counted.value));
    values.truncate(limit);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Calls `measure` on one attribute. Each row of `table` is a value, a group, and the number of
    /// holders of that value in that group.
    fn measured<T>(table: &[[u32; 3]], measure: fn(ValueCountSlice<'_>) -> T) -> T {
        let holding = |&[value, group, _]: &[u32; 3]| bytemuck::cast([0, 0, value, group]);
        let holdings: Vec<_> = table.iter().map(holding).collect();
        let counts: Vec<u64> = table.iter().map(|&[_, _, holders]| holders.into()).collect();
        measure(ValueCountSlice { keys: &holdings, counts: &counts })
    }

    #[test]
    fn entropy_is_explained_as_far_as_values_follow_the_groups() {
        let cases: [(&[[u32; 3]], f64); 5] = [
            (&[[0, 0, 9000], [1, 1, 5000]], 1.0),
            (&[[0, 0, 9000], [1, 1, 5000], [2, 0, 9], [3, 1, 9]], 1.0),
            (&[[0, 0, 4000], [0, 1, 8000], [1, 0, 2000], [1, 1, 4000]], 0.0),
            (&[[0, 0, 7000], [1, 0, 7000], [2, 1, 7000], [3, 1, 7000]], 0.5),
            (&[[0, 0, 7000], [0, 1, 3000]], 0.0),
        ];
        for (table, expected) in cases {
            assert!((measured(table, explained_share) - expected).abs() < 1e-3, "{table:?}");
        }
    }

    #[test]
    fn groups_of_one_explain_nothing() {
        let table: Vec<[u32; 3]> = (0..100).map(|group| [group / 50, group, 1]).collect();
        assert!(measured(&table, explained_share).abs() < 1e-9);
    }

    #[test]
    fn rare_values_divide_no_group() {
        assert!(measured(&[[0, 0, 50], [1, 0, 10]], divides_a_group));
        assert!(!measured(&[[0, 0, 50], [1, 0, 9], [1, 1, 50]], divides_a_group));
    }
}
