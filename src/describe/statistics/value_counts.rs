//! Counts, for each type, the *holders* of each value: the instances that have it.
//!
//! An *attribute* is a predicate with its values. Ingest keeps all values of a predicate that has
//! few, and only the common ones of any other. The pattern of an instance's IRI, such as
//! `http://example.org/person/`, is an attribute too. A [`Value`] is an attribute and a hash.

use super::count_table::CountTable;
use super::typed_dataset::TypedDataset;
use super::value_texts::ValueTexts;
use crate::error::Result;
use crate::ingest::{Attributes, FEW_VALUES, Value};
use crate::job::Job;
use crate::matrix::SparseSums;
use crate::runtime::parallel;
use crate::store::Tally;

/// A pattern that fewer IRIs have describes no type, and is left out.
const MIN_PATTERN_HOLDERS: u64 = 5;

pub(crate) struct ValueStatistics {
    pub texts: ValueTexts,
    /// Holders by `[group, predicate, the two halves of the value's hash]`. There is a group for
    /// each type, and then `all_instances`.
    holders: CountTable<4>,
    all_instances: usize,
    /// The predicates of which every value is counted, in ascending order.
    complete_predicates: Vec<u32>,
}

impl ValueStatistics {
    /// The job must have been ingested with
    /// [`Needs::attributes`](crate::ingest::Needs::attributes).
    pub fn new(job: &Job<'_>, typed: &TypedDataset<'_>) -> Result<Self> {
        let TypedDataset { dataset, type_sets, .. } = typed;
        let all_instances = typed.type_count();
        let counts_by_set =
            Attributes::open(&job.store, dataset)?.count(job, |node| type_sets.of_nodes[node])?;
        let attributes = counts_by_set.by_attribute();
        let count_attribute = |by_group: &mut SparseSums<u64>, index: usize, tally: &mut Tally| {
            for value_counts in attributes[index].by_value() {
                let value = value_counts.value();
                let is_pattern = dataset.vocabulary().is_pattern(value.term);
                if is_pattern && value_counts.total() < MIN_PATTERN_HOLDERS {
                    continue;
                }
                for (set, holders) in value_counts.groups() {
                    for &group in type_sets.types(set).iter().chain(&[all_instances as u32]) {
                        by_group.add(group, holders);
                    }
                }
                for (group, holders) in by_group.drain() {
                    tally.add(&encode_key(group, value), holders)?;
                }
            }
            Ok(())
        };
        let new_sums = || SparseSums::new(all_instances + 1);
        let holders = CountTable::new(job, attributes.len(), new_sums, count_attribute)?;
        let values = holders.with_prefix(&[all_instances as u32]).map(|(key, _)| value_in(key));
        let texts = ValueTexts::new(&job.store, dataset, values)?;
        let complete_predicates = parallel::map(attributes.len(), |index| {
            let predicate = attributes[index].value().term;
            let is_complete = dataset.keeps_every_value(predicate)
                && attributes[index].by_value().nth(FEW_VALUES).is_none();
            Ok(is_complete.then_some(predicate))
        })?;
        let complete_predicates = complete_predicates.into_iter().flatten().collect();
        Ok(Self { texts, holders, all_instances, complete_predicates })
    }

    /// Whether a predicate has at most [`FEW_VALUES`] values, and no blank node or triple term
    /// among them. Only then does [`Self::of_property`] list every value that a type has.
    pub fn is_complete(&self, predicate: u32) -> bool {
        self.complete_predicates.binary_search(&predicate).is_ok()
    }

    /// The values of all attributes in a type, with their holders.
    pub fn of_type(&self, type_number: usize) -> impl Iterator<Item = (Value, u64)> {
        let counts = self.holders.with_prefix(&[type_number as u32]);
        counts.map(|(key, holders)| (value_in(key), holders))
    }

    /// The values of one predicate in a type, with their holders.
    pub fn of_property(
        &self,
        type_number: usize,
        predicate: u32,
    ) -> impl Iterator<Item = (Value, u64)> + Clone {
        let counts = self.holders.with_prefix(&[type_number as u32, predicate]);
        counts.map(|(key, holders)| (value_in(key), holders))
    }

    /// Whether an attribute has more than one counted value in the whole dump.
    pub fn has_several_values(&self, predicate: u32) -> bool {
        self.of_property(self.all_instances, predicate).nth(1).is_some()
    }

    /// The holders of a value in a type or, for `None`, among all instances.
    pub fn holders(&self, type_number: Option<usize>, value: Value) -> u64 {
        let key = encode_key(type_number.unwrap_or(self.all_instances) as u32, value);
        self.holders.with_prefix(&key).map(|(_, holders)| holders).sum()
    }
}

fn encode_key(group: u32, value: Value) -> [u32; 4] {
    let [predicate, first_half, second_half] = bytemuck::cast(value);
    [group, predicate, first_half, second_half]
}

fn value_in(key: [u32; 4]) -> Value {
    let [_group, value @ ..] = key;
    bytemuck::cast(value)
}
