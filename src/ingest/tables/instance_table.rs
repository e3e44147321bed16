//! Lists the instances (subjects) in the order in which they first appear in the input, with their
//! names. Results are written in that order, and an instance's number in it is its *id*.
//!
//! The instances are stored in another order, by *node*, each with its *position*: the number of
//! the first subject record of the input that has it. Opening the table sorts them by position. The
//! names are stored in input order, so they can then be decoded in one sequential pass. To look up
//! names by node, use [`InstanceNames`](crate::ingest::InstanceNames).

use std::ops::Range;

use super::dataset::Dataset;
use super::instance_name::InstanceName;
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::runs::block::{PayloadReader, StoredBlock};
use crate::ingest::runs::front_coding::{self, NameKind};
use crate::ingest::runs::segments::{self, RUN};
use crate::ingest::shards::shard::Shard;
use crate::ingest::shards::shard_offsets::ShardOffsets;
use crate::runtime::parallel;
use crate::store::{Rows, Store};

/// The sort is a bucket sort, with a bucket for this many consecutive positions.
const POSITIONS_PER_BUCKET: u64 = 1 << 10;

#[derive(Clone, Copy)]
pub(crate) struct Instance<'a> {
    /// The instance's number in the order of first appearance.
    pub id: u64,
    /// The instance's number in the stored tables.
    pub node: u64,
    pub name: InstanceName<'a>,
    /// The instance's set of properties and classes.
    pub profile: ProfileId,
}

/// From the highest bit: an instance's position in 48 bits, its node in 48, and its profile in 32.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
struct Appearance(u128);

impl Appearance {
    const NODE_SHIFT: u32 = 32;
    const NODE_BITS: u32 = 48;
    const POSITION_SHIFT: u32 = Self::NODE_SHIFT + Self::NODE_BITS;

    fn new(position: u64, node: usize, profile: ProfileId) -> Self {
        let position = u128::from(position) << Self::POSITION_SHIFT;
        Self(position | (node as u128) << Self::NODE_SHIFT | u128::from(profile.0))
    }

    fn position(self) -> u64 {
        (self.0 >> Self::POSITION_SHIFT) as u64
    }

    fn node(self) -> u64 {
        (self.0 >> Self::NODE_SHIFT) as u64 & ((1 << Self::NODE_BITS) - 1)
    }

    fn profile(self) -> ProfileId {
        ProfileId(self.0 as u32)
    }
}

pub(crate) struct InstanceTable<'a> {
    store: Store,
    dataset: &'a Dataset,
    /// The sorted buckets. End to end, they have the appearance of each id.
    buckets: Rows<Appearance>,
}

impl<'a> InstanceTable<'a> {
    pub fn open(store: &Store, dataset: &'a Dataset) -> Result<Self> {
        let catalog = &dataset.catalog;
        let profiles = dataset.profiles.of_nodes();
        // Opening a segment checks it, so that a damaged run is found before its names are needed.
        parallel::map(catalog.runs.len(), |run| {
            segments::open(store, RUN, &catalog.runs[run]).map(drop)
        })?;
        let columns =
            parallel::map(catalog.shards, |shard| Shard::open(store, shard)?.positions())?;
        let columns: Vec<_> = columns.into_iter().flatten().collect();
        let offsets = ShardOffsets::of(columns.len(), |column| Ok(columns[column].len() as u64))?;
        let end_position = catalog.blocks.last().map_or(0, StoredBlock::end_position);
        let bucket_of = |position: u64| (position / POSITIONS_PER_BUCKET) as usize;
        let mut buckets =
            Rows::group(store, bucket_of(end_position) + 1, profiles.len(), |node| {
                let (column, index) = offsets.locate(node as u64);
                let position = columns[column][index];
                [(bucket_of(position), Appearance::new(position, node, profiles[node]))]
            })?;
        buckets.sort_each()?;
        Ok(Self { store: store.clone(), dataset, buckets })
    }

    fn appearances(&self) -> &[Appearance] {
        self.buckets.view().values()
    }

    pub fn len(&self) -> usize {
        self.appearances().len()
    }

    /// The node of the instance with this id.
    #[inline]
    pub fn node(&self, id: usize) -> u64 {
        self.appearances()[id].node()
    }

    /// The profile of the instance with this id.
    #[inline]
    pub fn profile(&self, id: usize) -> ProfileId {
        self.appearances()[id].profile()
    }

    /// A row for each of `group_count` groups, with the ids of its instances.
    pub fn members<I: Iterator<Item = u32>>(
        &self,
        group_count: usize,
        groups_of_profile: impl Fn(ProfileId) -> I + Sync,
    ) -> Result<Rows<u64>> {
        Rows::group(&self.store, group_count, self.len(), |id| {
            groups_of_profile(self.profile(id)).map(move |group| (group as usize, id as u64))
        })
    }

    /// A row for each term of the vocabulary, with the ids of the instances that have it as a
    /// stated class.
    pub fn members_of_classes(&self) -> Result<Rows<u64>> {
        let vocabulary = self.dataset.vocabulary();
        self.members(vocabulary.terms.len(), |profile| {
            vocabulary.classes(self.dataset.profiles.entries(profile))
        })
    }

    /// Verifies the checksums of the names. Damage must be found before a result is streamed.
    pub fn check_names(&self) -> Result<()> {
        let check = |ids| self.visit_blocks(ids, |_, _, _| Ok(()));
        parallel::pieces(self.len(), check).map(drop)
    }

    /// Visits the instances with these ids, in order.
    pub fn visit(
        &self,
        ids: Range<usize>,
        mut visit: impl FnMut(Instance<'_>) -> Result<()>,
    ) -> Result<()> {
        let has_several_documents = self.dataset.catalog.summary.documents > 1;
        let mut name_bytes = Vec::new();
        self.visit_blocks(ids, |block, mut names, ids| {
            let document = has_several_documents.then_some(block.document);
            let mut next_position = block.position;
            let mut kind = NameKind::Iri;
            for (id, appearance) in (ids.start as u64..).zip(&self.appearances()[ids]) {
                // Each name is coded against the one before, so those in between are decoded too.
                while next_position <= appearance.position() {
                    kind = front_coding::take_name(&mut names, &mut name_bytes);
                    next_position += 1;
                }
                let text = simdutf8::basic::from_utf8(&name_bytes).unwrap_or_default();
                let name = match kind {
                    NameKind::Iri => InstanceName::Iri(text),
                    NameKind::Blank => InstanceName::Blank(text, document),
                    NameKind::Anonymous | NameKind::Literal => InstanceName::Anonymous(id),
                };
                visit(Instance {
                    id,
                    node: appearance.node(),
                    name,
                    profile: appearance.profile(),
                })?;
            }
            Ok(())
        })
    }

    /// Visits each block of input in which some of `ids` first appear, with the block's encoded
    /// names and with those ids.
    fn visit_blocks(
        &self,
        mut ids: Range<usize>,
        mut visit: impl FnMut(&StoredBlock, &[u8], Range<usize>) -> Result<()>,
    ) -> Result<()> {
        let appearances = self.appearances();
        let blocks = &self.dataset.catalog.blocks[..];
        let mut payloads = PayloadReader::new(&self.store, &self.dataset.catalog.runs);
        while !ids.is_empty() {
            let position = appearances[ids.start].position();
            let block = &blocks[blocks.partition_point(|block| block.end_position() <= position)];
            let count = appearances[ids.clone()]
                .partition_point(|appearance| appearance.position() < block.end_position());
            visit(block, payloads.read(block)?, ids.start..ids.start + count)?;
            self.store.release_behind(count * size_of::<Appearance>());
            ids.start += count;
        }
        Ok(())
    }
}
