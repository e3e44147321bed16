//! Gathers each node's row of features from its profile, its name, its texts and the graph.
//!
//! Features that are not in the vocabulary first get a key. Keys that two instances have are then
//! numbered in their order, and the others are dropped.

use std::sync::atomic::Ordering::Relaxed;

use xxhash_rust::xxh3::xxh3_64;

use super::features::{End, FeatureKey, Group, KeyKind, Layout, keep_sample, mix};
use super::key_numbers::{KeyNumbers, shared_keys};
use super::neighbours::NeighbourClasses;
use super::properties::Properties;
use super::targets::{EndSources, Ends};
use super::words;
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::error::{Error, Result};
use crate::ingest::{
    Dataset, Edge, Incoming, InstanceName, InstanceTable, JoinKind, Label, NodeTable, ShardOffsets,
};
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::options::Method;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store, StoredRows};

const BATCH: usize = 512;
/// The pattern of a blank node.
const NO_PATTERN: u64 = 0;

pub(super) struct Gathered {
    pub layout: Layout,
    /// A row for each node.
    pub rows: Rows<u32>,
    pub keys: Array<FeatureKey>,
    pub ends: Array<End>,
}

/// The joined links, in both directions.
pub(super) struct Links {
    pub instances: ShardOffsets,
    pub outsiders: ShardOffsets,
    pub outgoing: Vec<StoredRows<Edge>>,
    pub incoming: Vec<Incoming>,
}

impl Links {
    fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let graph = dataset.graph(store, JoinKind::Links)?;
        let outgoing = graph.outgoing()?;
        let incoming = graph.incoming()?;
        Ok(Self { instances: graph.instances, outsiders: graph.outsiders, outgoing, incoming })
    }

    /// A node's outgoing and incoming links.
    fn of(&self, node: usize) -> [&[Edge]; 2] {
        if let Some(outsider) = (node as u64).checked_sub(self.instances.total()) {
            let (shard, row) = self.outsiders.locate(outsider);
            return [&[], self.incoming[shard].of_outsiders().row(row)];
        }
        let (shard, row) = self.instances.locate(node as u64);
        [self.outgoing[shard].view().row(row), self.incoming[shard].of_instances().row(row)]
    }
}

/// Hashes of an IRI's folders and of the letters that start its name, in the two halves of a number.
/// A folder with a digit is masked.
fn pattern_hashes(iri: &str) -> u64 {
    let (folders, name) = iri.split_at(iri.rfind(['/', '#', ':']).map_or(0, |at| at + 1));
    let mut namespace = 0;
    for folder in folders.as_bytes().split(|byte| matches!(byte, b'/' | b'#')) {
        let has_digit = folder.iter().any(u8::is_ascii_digit);
        namespace = mix(namespace, if has_digit { 0 } else { xxh3_64(folder) });
    }
    let letters = name.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    namespace << 32 | mix(namespace, xxh3_64(letters.as_bytes())) >> 32 | 1
}

/// The [`pattern_hashes`] of each instance.
fn patterns(store: &Store, table: &InstanceTable<'_>) -> Result<Array<u64>> {
    let mut patterns = Array::filled(store, table.len(), NO_PATTERN)?;
    let shared = patterns.atomic_u64();
    parallel::pieces(table.len(), |ids| {
        table.visit(ids, |instance| {
            if let InstanceName::Iri(iri) = instance.name {
                shared[instance.node as usize].store(pattern_hashes(iri), Relaxed);
            }
            Ok(())
        })
    })?;
    Ok(patterns)
}

/// All that a node's keys are made from.
struct KeySources<'a> {
    dataset: &'a Dataset,
    property_weights: &'a PropertyWeights,
    properties: &'a Properties<'a>,
    links: &'a Links,
    patterns: &'a [u64],
    nodes: NodeTable,
    neighbour_classes: NeighbourClasses,
    /// For each profile.
    signatures: Array<[FeatureKey; 2]>,
}

#[derive(Default)]
struct KeyScratch {
    keys: Vec<FeatureKey>,
    text: String,
}

impl KeySources<'_> {
    /// Appends a node's keys, in ascending order.
    fn keys(&self, node: usize, scratch: &mut KeyScratch, out: &mut Vec<FeatureKey>) {
        let KeyScratch { keys, text } = scratch;
        let profile = self.dataset.profiles.of_nodes().get(node);
        if let Some(profile) = profile {
            let [outgoing_signature, signature] = self.signatures[profile.index()];
            out.push(outgoing_signature);
            if !self.properties.whole_graph {
                return;
            }
            let pattern = self.patterns[node];
            out.extend([
                signature,
                FeatureKey::of_hash(KeyKind::Namespace, pattern >> 32 << 32),
                FeatureKey::of_hash(KeyKind::NameStart, pattern),
            ]);
        }
        if self.properties.whole_graph {
            self.neighbour_keys(node, keys);
            out.append(keys);
        }
        if profile.is_some() {
            let is_wanted = |label: &Label<'_>| !self.property_weights.ignores(label.predicate);
            words::each_word_of_node(&self.nodes, node as u64, is_wanted, text, |key, _| {
                keys.push(key);
            });
            keys.sort_unstable();
            keys.dedup();
            out.append(keys);
        }
    }

    fn neighbour_keys(&self, node: usize, keys: &mut Vec<FeatureKey>) {
        let most = HYPERPARAMETERS.most_features_in_group;
        let profiles = self.dataset.profiles.of_nodes();
        let asker = profiles.get(node).copied();
        let kinds = [KeyKind::ObjectClass, KeyKind::SubjectClass];
        for (kind, edges) in kinds.into_iter().zip(self.links.of(node)) {
            // A link to itself would give its classes away.
            for &edge in edges.iter().filter(|edge| edge.end() != node as u64) {
                if let Some(&neighbour) = profiles.get(edge.end() as usize)
                    && let Some(predicate) = self.properties.predicate(edge)
                {
                    self.neighbour_classes.each(neighbour, asker, |class| {
                        keys.push(FeatureKey::of_neighbour(kind, predicate, class));
                    });
                }
                if keys.len() > 8 * most {
                    keep_sample(keys, most, |key| key.0);
                }
            }
        }
        keep_sample(keys, most, |key| key.0);
    }
}

fn layout(dataset: &Dataset, keys: &[FeatureKey], ends: &Ends, nodes: usize) -> Result<Layout> {
    let classes = dataset.vocabulary().class_items().len();
    let first_key = classes + 2 * (dataset.vocabulary().items.len() - classes);
    let first_of =
        |kind| first_key + keys.partition_point(|&key| key < FeatureKey::of_hash(kind, 0));
    let first_end = first_key + keys.len();
    let features = first_end + ends.list.len();
    if nodes.max(features) >= 1 << 31 {
        return Err(Error::Limit(
            "`complete` takes up to 2³¹ nodes and as many features; split the input".into(),
        ));
    }
    let group_ends = [
        classes,
        first_key,
        first_of(KeyKind::Namespace),
        first_of(KeyKind::ObjectClass),
        first_of(KeyKind::LabelWord),
        first_end,
        features,
    ];
    Ok(Layout(group_ends.map(|end| end as u32)))
}

/// `graph_store` holds the ingested dump, and is only read.
pub(super) fn gather(
    job: &Job<'_>,
    graph_store: &Store,
    dataset: &Dataset,
    property_weights: &PropertyWeights,
) -> Result<Gathered> {
    let store = &job.store;
    let vocabulary = dataset.vocabulary();
    let profiles = &dataset.profiles;
    let properties =
        &Properties::new(vocabulary, property_weights, job.options.method != Method::Paper);
    let links = &Links::open(graph_store, dataset)?;
    let patterns = &patterns(store, &InstanceTable::open(graph_store, dataset)?)?;
    let outsiders = if job.options.objects { links.outsiders.total() as usize } else { 0 };
    let nodes = patterns.len() + outsiders;

    let properties_of_profile =
        Rows::build(store, profiles.len(), BATCH, Vec::new, |row, at, out| {
            properties.of_profile(profiles.rows().row(at), row);
            out.append(row);
        })?;
    let signatures_of = |profile| properties.signatures(properties_of_profile.view().row(profile));
    let sources = KeySources {
        dataset,
        property_weights,
        properties,
        links,
        patterns,
        nodes: NodeTable::with_descriptions(graph_store, dataset)?,
        neighbour_classes: NeighbourClasses::new(job, dataset)?,
        signatures: Array::build(store, profiles.len(), signatures_of)?,
    };
    let keys_by_node =
        Rows::build(store, nodes, BATCH, KeyScratch::default, |scratch, node, out| {
            sources.keys(node, scratch, out);
        })?;
    let keys = shared_keys(store, &keys_by_node, patterns.len())?;
    let key_numbers = KeyNumbers::new(store, &keys)?;

    let is_blank = &|instance: usize| patterns[instance] == NO_PATTERN;
    let ends = EndSources { dataset, graph_store, links, properties, is_blank };
    let ends = ends.gather(store, nodes)?;
    let layout = layout(dataset, &keys, &ends, nodes)?;

    let most_ends = HYPERPARAMETERS.most_features_in_group;
    let rows = Rows::build(store, nodes, BATCH, Vec::new, |scratch, node, out| {
        let entries = if let Some(&profile) = profiles.of_nodes().get(node) {
            out.extend(vocabulary.class_numbers(profiles.entries(profile)));
            properties_of_profile.view().row(profile.index())
        } else {
            properties.of_object(links.of(node)[1], scratch);
            &scratch[..]
        };
        out.extend(entries.iter().map(|entry| layout.start(Group::Property) + entry));
        let numbers = keys_by_node.view().row(node).iter().filter_map(|&key| key_numbers.find(key));
        out.extend(numbers.map(|number| layout.start(Group::Signature) + number));
        scratch.clear();
        for places in ends.of_nodes.view().row(node).chunks(8 * most_ends) {
            scratch.extend_from_slice(places);
            keep_sample(scratch, most_ends, u64::from);
        }
        out.extend(scratch.iter().map(|place| layout.start(Group::End) + place));
    })?;
    Ok(Gathered { layout, rows, keys, ends: ends.list })
}
