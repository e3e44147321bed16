//! The example instances and common values of each discovered type, with their names and labels
//! looked up.

use std::cmp::Reverse;

use super::hubs::Hubs;
use super::typical_instances;
use crate::describe::display::DisplayNames;
use crate::describe::statistics::{ShapeStatistics, TypedDataset};
use crate::error::Result;
use crate::ingest::{InstanceName, InstanceNames, InstanceTable, ObjectText};
use crate::job::Job;
use crate::store::Rows;

/// A property shows at most this many of its values.
const MAX_COMMON_VALUES: usize = 5;

pub(crate) struct Illustrations<'a> {
    statistics: &'a ShapeStatistics<'a>,
    display_names: &'a DisplayNames<'a>,
    /// For each type, its examples as nodes: their numbers in the instance table.
    example_nodes: Rows<u64>,
    /// The instances that many instances of a type link to.
    hubs: Hubs,
    /// The IRIs or blank node labels of the examples and the hubs.
    node_names: InstanceNames,
}

/// One of the commonest values of a property.
pub(crate) struct CommonValue<'a> {
    pub text: ObjectText<'a>,
    pub display_name: String,
    /// How many of the type's instances have the value.
    pub instances: u64,
}

impl<'a> Illustrations<'a> {
    pub fn new(
        job: &Job<'_>,
        typed: &TypedDataset<'_>,
        table: &InstanceTable<'_>,
        statistics: &'a ShapeStatistics<'a>,
        display_names: &'a DisplayNames<'a>,
    ) -> Result<Self> {
        let example_nodes = typical_instances::choose(job, typed, table, &statistics.nodes)?;
        let hubs = Hubs::count(job, typed, statistics)?;
        let shown_nodes = example_nodes.view().values().iter().copied().chain(hubs.nodes());
        let node_names = InstanceNames::new(&job.store, table, shown_nodes)?;
        Ok(Self { statistics, display_names, example_nodes, hubs, node_names })
    }

    /// A type's most typical instances, with their labels.
    pub fn examples(
        &self,
        type_number: usize,
    ) -> impl Iterator<Item = (InstanceName<'_>, Option<&str>)> {
        self.example_nodes.view().row(type_number).iter().map(|&node| {
            let name = self.node_names.get(node);
            let label = match name {
                InstanceName::Iri(iri) => self.display_names.labels.of(iri),
                _ => self.statistics.nodes.label(node).map(|label| label.text),
            };
            (name, label)
        })
    }

    /// The commonest values of a property within a type. Not all values of a predicate with many
    /// are counted, so the [hubs](super::hubs) are added to those that are. A value that is in both
    /// is listed once.
    pub fn common_values(&self, type_number: usize, predicate: u32) -> Vec<CommonValue<'_>> {
        let values = self.statistics.values;
        let counted = commonest_first(values.of_property(type_number, predicate));
        let counted = counted.map(|(value, instances)| CommonValue {
            text: values.texts.get(value),
            display_name: values.texts.display_name(self.display_names, value),
            instances,
        });
        let hubs = commonest_first(self.hubs.of(type_number, predicate));
        let hubs = hubs.filter_map(|(node, instances)| {
            let InstanceName::Iri(iri) = self.node_names.get(node) else { return None };
            let display_name = self.display_names.iri(iri);
            Some(CommonValue { text: ObjectText::Iri(iri), display_name, instances })
        });
        let mut common: Vec<CommonValue<'_>> = counted.take(MAX_COMMON_VALUES).collect();
        for hub in hubs.take(MAX_COMMON_VALUES) {
            if common.iter().all(|value| value.text != hub.text) {
                common.push(hub);
            }
        }
        common.sort_by_key(|value| Reverse(value.instances));
        common.truncate(MAX_COMMON_VALUES);
        common
    }
}

/// Keeps the values that several instances have, and sorts them by that number, the highest first.
fn commonest_first<T: Ord + Copy>(
    counts: impl Iterator<Item = (T, u64)>,
) -> impl Iterator<Item = (T, u64)> {
    let mut shared: Vec<_> = counts.filter(|&(_, instances)| instances > 1).collect();
    shared.sort_unstable_by_key(|&(value, instances)| (Reverse(instances), value));
    shared.into_iter()
}
