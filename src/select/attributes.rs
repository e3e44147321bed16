//! Chooses the values that mark a kind of thing.
//!
//! Gender and language cut across types, and as features they only split them. Genre, or a folder
//! such as `/person/`, goes with the types that properties alone have found. An attribute that does
//! so for the most part is trusted where it divides them further.

use super::Draft;
use crate::error::Result;
use crate::ingest::{Attributes, Counts, Dataset, FEW_VALUES, Value};
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::matrix::{Signatures, Sums};
use crate::runtime::parallel;

/// The types must explain this share of an attribute's entropy.
const LEAST_EXPLAINED: f64 = 0.75;
/// Publishers tend to file things by kind, so the pattern of an IRI needs less.
const LEAST_EXPLAINED_OF_PATTERN: f64 = 0.6;
/// Its values must have this many holders on average, or chance alone would explain much.
const FEWEST_USES: u64 = 20;
/// A value is a feature if it has this many holders. Only so many values are, the commonest.
const FEWEST_HOLDERS: u64 = 10;
const MOST_VALUES: usize = 1 << 16;

/// The entropy of some counts, times their sum.
fn information(counts: impl Iterator<Item = u64>) -> f64 {
    let weighed = |count: f64| count * count.max(1.0).ln();
    let (total, sum) = counts
        .fold((0.0, 0.0), |(total, sum), own| (total + own as f64, sum + weighed(own as f64)));
    weighed(total) - sum
}

/// The share of an attribute's entropy that the groups explain.
fn explained(attribute: Counts<'_>) -> f64 {
    let mut groups = Sums::new(0);
    attribute.groups().for_each(|(group, count)| groups.add(group, count));
    let within = information(attribute.counts.iter().copied())
        - information(groups.drain_sorted().map(|own| own.1));
    let whole = information(attribute.by_value().map(Counts::total));
    if whole > 1e-9 { 1.0 - within / whole } else { 0.0 }
}

/// Keeps the `most` commonest.
fn trim(values: &mut Vec<(u64, Value)>, most: usize) {
    values.sort_unstable_by_key(|&(holders, value)| (!holders, value));
    values.truncate(most);
}

/// The values to discover with, in ascending order, given the types that `draft` has without any.
pub(crate) fn telling_values(
    job: &Job<'_>,
    (dataset, attributes): (&Dataset, &Attributes),
    (signatures, draft): (&Signatures, &Draft),
    property_weights: &PropertyWeights,
) -> Result<Vec<Value>> {
    let innermost = |node: usize| {
        let signature = signatures.of(dataset.profiles.of_nodes()[node]);
        draft.members.view().row(signature.index()).last().map_or(0, |&number| number + 1)
    };
    let holdings = attributes.count(job, innermost)?;
    let candidates = holdings.by_attribute(dataset);
    let marks = parallel::map(candidates.len(), |at| {
        let (own, term) = (candidates[at], dataset.vocabulary().term(candidates[at].value().term));
        let values = own.by_value().count() as u64;
        let least = if term.is_empty() { LEAST_EXPLAINED_OF_PATTERN } else { LEAST_EXPLAINED };
        Ok(!property_weights.ignores(term)
            && own.total() >= FEWEST_USES * values
            && explained(own) >= least)
    })?;
    let mut chosen = Vec::new();
    for (attribute, _) in candidates.iter().zip(marks).filter(|(_, marks)| *marks) {
        let mut values = Vec::new();
        for own in attribute.by_value().filter(|own| own.total() >= FEWEST_HOLDERS) {
            values.push((own.total(), own.value()));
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

    #[test]
    fn entropy_is_explained_as_far_as_values_follow_the_groups() {
        // A value, a group, and their holders.
        let share = |table: &[[u32; 3]]| {
            let holding = |&[value, group, _]: &[u32; 3]| bytemuck::cast([0, 0, value, group]);
            let holdings: Vec<_> = table.iter().map(holding).collect();
            let counts: Vec<u64> = table.iter().map(|own| own[2].into()).collect();
            explained(Counts { holdings: &holdings, counts: &counts })
        };
        let cases: [(&[[u32; 3]], f64); 4] = [
            (&[[0, 0, 9], [1, 1, 5]], 1.0),
            (&[[0, 0, 4], [0, 1, 8], [1, 0, 2], [1, 1, 4]], 0.0),
            (&[[0, 0, 7], [1, 0, 7], [2, 1, 7], [3, 1, 7]], 0.5),
            (&[[0, 0, 7], [0, 1, 3]], 0.0),
        ];
        cases.iter().for_each(|(table, expected)| {
            assert!((share(table) - expected).abs() < 1e-9, "{table:?}")
        });
    }
}
