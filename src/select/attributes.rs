//! Chooses the values that mark a kind of thing.
//!
//! Gender and language cut across kinds, and as features they only split them. Genre, or a folder
//! such as `/person/`, goes with an instance's properties. An attribute that the properties predict
//! for the most part is trusted where it divides instances further.

use crate::error::Result;
use crate::ingest::{Dataset, FEW_VALUES, Value, ValueCountSlice, ValueCounts};
use crate::matrix::{PropertyWeights, SparseSums};
use crate::runtime::parallel;

/// The properties must explain this share of an attribute's entropy. At 0.5, the subtypes of DBpedia
/// are right a fifth less often.
const LEAST_EXPLAINED: f64 = 0.8;
/// Publishers tend to file things by kind, so the pattern of an IRI needs less.
const LEAST_EXPLAINED_OF_PATTERN: f64 = 0.65;
/// A value that more than this share of all instances have sets nothing apart.
const LARGEST_SHARE: f64 = 0.9;
/// Its values must have this many holders on average, or they name instances and not kinds.
const FEWEST_USES: u64 = 20;
/// A value is a feature if it has this many holders. Only so many values are, the commonest.
const FEWEST_HOLDERS: u64 = 10;
const MOST_VALUES: usize = 1 << 16;

/// Rarer values are strays, and count neither for their attribute nor against it.
fn common_values(attribute: ValueCountSlice<'_>) -> impl Iterator<Item = ValueCountSlice<'_>> {
    attribute.by_value().filter(|value| value.total() >= FEWEST_HOLDERS)
}

/// The share of an attribute's entropy that the groups explain. Each holder is predicted from the
/// other holders in its group (leave-one-out), so small groups explain nothing by chance.
fn explained(attribute: ValueCountSlice<'_>) -> f64 {
    let mut group_totals = SparseSums::new(1 << 14);
    let holdings = common_values(attribute).flat_map(ValueCountSlice::groups);
    holdings.for_each(|(group, holders)| group_totals.add(group, holders));
    let total = common_values(attribute).map(ValueCountSlice::total).sum::<u64>() as f64;
    let mut entropy = 0.0;
    let mut entropy_within_groups = 0.0;
    for value in common_values(attribute) {
        let share = value.total() as f64 / total;
        entropy -= value.total() as f64 * share.ln();
        for (group, holders) in value.groups() {
            let chance = (holders as f64 - 1.0 + share) / group_totals.get(group) as f64;
            entropy_within_groups -= holders as f64 * chance.ln();
        }
    }
    if entropy > 1e-9 { 1.0 - entropy_within_groups / entropy } else { 0.0 }
}

/// Whether some group has two values that are each common in it.
fn divides_a_group(attribute: ValueCountSlice<'_>) -> bool {
    let mut common_values_of_group = SparseSums::new(1 << 14);
    attribute.groups().filter(|&(_, holders)| holders >= FEWEST_HOLDERS).any(|(group, _)| {
        common_values_of_group.add(group, 1u32);
        common_values_of_group.get(group) > 1
    })
}

/// Keeps the `most` commonest.
fn trim(values: &mut Vec<(u64, Value)>, most: usize) {
    values.sort_unstable_by_key(|&(holders, value)| (!holders, value));
    values.truncate(most);
}

/// The values to discover with, in ascending order. `holdings` counts them in groups of instances
/// that have nearly the same properties.
pub(crate) fn telling_values(
    dataset: &Dataset,
    holdings: &ValueCounts,
    property_weights: &PropertyWeights,
) -> Result<Vec<Value>> {
    let attributes = holdings.by_attribute();
    let is_telling = parallel::map(attributes.len(), |number| {
        let attribute = attributes[number];
        let term = dataset.vocabulary().term(attribute.value().term);
        let least = if term.is_empty() { LEAST_EXPLAINED_OF_PATTERN } else { LEAST_EXPLAINED };
        let holders: u64 = common_values(attribute).map(ValueCountSlice::total).sum();
        Ok(!property_weights.ignores(term)
            && holders >= FEWEST_USES * common_values(attribute).count() as u64
            && explained(attribute) >= least)
    })?;
    let telling = attributes.iter().zip(is_telling).filter(|(_, is_telling)| *is_telling);
    let telling: Vec<ValueCountSlice<'_>> = telling.map(|(&attribute, _)| attribute).collect();
    // Values that only repeat what the properties say are not worth new signatures.
    if !telling.iter().any(|&attribute| divides_a_group(attribute)) {
        return Ok(Vec::new());
    }
    let useful_holders =
        FEWEST_HOLDERS..=(LARGEST_SHARE * dataset.profiles.instances as f64) as u64;
    let mut chosen = Vec::new();
    for attribute in telling {
        let mut values = Vec::new();
        for value in attribute.by_value().filter(|value| useful_holders.contains(&value.total())) {
            values.push((value.total(), value.value()));
            if values.len() > 2 * FEW_VALUES {
                trim(&mut values, FEW_VALUES);
            }
        }
        trim(&mut values, FEW_VALUES);
        chosen.append(&mut values);
        if chosen.len() > 2 * MOST_VALUES {
            trim(&mut chosen, MOST_VALUES);
        }
    }
    trim(&mut chosen, MOST_VALUES);
    let mut values: Vec<Value> = chosen.into_iter().map(|(_, value)| value).collect();
    values.sort_unstable();
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Calls `measure` with a table whose rows are a value, a group, and their holders.
    fn measured<T>(table: &[[u32; 3]], measure: fn(ValueCountSlice<'_>) -> T) -> T {
        let holding = |&[value, group, _]: &[u32; 3]| bytemuck::cast([0, 0, value, group]);
        let holdings: Vec<_> = table.iter().map(holding).collect();
        let counts: Vec<u64> = table.iter().map(|row| row[2].into()).collect();
        measure(ValueCountSlice { holdings: &holdings, counts: &counts })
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
            assert!((measured(table, explained) - expected).abs() < 1e-3, "{table:?}");
        }
    }

    #[test]
    fn groups_of_one_explain_nothing() {
        let table: Vec<[u32; 3]> = (0..100).map(|group| [group / 50, group, 1]).collect();
        assert!(measured(&table, explained).abs() < 1e-9);
    }

    #[test]
    fn strays_divide_no_group() {
        assert!(measured(&[[0, 0, 50], [1, 0, 10]], divides_a_group));
        assert!(!measured(&[[0, 0, 50], [1, 0, 9], [1, 1, 50]], divides_a_group));
    }
}
