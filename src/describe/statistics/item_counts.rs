//! Counts, for each of some groups of instances, how many have each property, kind of value and
//! stated class.

use bytemuck::{Pod, Zeroable};

use super::TypeSets;
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{Dataset, Item, ProfileEntry, Role, Vocabulary};
use crate::matrix::{SparseSums, Total, totals};
use crate::store::{Rows, RowsRef, Store};

/// What is counted for an item. The last two are counted for its whole property, and stored with
/// the property's first item.
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct PropertyCounts {
    item: u64,
    property: u64,
    repeated: u64,
}

impl std::ops::AddAssign for PropertyCounts {
    fn add_assign(&mut self, other: Self) {
        self.item += other.item;
        self.property += other.property;
        self.repeated += other.repeated;
    }
}

/// Its key is an item. One past the last stands for having any class.
type Line = Total<PropertyCounts>;

pub(crate) struct Census<'a> {
    vocabulary: &'a Vocabulary,
    rows: Rows<Line>,
}

/// A property within a group.
#[derive(Clone, Copy)]
pub(crate) struct Property<'a> {
    pub term: u32,
    pub iri: &'a str,
    pub incoming: bool,
    pub instances: u64,
    /// The instances that have several values of it.
    pub repeated: u64,
    items: &'a [Item],
    lines: &'a [Line],
}

impl<'a> Census<'a> {
    /// Takes the census of `count` groups. `groups` lists those of a profile.
    pub fn new<I: Iterator<Item = u32>>(
        store: &Store,
        dataset: &'a Dataset,
        count: usize,
        groups: impl Fn(ProfileId) -> I + Sync,
    ) -> Result<Self> {
        let by_group = Rows::group(store, count, dataset.profiles.len(), |profile| {
            groups(ProfileId::at(profile)).map(move |group| (group as usize, profile as u32))
        })?;
        Self::of_profiles(store, dataset, by_group.view())
    }

    /// Takes the census of each row of profiles.
    fn of_profiles(
        store: &Store,
        dataset: &'a Dataset,
        by_group: RowsRef<'_, u32>,
    ) -> Result<Self> {
        let vocabulary = dataset.vocabulary();
        let profiles = &dataset.profiles;
        let items = &vocabulary.items[..];
        let mut leaders: Vec<u32> = (0..items.len() as u32).collect();
        for at in (1..items.len())
            .filter(|&at| items[at].role.is_outgoing() && items[at].term == items[at - 1].term)
        {
            leaders[at] = leaders[at - 1];
        }
        let first_class = items.partition_point(|item| item.role != Role::Class);
        let add = |profile: usize, sums: &mut SparseSums<PropertyCounts>| {
            let profile = ProfileId::at(profile);
            let (entries, count) = (profiles.entries(profile), profiles.count(profile));
            let once = PropertyCounts { item: count, ..PropertyCounts::default() };
            let leader = |entry: u32| leaders[ProfileEntry(entry).item()];
            for same in entries.chunk_by(|&a, &b| leader(a) == leader(b)) {
                let repeated =
                    if same.len() > 1 || ProfileEntry(same[0]).is_repeated() { count } else { 0 };
                sums.add(leader(same[0]), PropertyCounts { item: 0, property: count, repeated });
                same.iter().for_each(|&entry| sums.add(ProfileEntry(entry).item() as u32, once));
            }
            if entries.last().is_some_and(|&entry| ProfileEntry(entry).item() >= first_class) {
                sums.add(items.len() as u32, once);
            }
        };
        Ok(Self { vocabulary, rows: totals(store, by_group, items.len() + 1, add)? })
    }

    /// The census of the types, and that of all instances as one group.
    pub fn of_types_and_all(
        store: &Store,
        dataset: &'a Dataset,
        sets: &TypeSets,
    ) -> Result<[Self; 2]> {
        let by_set = Self::of_profiles(store, dataset, sets.profiles.view())?;
        let all_sets = Rows::group(store, 1, sets.len(), |set| [(0, set as u32)])?;
        Ok([by_set.merged(store, sets.by_type.view())?, by_set.merged(store, all_sets.view())?])
    }

    /// The census of each row of groups, which must have no instance in common.
    fn merged(&self, store: &Store, groups: RowsRef<'_, u32>) -> Result<Self> {
        let add = |group: usize, sums: &mut SparseSums<PropertyCounts>| {
            self.rows.view().row(group).iter().for_each(|line| sums.add(line.key, line.sum));
        };
        let rows = totals(store, groups, self.vocabulary.items.len() + 1, add)?;
        Ok(Self { vocabulary: self.vocabulary, rows })
    }

    /// The census of all instances as one group.
    pub fn of_all(store: &Store, dataset: &'a Dataset) -> Result<Self> {
        Self::new(store, dataset, 1, |_| std::iter::once(0))
    }

    /// A group's lines up to and with the role `last`, and those after.
    fn split(&self, group: usize, last: Role) -> (&[Line], &[Line]) {
        let (lines, items) = (self.rows.view().row(group), &self.vocabulary.items);
        let within = |line: &Line| items.get(line.key as usize).is_some_and(|own| own.role <= last);
        lines.split_at(lines.partition_point(within))
    }

    fn property<'s>(&'s self, lines: &'s [Line]) -> Property<'s> {
        let (items, PropertyCounts { property, repeated, .. }) =
            (&self.vocabulary.items, lines[0].sum);
        let Item { term, role, .. } = items[lines[0].key as usize];
        let (iri, incoming) = (self.vocabulary.term(term), role == Role::Incoming);
        Property { term, iri, incoming, instances: property, repeated, items, lines }
    }

    /// A group's properties: outgoing, then incoming, each by IRI.
    pub fn properties(&self, group: usize) -> impl Iterator<Item = Property<'_>> + Clone {
        let (lines, _) = self.split(group, Role::Incoming);
        lines.chunk_by(|_, next| next.sum.property == 0).map(|lines| self.property(lines))
    }

    /// The `most` commonest of those, from the commonest down.
    pub fn commonest_properties(
        &self,
        group: usize,
        most: usize,
    ) -> impl Iterator<Item = Property<'_>> {
        let (lines, _) = self.split(group, Role::Incoming);
        commonest(lines, most, |counts| counts.property).map(move |at| {
            let kinds = lines[at + 1..].iter().take_while(|line| line.sum.property == 0).count();
            self.property(&lines[at..=at + kinds])
        })
    }

    /// The items that a group has, each with the instances that have it.
    pub(super) fn items(&self, group: usize) -> impl Iterator<Item = (u32, u64)> {
        let (lines, _) = self.split(group, Role::Class);
        lines.iter().map(|line| (line.key, line.sum.item)).filter(|&(_, instances)| instances > 0)
    }

    /// How many of a group's instances have a property of another group.
    pub fn holders(&self, group: usize, property: &Property<'_>) -> u64 {
        let (lines, leader) = (self.rows.view().row(group), property.lines[0].key);
        lines.binary_search_by_key(&leader, |line| line.key).map_or(0, |at| lines[at].sum.property)
    }

    /// A group's stated classes by IRI, with the instances that have each.
    pub fn classes(&self, group: usize) -> impl Iterator<Item = (u32, u64)> + Clone {
        let (_, lines) = self.split(group, Role::Namespace(u8::MAX));
        let item = |line: &Line| self.vocabulary.items.get(line.key as usize);
        lines.iter().filter_map(move |line| Some((item(line)?.term, line.sum.item)))
    }

    /// The `most` commonest of those, from the commonest down.
    pub fn commonest_classes(&self, group: usize, most: usize) -> impl Iterator<Item = (u32, u64)> {
        let (_, lines) = self.split(group, Role::Namespace(u8::MAX));
        let lines = &lines[..lines.len().saturating_sub(1)];
        commonest(lines, most, |counts| counts.item)
            .map(|at| (self.vocabulary.items[lines[at].key as usize].term, lines[at].sum.item))
    }

    /// How many of a group's instances have an IRI. The job must have kept the attributes.
    pub fn named(&self, group: usize) -> u64 {
        let (before, upto) =
            (self.split(group, Role::Incoming).0, self.split(group, Role::Namespace(u8::MAX)).0);
        upto[before.len()..].iter().map(|line| line.sum.item).sum()
    }

    /// How many of a group's instances have a stated class.
    pub fn classified(&self, group: usize) -> u64 {
        self.split(group, Role::Class).1.first().map_or(0, |line| line.sum.item)
    }
}

/// The places of the `most` lines with the highest `count` above 0, in that order.
fn commonest(
    lines: &[Line],
    most: usize,
    count: fn(PropertyCounts) -> u64,
) -> impl Iterator<Item = usize> {
    let count = |at: u32| count(lines[at as usize].sum);
    let mut order: Vec<u32> = (0..lines.len() as u32).filter(|&at| count(at) > 0).collect();
    order.sort_unstable_by_key(|&at| (!count(at), at));
    order.into_iter().take(most).map(|at| at as usize)
}

impl<'a> Property<'a> {
    /// The kinds of value, with the instances that have each.
    pub fn values(&self) -> impl Iterator<Item = (Role, u64)> + Clone + use<'a> {
        let (items, lines) = (self.items, self.lines);
        let kinds = lines.iter().map(move |line| (items[line.key as usize].role, line.sum.item));
        kinds.filter(|&(role, instances)| instances > 0 && role.is_outgoing())
    }
}
