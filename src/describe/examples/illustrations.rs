//! What only a look at the instances and their links tells about the types.

use super::cardinalities::Cardinalities;
use super::examples::{self, Population};
use super::hubs::Hubs;
use super::targets::Targets;
use super::{Census, TypeSets, ValueCensus, Words};
use crate::error::Result;
use crate::ingest::{Dataset, InstanceName, InstanceNames, InstanceTable, NodeTable, ObjectText};
use crate::job::Job;
use crate::select::Types;
use crate::store::Rows;

const MOST_VALUES: usize = 5;

/// What the shapes need.
pub(crate) struct Details<'a> {
    pub targets: Targets<'a>,
    pub cardinalities: Cardinalities,
    pub values: &'a ValueCensus,
    types: &'a Types,
    sets: &'a TypeSets,
    nodes: NodeTable,
}

/// What people want to see beside.
pub(crate) struct Illustrations<'a> {
    details: &'a Details<'a>,
    words: &'a Words<'a>,
    examples: Rows<u64>,
    hubs: Hubs,
    names: InstanceNames,
}

/// One of the commonest values of a property.
pub(crate) struct CommonValue<'a> {
    pub text: ObjectText<'a>,
    pub word: String,
    pub instances: u64,
}

impl<'a> Details<'a> {
    /// The ranges of properties need the `table`, to know which instances can be given their types.
    pub fn new(
        job: &Job<'_>,
        (dataset, table): (&Dataset, Option<&InstanceTable<'_>>),
        (types, sets): (&'a Types, &'a TypeSets),
        values: &'a ValueCensus,
    ) -> Result<Self> {
        let nodes = NodeTable::open(&job.store, dataset)?;
        let cardinalities =
            Cardinalities::count(job, dataset, nodes.starts(), (sets, types.list.len()))?;
        Ok(Self {
            targets: Targets::count(job, (dataset, table), types, sets)?,
            cardinalities,
            values,
            types,
            sets,
            nodes,
        })
    }
}

impl<'a> Illustrations<'a> {
    pub fn new(
        job: &Job<'_>,
        (dataset, table): (&Dataset, &InstanceTable<'_>),
        details: &'a Details<'a>,
        census: &Census<'_>,
        words: &'a Words<'a>,
    ) -> Result<Self> {
        let Details { types, sets, nodes, values, .. } = details;
        let examples =
            examples::choose(job, &Population { dataset, table, nodes, types, sets, census })?;
        let hubs = Hubs::count(job, (dataset, nodes), (types, sets), values)?;
        let wanted = examples.view().values().iter().copied().chain(hubs.of(&[]).map(|own| own.0));
        Ok(Self {
            names: InstanceNames::new(&job.store, table, wanted)?,
            details,
            words,
            examples,
            hubs,
        })
    }

    /// A type's most typical instances, with their labels.
    pub fn examples(
        &self,
        number: usize,
    ) -> impl Iterator<Item = (InstanceName<'_>, Option<&str>)> {
        self.examples.view().row(number).iter().map(|&node| match self.names.get(node) {
            InstanceName::Iri(iri) => (InstanceName::Iri(iri), self.words.labels.of(iri)),
            blank => (blank, self.details.nodes.label(node).map(|own| own.text)),
        })
    }

    /// The values of a property that most of a type's instances share, from the commonest down.
    pub fn common_values(&self, number: usize, predicate: u32) -> Vec<CommonValue<'_>> {
        fn commonest<T: Ord + Copy>(
            all: impl Iterator<Item = (T, u64)>,
        ) -> impl Iterator<Item = (T, u64)> {
            let mut shared: Vec<_> = all.filter(|own| own.1 > 1).collect();
            shared.sort_unstable_by_key(|&(value, instances)| (!instances, value));
            shared.into_iter()
        }
        let (values, words) = (self.details.values, self.words);
        let few = commonest(values.of(number, predicate)).map(|(value, instances)| CommonValue {
            text: values.texts.get(value),
            word: values.texts.word(words, value),
            instances,
        });
        let hubs =
            commonest(self.hubs.of(&[number as u32, predicate])).filter_map(|(node, instances)| {
                let InstanceName::Iri(iri) = self.names.get(node) else { return None };
                Some(CommonValue { text: ObjectText::Iri(iri), word: words.iri(iri), instances })
            });
        let mut common: Vec<CommonValue<'_>> = few.take(MOST_VALUES).collect();
        for hub in hubs.take(MOST_VALUES) {
            if common.iter().all(|value| value.text != hub.text) {
                common.push(hub);
            }
        }
        common.sort_by_key(|value| std::cmp::Reverse(value.instances));
        common.truncate(MOST_VALUES);
        common
    }
}
