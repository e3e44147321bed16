//! Counts, for each of some groups of instances, how many have each property, kind of value and
//! stated class.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::ingest::{Dataset, Entry, Role, Vocabulary};
use crate::matrix::Sums;
use crate::select::Types;
use crate::store::{Rows, Store};

/// What is counted for an item. The last two are counted for its whole property, and stored with
/// the property's first item.
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct Counts {
    item: u64,
    property: u64,
    repeated: u64,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.item += other.item;
        self.property += other.property;
        self.repeated += other.repeated;
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Line {
    /// One past the last item stands for having any class.
    item: u64,
    counts: Counts,
}

pub(crate) struct Census<'a> {
    vocabulary: &'a Vocabulary,
    rows: Rows<Line>,
}

/// A property within a group.
pub(crate) struct Property<'a> {
    pub term: u32,
    pub iri: &'a str,
    pub incoming: bool,
    pub instances: u64,
    /// The instances that have it in more than one statement.
    pub repeated: u64,
    /// The kinds of value, with the instances that have each.
    pub values: Vec<(Role, u64)>,
}

impl<'a> Census<'a> {
    /// Takes the census of `count` groups. `groups` lists those of a profile.
    pub fn new<I: Iterator<Item = u32> + Clone>(
        store: &Store,
        dataset: &'a Dataset,
        count: usize,
        groups: impl Fn(usize) -> I,
    ) -> Result<Self> {
        let (vocabulary, profiles) = (dataset.vocabulary(), &dataset.profiles);
        let items = &vocabulary.items[..];
        let pairs = (0..profiles.len())
            .flat_map(|at| groups(at).map(move |group| (group as usize, at as u32)));
        let by_group = Rows::group(store, count, pairs)?;
        let mut leaders: Vec<u32> = (0..items.len() as u32).collect();
        for at in (1..items.len())
            .filter(|&at| items[at].role.is_outgoing() && items[at].term == items[at - 1].term)
        {
            leaders[at] = leaders[at - 1];
        }
        let rows = Rows::build(
            store,
            count,
            1,
            || Sums::new(items.len() + 1),
            |sums, group, out| {
                for &profile in by_group.view().row(group) {
                    let (entries, count) =
                        (profiles.rows().row(profile as usize), profiles.counts[profile as usize]);
                    let leader = |entry: u32| leaders[Entry(entry).item()];
                    for same in entries.chunk_by(|&a, &b| leader(a) == leader(b)) {
                        let repeated =
                            if same.len() > 1 || Entry(same[0]).is_repeated() { count } else { 0 };
                        sums.add(leader(same[0]), Counts { item: 0, property: count, repeated });
                        same.iter().for_each(|&entry| {
                            sums.add(
                                Entry(entry).item() as u32,
                                Counts { item: count, ..Counts::default() },
                            )
                        });
                    }
                    if vocabulary.classes(entries).next().is_some() {
                        sums.add(items.len() as u32, Counts { item: count, ..Counts::default() });
                    }
                }
                out.extend(
                    sums.drain_sorted().map(|(item, counts)| Line { item: item.into(), counts }),
                );
            },
        )?;
        Ok(Self { vocabulary, rows })
    }

    /// The census of the discovered types.
    pub fn of_types(store: &Store, dataset: &'a Dataset, types: &Types) -> Result<Self> {
        Self::new(store, dataset, types.list.len(), |profile| types.numbers(profile))
    }

    /// The census of all instances as one group.
    pub fn of_all(store: &Store, dataset: &'a Dataset) -> Result<Self> {
        Self::new(store, dataset, 1, |_| std::iter::once(0))
    }

    fn lines(&self, group: usize) -> impl Iterator<Item = (u32, Role, Counts)> {
        self.rows.view().row(group).iter().filter_map(|line| {
            self.vocabulary
                .items
                .get(line.item as usize)
                .map(|item| (item.term, item.role, line.counts))
        })
    }

    /// A group's properties: outgoing, then incoming, each by IRI.
    pub fn properties(&self, group: usize) -> Vec<Property<'a>> {
        let mut properties: Vec<Property<'a>> = Vec::new();
        for (term, role, counts) in
            self.lines(group).take_while(|&(_, role, _)| role <= Role::Incoming)
        {
            if counts.property > 0 {
                let (iri, incoming) = (self.vocabulary.term(term), role == Role::Incoming);
                let (instances, repeated) = (counts.property, counts.repeated);
                properties.push(Property {
                    term,
                    iri,
                    incoming,
                    instances,
                    repeated,
                    values: Vec::new(),
                });
            }
            if let Some(property) =
                properties.last_mut().filter(|_| counts.item > 0 && role.is_outgoing())
            {
                property.values.push((role, counts.item));
            }
        }
        properties
    }

    /// A group's stated classes by IRI, with the instances that have each.
    pub fn classes(&self, group: usize) -> impl Iterator<Item = (u32, u64)> {
        self.lines(group)
            .filter(|&(_, role, _)| role == Role::Class)
            .map(|(term, _, counts)| (term, counts.item))
    }

    /// How many of a group's instances have a stated class.
    pub fn classified(&self, group: usize) -> u64 {
        let last = self.rows.view().row(group).last();
        last.filter(|line| line.item as usize == self.vocabulary.items.len())
            .map_or(0, |line| line.counts.item)
    }
}

impl Property<'_> {
    /// What people would call it: `name`, or `is author of` for an incoming one.
    pub fn short_name(&self) -> String {
        crate::rdf::property_name(self.iri, self.incoming)
    }

    /// Finds the same property in another group's list.
    pub fn find_in<'l, 'v>(&self, list: &'l [Property<'v>]) -> Option<&'l Property<'v>> {
        let at = list
            .binary_search_by_key(&(self.incoming, self.iri), |other| (other.incoming, other.iri));
        at.ok().map(|at| &list[at])
    }
}
