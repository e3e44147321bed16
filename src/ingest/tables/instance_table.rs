//! The instances in the order of their first appearance, with their names and profiles.

use std::ops::Range;

use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::Dataset;
use crate::ingest::runs::segments::{self as run, NameKind, StoredBlock};
use crate::ingest::shards::shard::{Shard, ShardOffsets};
use crate::rdf;
use crate::runtime::parallel;
use crate::store::{PieceReader, Rows, Store};

/// The instances are sorted in stretches of 2 to this power of records.
const STRETCH_BITS: u32 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InstanceName<'a> {
    Iri(&'a str),
    /// A label, with the number of its document if there are several.
    Blank(&'a str, Option<u64>),
    /// A blank node that has only its instance id.
    Anonymous(u64),
}

impl InstanceName<'_> {
    /// Whether a valid RDF file can make a statement about the node that the dump means.
    #[inline]
    pub fn is_writable(self) -> bool {
        match self {
            Self::Iri(iri) => rdf::is_valid(iri),
            Self::Blank(label, document) => document.is_none() && rdf::is_valid_label(label),
            Self::Anonymous(_) => false,
        }
    }
}

/// A name that outlives the walk.
#[derive(Clone)]
pub(crate) struct OwnedInstanceName(InstanceName<'static>, String);

impl From<InstanceName<'_>> for OwnedInstanceName {
    fn from(name: InstanceName<'_>) -> Self {
        match name {
            InstanceName::Iri(iri) => Self(InstanceName::Iri(""), iri.to_owned()),
            InstanceName::Blank(label, document) => {
                Self(InstanceName::Blank("", document), label.to_owned())
            }
            InstanceName::Anonymous(id) => Self(InstanceName::Anonymous(id), String::new()),
        }
    }
}

impl OwnedInstanceName {
    pub fn borrow(&self) -> InstanceName<'_> {
        match self.0 {
            InstanceName::Iri(_) => InstanceName::Iri(&self.1),
            InstanceName::Blank(_, document) => InstanceName::Blank(&self.1, document),
            anonymous => anonymous,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Instance<'a> {
    /// Its number by first appearance, and its number in the store.
    pub id: u64,
    pub node: u64,
    pub name: InstanceName<'a>,
    pub profile: ProfileId,
}

/// An instance's position and node in 48 bits each, and its profile.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
struct Appearance(u128);

impl Appearance {
    fn position(self) -> u64 {
        (self.0 >> 80) as u64
    }

    fn node(self) -> u64 {
        (self.0 << 48 >> 80) as u64
    }

    fn profile(self) -> ProfileId {
        ProfileId(self.0 as u32)
    }
}

pub(crate) struct InstanceTable<'a> {
    store: Store,
    dataset: &'a Dataset,
    places: Rows<Appearance>,
}

impl<'a> InstanceTable<'a> {
    pub fn open(store: &Store, dataset: &'a Dataset) -> Result<Self> {
        let (catalog, profiles) = (&dataset.catalog, dataset.profiles.of_nodes());
        parallel::map(catalog.runs.len(), |at| {
            run::open(store, run::RUN, &catalog.runs[at]).map(drop)
        })?;
        let tables = parallel::map(catalog.shards, |shard| Shard::open(store, shard)?.positions())?;
        let tables: Vec<_> = tables.into_iter().flatten().collect();
        let starts = ShardOffsets::of(tables.len(), |table| Ok(tables[table].len() as u64))?;
        let records = catalog.blocks.last().map_or(0, |last| last.position + last.records);
        let stretches = (records >> STRETCH_BITS) as usize + 1;
        let mut places = Rows::group(store, stretches, profiles.len(), |node| {
            let (table, at) = starts.locate(node as u64);
            let position = tables[table][at];
            let place =
                u128::from(position) << 80 | (node as u128) << 32 | u128::from(profiles[node].0);
            [((position >> STRETCH_BITS) as usize, Appearance(place))]
        })?;
        places.sort_each()?;
        Ok(Self { store: store.clone(), dataset, places })
    }

    fn places(&self) -> &[Appearance] {
        self.places.view().values()
    }

    pub fn len(&self) -> usize {
        self.places().len()
    }

    /// The profile of the instance with this id.
    #[inline]
    pub fn profile(&self, id: usize) -> ProfileId {
        self.places()[id].profile()
    }

    /// The ids of the instances in each of `count` groups. `groups` lists those of a profile.
    pub fn members<I: Iterator<Item = u32>>(
        &self,
        count: usize,
        groups: impl Fn(ProfileId) -> I + Sync,
    ) -> Result<Rows<u64>> {
        Rows::group(&self.store, count, self.len(), |id| {
            groups(self.profile(id)).map(move |group| (group as usize, id as u64))
        })
    }

    /// The instances of each stated class, with a group for every term.
    pub fn members_of_classes(&self) -> Result<Rows<u64>> {
        let (vocabulary, profiles) = (self.dataset.vocabulary(), &self.dataset.profiles);
        self.members(vocabulary.terms.len(), |profile| {
            vocabulary.classes(profiles.entries(profile))
        })
    }

    /// Finds damage among the names, which must be done before a result is streamed.
    pub fn check_names(&self) -> Result<()> {
        let check = |ids| self.each_block(ids, |_, _, _| Ok(()));
        parallel::pieces(self.len(), check).map(drop)
    }

    /// Visits the blocks in which some instances first appear, each with its names and their ids.
    fn each_block(
        &self,
        mut ids: Range<usize>,
        mut visit: impl FnMut(&StoredBlock, &[u8], Range<usize>) -> Result<()>,
    ) -> Result<()> {
        let (places, catalog) = (self.places(), &self.dataset.catalog);
        let (blocks, mut names) = (&catalog.blocks[..], Vec::new());
        let mut open: Option<(u64, PieceReader)> = None;
        while !ids.is_empty() {
            let position = places[ids.start].position();
            let block =
                &blocks[blocks.partition_point(|own| own.position + own.records <= position)];
            let within = |place: &Appearance| place.position() < block.position + block.records;
            let end = ids.start + places[ids.clone()].partition_point(within);
            let (_, file) = match open.take_if(|(run, _)| *run == block.run) {
                Some(same) => open.insert(same),
                None => open.insert((
                    block.run,
                    run::pieces(&self.store, &catalog.runs[block.run as usize])?,
                )),
            };
            visit(block, file.read(block.names, &mut names)?, ids.start..end)?;
            self.store.release_behind((end - ids.start) * size_of::<Appearance>());
            ids.start = end;
        }
        Ok(())
    }

    /// Visits some instances in order.
    pub fn visit(
        &self,
        ids: Range<usize>,
        mut visit: impl FnMut(Instance<'_>) -> Result<()>,
    ) -> Result<()> {
        let (several, mut text) = (self.dataset.catalog.summary.documents > 1, Vec::new());
        self.each_block(ids, |block, mut names, ids| {
            let (mut position, mut kind) = (block.position, NameKind::Iri);
            for (id, place) in (ids.start as u64..).zip(&self.places()[ids]) {
                while position <= place.position() {
                    kind = run::take_name(&mut names, &mut text);
                    position += 1;
                }
                let text = simdutf8::basic::from_utf8(&text).unwrap_or_default();
                let name = match kind {
                    NameKind::Iri => InstanceName::Iri(text),
                    NameKind::Blank => InstanceName::Blank(text, several.then_some(block.document)),
                    NameKind::Anonymous | NameKind::Literal => InstanceName::Anonymous(id),
                };
                visit(Instance { id, node: place.node(), name, profile: place.profile() })?;
            }
            Ok(())
        })
    }

    /// The node of the instance with this id.
    #[inline]
    pub fn node(&self, id: usize) -> u64 {
        self.places()[id].node()
    }
}
