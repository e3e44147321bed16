//! Counts the instances of each type by the *combination* of values that they have for a property.
//!
//! A tolerance is a share of instances, and totals by value cannot tell that: a hundred wrong links
//! may belong to one instance or to a hundred. So each instance adds one key for each property and
//! [`Aspect`], and the exceptions to any constraint are then a sum over those keys.

use crate::describe::{TypedDataset, ValueStatistics};
use crate::error::Result;
use crate::ingest::{HeldProperties, HeldProperty, ProfileEntry, Role};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Counted, Tally};

use super::model::MAX_LISTED_VALUES;

/// What a combination is made of.
#[derive(Clone, Copy)]
pub(super) enum Aspect {
    /// The items of the vocabulary, each of which is a kind of value. A predicate that has only one
    /// kind in the whole dump is not counted.
    Kinds,
    /// The type set of each link target, or one of the constants below.
    Targets,
    /// The two halves of each value's hash. The combination is empty if the instance has a value
    /// that is no attribute, or too many values for a list.
    Values,
}

// These stand in place of a type set. They are beyond the last set, and so have no types.
pub(super) const UNDESCRIBED: u32 = u32::MAX;
pub(super) const LITERAL: u32 = u32::MAX - 1;
/// This is used only with discovered types, which a blank node cannot be given.
pub(super) const BLANK_NODE: u32 = u32::MAX - 2;

/// The words of a key before the combination: the group, the predicate and the aspect.
const PREFIX_WORDS: usize = 3;

/// There is a group for each type, and one for all instances after the last type. That last group
/// has no [`Aspect::Values`].
pub(super) struct Distributions {
    counted: Counted,
}

/// Which aspects are worth counting for a predicate.
#[derive(Clone, Copy, Default)]
struct WantedAspects {
    kinds: bool,
    targets: bool,
    values: bool,
}

/// One thread's state.
struct Counter<'a> {
    typed: &'a TypedDataset<'a>,
    tally: Tally,
    key: Vec<u32>,
    /// The types of the current instance that are large enough to be counted.
    groups: Vec<u32>,
}

impl Distributions {
    /// Counts the types that have at least `min_type_size` instances.
    pub fn count(
        job: &Job<'_>,
        typed: &TypedDataset<'_>,
        values: &ValueStatistics,
        min_type_size: u64,
    ) -> Result<Self> {
        let vocabulary = typed.dataset.vocabulary();
        let wanted: Vec<WantedAspects> = (0..vocabulary.terms.len() as u32)
            .map(|predicate| {
                let items = vocabulary.outgoing_items(predicate);
                WantedAspects {
                    kinds: items.len() > 1,
                    targets: items.iter().any(|item| matches!(item.role, Role::Iri | Role::Blank)),
                    values: !items.is_empty()
                        && values.of_property(typed.type_count(), predicate).next().is_some(),
                }
            })
            .collect();
        let held = HeldProperties::open(&job.store, typed.dataset)?;
        let budget = job.limits.per_thread() / 2;
        let new_counter = || Counter {
            typed,
            tally: Tally::new(&job.store, budget),
            key: Vec::new(),
            groups: Vec::new(),
        };
        let is_large =
            |&&number: &&u32| typed.types.list[number as usize].instances >= min_type_size;
        let counters = parallel::fold(held.shards(), new_counter, |counter, shard| {
            held.visit_shard(shard, &typed.type_sets.of_nodes, |node, properties| {
                counter.groups.clear();
                counter.groups.extend(typed.types_of_node(node).iter().filter(is_large));
                for &property in properties.iter().take_while(|property| !property.incoming) {
                    counter.add(property, wanted[property.predicate as usize])?;
                }
                Ok(())
            })
        })?;
        let tallies = counters.into_iter().map(|counter| counter.tally).collect();
        Ok(Self { counted: Tally::merge(&job.store, tallies, budget)? })
    }

    /// Each combination that occurs in a group, with its number of instances.
    pub fn of(
        &self,
        group: usize,
        predicate: u32,
        aspect: Aspect,
    ) -> impl Iterator<Item = (&[u32], u64)> + Clone {
        let keys = self.counted.keys.view();
        let start = self.first_key_from([group as u32, predicate, aspect as u32]);
        let end = self.first_key_from([group as u32, predicate, aspect as u32 + 1]);
        (start..end)
            .map(move |index| (&keys.row(index)[PREFIX_WORDS..], self.counted.counts[index]))
    }

    /// The index of the first key that is not below `prefix`, by binary search.
    fn first_key_from(&self, prefix: [u32; PREFIX_WORDS]) -> usize {
        let keys = self.counted.keys.view();
        let mut range = 0..keys.len();
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            if keys.row(middle) < &prefix[..] {
                range.start = middle + 1;
            } else {
                range.end = middle;
            }
        }
        range.start
    }
}

impl Counter<'_> {
    fn add(&mut self, property: HeldProperty<'_>, wanted: WantedAspects) -> Result<()> {
        if wanted.kinds {
            self.start_key(property, Aspect::Kinds);
            self.key
                .extend(property.entries.iter().map(|&entry| ProfileEntry(entry).item() as u32));
            self.count_in_types()?;
            self.count_in_all_instances()?;
        }
        if wanted.targets {
            self.start_key(property, Aspect::Targets);
            self.push_targets(property);
            self.count_in_types()?;
            self.count_in_all_instances()?;
        }
        if wanted.values {
            self.start_key(property, Aspect::Values);
            let count = property.attributes.len();
            if count as u64 == property.value_count && count <= MAX_LISTED_VALUES {
                for value in property.attributes {
                    self.key.extend([(value.hash() >> 32) as u32, value.hash() as u32]);
                }
            }
            self.count_in_types()?;
        }
        Ok(())
    }

    fn start_key(&mut self, property: HeldProperty<'_>, aspect: Aspect) {
        self.key.clear();
        self.key.extend([0, property.predicate, aspect as u32]);
    }

    /// Appends the distinct type sets of the link targets, in ascending order.
    fn push_targets(&mut self, property: HeldProperty<'_>) {
        let mut roles = property.roles(self.typed.dataset.vocabulary());
        let mut insert = |element: u32| {
            if let Err(index) = self.key[PREFIX_WORDS..].binary_search(&element) {
                self.key.insert(PREFIX_WORDS + index, element);
            }
        };
        let are_links_untypable =
            !self.typed.types.are_stated && !roles.clone().any(|role| role == Role::Iri);
        for link in property.links {
            let type_set = self.typed.type_sets.of_nodes.get(link.end() as usize);
            insert(if are_links_untypable {
                BLANK_NODE
            } else {
                *type_set.unwrap_or(&UNDESCRIBED)
            });
        }
        if roles.clone().any(Role::is_literal) {
            insert(LITERAL);
        }
        if roles.any(|role| role == Role::Triple) {
            insert(UNDESCRIBED);
        }
    }

    fn count_in_all_instances(&mut self) -> Result<()> {
        self.key[0] = self.typed.type_count() as u32;
        self.tally.add(&self.key, 1)
    }

    fn count_in_types(&mut self) -> Result<()> {
        for &group in &self.groups {
            self.key[0] = group;
            self.tally.add(&self.key, 1)?;
        }
        Ok(())
    }
}
