//! Reads all that is stored about each instance's (subject's) properties in one pass: their kinds of
//! value, how many values there are, where their links lead, and the values that are attributes.
//!
//! These are four sorted lists in different columns, which are merged by predicate.

use super::attributes::Attributes;
use super::dataset::Dataset;
use crate::error::Result;
use crate::ingest::join::{Edge, JoinKind};
use crate::ingest::model::value::Value;
use crate::ingest::model::vocabulary::{ProfileEntry, Role, Vocabulary};
use crate::ingest::shards::shard::Shard;
use crate::ingest::shards::shard_offsets::ShardOffsets;
use crate::store::{Store, StoredRows, varint};

/// The ends of this many instances' links are read ahead at a time.
const READ_AHEAD_INSTANCES: usize = 64;

/// One property of one instance.
#[derive(Clone, Copy)]
pub(crate) struct HeldProperty<'a> {
    pub predicate: u32,
    /// Whether the instance is an object of the predicate. Nothing more is known of such a property.
    pub incoming: bool,
    /// A [`ProfileEntry`] for each kind of value.
    pub entries: &'a [u32],
    /// The number of distinct values.
    pub value_count: u64,
    pub links: &'a [Edge],
    /// Those of the values that ingest keeps as attributes.
    pub attributes: &'a [Value],
}

impl<'a> HeldProperty<'a> {
    /// The kinds of value.
    pub fn roles(self, vocabulary: &'a Vocabulary) -> impl Iterator<Item = Role> + Clone {
        self.entries.iter().map(|&entry| vocabulary.item(entry).role)
    }
}

pub(crate) struct HeldProperties<'a> {
    store: &'a Store,
    dataset: &'a Dataset,
    offsets: ShardOffsets,
    links: Vec<StoredRows<Edge>>,
    attributes: Attributes,
    /// For each item that belongs to a property: twice its predicate, plus 1 if it is incoming.
    paths: Vec<u32>,
}

/// Takes the elements that pass `test` off the front of `list`.
fn take_while<'a, T>(list: &mut &'a [T], test: impl Fn(&T) -> bool) -> &'a [T] {
    let count = list.iter().take_while(|element| test(element)).count();
    list.split_off(..count).unwrap_or_default()
}

impl<'a> HeldProperties<'a> {
    /// The job must have kept the links.
    pub fn open(store: &'a Store, dataset: &'a Dataset) -> Result<Self> {
        let graph = dataset.graph(store, JoinKind::Links)?;
        let links = graph.outgoing()?;
        let attributes = Attributes::open(store, dataset)?;
        let items =
            dataset.vocabulary().items.iter().take_while(|item| item.role <= Role::Incoming);
        let paths =
            items.map(|item| item.term << 1 | u32::from(item.role == Role::Incoming)).collect();
        Ok(Self { store, dataset, offsets: graph.instances, links, attributes, paths })
    }

    pub fn shards(&self) -> usize {
        self.offsets.shards()
    }

    /// Visits the node and the properties of each instance of a shard. The outgoing properties come
    /// first and then the incoming ones, each in the order of their predicates.
    ///
    /// `by_node` is a table in which `visit` looks up the ends of links. It is read ahead in a tight
    /// loop, where the cache misses overlap.
    pub fn visit_shard(
        &self,
        shard: usize,
        by_node: &[u32],
        mut visit: impl FnMut(usize, &[HeldProperty<'_>]) -> Result<()>,
    ) -> Result<()> {
        let profiles = &self.dataset.profiles;
        let path_of = |&entry: &u32| self.paths.get(ProfileEntry(entry).item()).copied();
        let repeats = Shard::open(self.store, shard)?.repeats()?;
        let mut unread_repeats = &repeats[..];
        let mut properties = Vec::new();
        let link_rows = self.links[shard].view();
        for (index, node) in self.offsets.range(shard).enumerate() {
            if index % READ_AHEAD_INSTANCES == 0 {
                let last = (index + READ_AHEAD_INSTANCES).min(link_rows.len()) - 1;
                let links =
                    &link_rows.values()[link_rows.range(index).start..link_rows.range(last).end];
                let ends = links.iter().filter_map(|link| by_node.get(link.end() as usize));
                std::hint::black_box(ends.fold(0, |bits, entry| bits ^ entry));
            }
            let node = node as usize;
            let mut links = link_rows.row(index);
            let mut attributes = self.attributes.of_node(node);
            let mut unread_entries = profiles.entries(profiles.of_nodes()[node]);
            properties.clear();
            while let Some(path) = unread_entries.first().and_then(path_of) {
                let predicate = path >> 1;
                let incoming = path & 1 == 1;
                let entries = take_while(&mut unread_entries, |entry| path_of(entry) == Some(path));
                let mut value_count = 0;
                for &entry in entries {
                    let is_repeated = ProfileEntry(entry).is_repeated();
                    value_count += if is_repeated { varint::take(&mut unread_repeats) } else { 1 };
                }
                properties.push(HeldProperty {
                    predicate,
                    incoming,
                    entries,
                    value_count,
                    links: take_while(&mut links, |link| link.predicate() == predicate),
                    attributes: take_while(&mut attributes, |value| value.term == predicate),
                });
            }
            visit(node, &properties)?;
        }
        Ok(())
    }
}
