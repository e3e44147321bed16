//! Counts how many instances of a group have each property, kind of value and stated class. A group
//! is any set of instances, usually a type.
//!
//! An *item* is a term with a role, such as "`name` with a string", "`name` with an IRI", "object
//! of `author`" or "stated to be a `Person`". A *profile* is a distinct set of items, and knows how
//! many instances have it. So the counts are sums of sparse vectors over profiles, and no instance
//! is read.
//!
//! Items are numbered in this order: outgoing properties, incoming properties, the item for having
//! an IRI, and classes. The items of one outgoing property, one for each kind of value, are
//! adjacent.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{Dataset, Item, ProfileEntry, Role, Vocabulary};
use crate::matrix::{SparseSums, Total, totals};
use crate::store::{Rows, RowsRef, Store};

/// The only group of counts that were taken over all instances.
pub(crate) const WHOLE_DATASET: usize = 0;

/// The last role before the classes.
const BEFORE_CLASSES: Role = Role::Namespace(u8::MAX);

/// The numbers of instances that are stored under one item. The last two are about its whole
/// property. They are stored under the property's first item, and are 0 under its other items.
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct Holders {
    of_item: u64,
    of_property: u64,
    of_several_values: u64,
}

impl std::ops::AddAssign for Holders {
    fn add_assign(&mut self, addend: Self) {
        self.of_item += addend.of_item;
        self.of_property += addend.of_property;
        self.of_several_values += addend.of_several_values;
    }
}

/// An item's number as `key`, and its holders as `sum`. The key after the last item counts the
/// instances that have any class.
type ItemTotal = Total<Holders>;

/// The counts of items in each of some groups of instances.
pub(crate) struct ItemCounts<'a> {
    vocabulary: &'a Vocabulary,
    /// For each group, the totals that are not zero, in the order of the items.
    groups: Rows<ItemTotal>,
}

/// The counts of one property within one group.
#[derive(Clone, Copy)]
pub(crate) struct PropertyStatistics<'a> {
    pub term: u32,
    pub iri: &'a str,
    pub incoming: bool,
    /// The instances that have the property.
    pub instances: u64,
    /// The instances that have several values of it.
    pub repeated: u64,
    /// All items of the vocabulary.
    items: &'a [Item],
    /// The totals of the property's items.
    totals: &'a [ItemTotal],
}

impl<'a> PropertyStatistics<'a> {
    /// The kinds of value (IRI, blank node, each datatype), with the instances that have each.
    pub fn value_kinds(&self) -> impl Iterator<Item = (Role, u64)> + Clone + use<'a> {
        let items = self.items;
        let kinds = self
            .totals
            .iter()
            .map(move |total| (items[total.key as usize].role, total.sum.of_item));
        kinds.filter(|&(role, instances)| instances > 0 && role.is_outgoing())
    }
}

impl<'a> ItemCounts<'a> {
    /// Counts `group_count` groups. `groups_of` lists the groups that a profile belongs to.
    pub fn new<I: Iterator<Item = u32>>(
        store: &Store,
        dataset: &'a Dataset,
        group_count: usize,
        groups_of: impl Fn(ProfileId) -> I + Sync,
    ) -> Result<Self> {
        let profile_groups = Rows::group(store, group_count, dataset.profiles.len(), |profile| {
            groups_of(ProfileId::at(profile)).map(move |group| (group as usize, profile as u32))
        })?;
        Self::of_profile_groups(store, dataset, profile_groups.view())
    }

    /// Counts all instances, as the group [`WHOLE_DATASET`].
    pub fn of_whole_dataset(store: &Store, dataset: &'a Dataset) -> Result<Self> {
        Self::new(store, dataset, 1, |_| std::iter::once(WHOLE_DATASET as u32))
    }

    /// Counts one group for each row of profile numbers.
    pub(super) fn of_profile_groups(
        store: &Store,
        dataset: &'a Dataset,
        profile_groups: RowsRef<'_, u32>,
    ) -> Result<Self> {
        let vocabulary = dataset.vocabulary();
        let profiles = &dataset.profiles;
        let items = &vocabulary.items[..];
        let first_items = first_item_of_each_property(items);
        let first_class = items.partition_point(|item| item.role != Role::Class);
        let any_class = items.len() as u32;
        let add_profile = |profile: usize, sums: &mut SparseSums<Holders>| {
            let profile = ProfileId::at(profile);
            let entries = profiles.entries(profile);
            let instances = profiles.count(profile);
            let item_holders = Holders { of_item: instances, ..Holders::default() };
            let first_item = |entry: u32| first_items[ProfileEntry(entry).item()];
            for kinds in entries.chunk_by(|&left, &right| first_item(left) == first_item(right)) {
                let has_several = kinds.len() > 1 || ProfileEntry(kinds[0]).is_repeated();
                let of_several_values = if has_several { instances } else { 0 };
                let holders = Holders { of_item: 0, of_property: instances, of_several_values };
                sums.add(first_item(kinds[0]), holders);
                for &entry in kinds {
                    sums.add(ProfileEntry(entry).item() as u32, item_holders);
                }
            }
            if entries.last().is_some_and(|&entry| ProfileEntry(entry).item() >= first_class) {
                sums.add(any_class, item_holders);
            }
        };
        let groups = totals(store, profile_groups, items.len() + 1, add_profile)?;
        Ok(Self { vocabulary, groups })
    }

    /// Makes one group of each row of group numbers. The groups of a row must share no instance.
    pub(super) fn merged(&self, store: &Store, unions: RowsRef<'_, u32>) -> Result<Self> {
        let add_group = |group: usize, sums: &mut SparseSums<Holders>| {
            for total in self.groups.view().row(group) {
                sums.add(total.key, total.sum);
            }
        };
        let groups = totals(store, unions, self.vocabulary.items.len() + 1, add_group)?;
        Ok(Self { vocabulary: self.vocabulary, groups })
    }

    /// Merges the groups that pass `filter` into the group [`WHOLE_DATASET`]. They must share no
    /// instance.
    pub(super) fn merged_into_one(
        &self,
        store: &Store,
        filter: impl Fn(u32) -> bool + Sync,
    ) -> Result<Self> {
        let group_count = self.groups.view().len();
        let union = Rows::group(store, 1, group_count, |group| {
            filter(group as u32).then_some((WHOLE_DATASET, group as u32))
        })?;
        self.merged(store, union.view())
    }

    /// Splits a group's totals into those whose role is at most `last_role`, and the later ones.
    fn split_after(&self, group: usize, last_role: Role) -> (&[ItemTotal], &[ItemTotal]) {
        let totals = self.groups.view().row(group);
        let items = &self.vocabulary.items;
        totals.split_at(totals.partition_point(|total| {
            items.get(total.key as usize).is_some_and(|item| item.role <= last_role)
        }))
    }

    /// `totals` are those of the items of one property.
    fn property<'s>(&'s self, totals: &'s [ItemTotal]) -> PropertyStatistics<'s> {
        let items = &self.vocabulary.items;
        let first = &totals[0];
        let Item { term, role, .. } = items[first.key as usize];
        PropertyStatistics {
            term,
            iri: self.vocabulary.term(term),
            incoming: role == Role::Incoming,
            instances: first.sum.of_property,
            repeated: first.sum.of_several_values,
            items,
            totals,
        }
    }

    /// A group's properties: the outgoing ones and then the incoming ones, each sorted by IRI.
    pub fn properties(&self, group: usize) -> impl Iterator<Item = PropertyStatistics<'_>> + Clone {
        let (totals, _) = self.split_after(group, Role::Incoming);
        totals.chunk_by(|_, next| continues_property(next)).map(|totals| self.property(totals))
    }

    /// Up to `limit` of a group's properties, the commonest first.
    pub fn commonest_properties(
        &self,
        group: usize,
        limit: usize,
    ) -> impl Iterator<Item = PropertyStatistics<'_>> {
        let (totals, _) = self.split_after(group, Role::Incoming);
        top_positions(totals, limit, |holders| holders.of_property).map(move |first| {
            let further = totals[first + 1..].iter().take_while(|total| continues_property(total));
            self.property(&totals[first..=first + further.count()])
        })
    }

    /// The numbers of the items that occur in a group, with the instances that have each.
    pub fn items(&self, group: usize) -> impl Iterator<Item = (u32, u64)> {
        let (totals, _) = self.split_after(group, Role::Class);
        let counts = totals.iter().map(|total| (total.key, total.sum.of_item));
        counts.filter(|&(_, instances)| instances > 0)
    }

    /// How many of a group's instances have a property, which may come from another group.
    pub fn holders(&self, group: usize, property: &PropertyStatistics<'_>) -> u64 {
        let totals = self.groups.view().row(group);
        let first_item = property.totals[0].key;
        let position = totals.binary_search_by_key(&first_item, |total| total.key);
        position.map_or(0, |position| totals[position].sum.of_property)
    }

    /// The terms of a group's stated classes, sorted by IRI, with the instances that have each.
    pub fn classes(&self, group: usize) -> impl Iterator<Item = (u32, u64)> + Clone {
        let (_, totals) = self.split_after(group, BEFORE_CLASSES);
        totals.iter().filter_map(move |total| {
            let class = self.vocabulary.items.get(total.key as usize)?;
            Some((class.term, total.sum.of_item))
        })
    }

    /// Up to `limit` of [`Self::classes`], the commonest first.
    pub fn commonest_classes(
        &self,
        group: usize,
        limit: usize,
    ) -> impl Iterator<Item = (u32, u64)> {
        let (_, totals) = self.split_after(group, BEFORE_CLASSES);
        // The last total is that of having any class.
        let totals = &totals[..totals.len().saturating_sub(1)];
        top_positions(totals, limit, |holders| holders.of_item).map(|position| {
            let total = &totals[position];
            (self.vocabulary.items[total.key as usize].term, total.sum.of_item)
        })
    }

    /// How many of a group's instances are IRIs, and not blank nodes. The job must have been
    /// ingested with [`Needs::attributes`](crate::ingest::Needs::attributes).
    pub fn instances_with_iri(&self, group: usize) -> u64 {
        let (properties, _) = self.split_after(group, Role::Incoming);
        let (before_classes, _) = self.split_after(group, BEFORE_CLASSES);
        before_classes[properties.len()..].iter().map(|total| total.sum.of_item).sum()
    }

    /// How many of a group's instances have a stated class.
    pub fn classified(&self, group: usize) -> u64 {
        let (_, any_class) = self.split_after(group, Role::Class);
        any_class.first().map_or(0, |total| total.sum.of_item)
    }
}

/// For each item of an outgoing property, that property's first item. Other items map to
/// themselves.
fn first_item_of_each_property(items: &[Item]) -> Vec<u32> {
    let mut first_items: Vec<u32> = (0..items.len() as u32).collect();
    for index in 1..items.len() {
        if items[index].role.is_outgoing() && items[index].term == items[index - 1].term {
            first_items[index] = first_items[index - 1];
        }
    }
    first_items
}

/// Whether a total belongs to the same property as the one before it.
fn continues_property(total: &ItemTotal) -> bool {
    total.sum.of_property == 0
}

/// The positions of the `limit` totals with the highest `count` above 0, the highest first.
fn top_positions(
    totals: &[ItemTotal],
    limit: usize,
    count: fn(Holders) -> u64,
) -> impl Iterator<Item = usize> {
    let count_at = |position: u32| count(totals[position as usize].sum);
    let mut positions: Vec<u32> =
        (0..totals.len() as u32).filter(|&position| count_at(position) > 0).collect();
    positions.sort_unstable_by_key(|&position| (Reverse(count_at(position)), position));
    positions.into_iter().take(limit).map(|position| position as usize)
}
