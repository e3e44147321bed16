//! Builds a sorted row of feature numbers for each node, from the ingested dump.
//!
//! The features come from three places, and are numbered in this order:
//!
//! 1. Classes and properties are in the node's *profile*, the set of them that ingest has stored.
//!    They already have numbers in the dump's vocabulary.
//! 2. Property sets, IRI patterns, neighbours' classes and words get a [key](super::keys) first.
//!    The keys that at least two instances have are numbered, and the others are dropped.
//! 3. The link targets and values that instances share come from [`super::targets`].

use super::features::{FeatureKey, FeatureLayout, Group, KeyKind, Target};
use super::iri_patterns::IriPatterns;
use super::key_numbers::{KeyNumbers, shared_keys};
use super::keys::{KeyScratch, KeySources, SAMPLES_PER_BUFFER};
use super::links::Links;
use super::neighbours::NeighbourClasses;
use super::properties::Properties;
use super::targets::TargetSources;
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::sampling::keep_sample;
use crate::error::{Error, Result};
use crate::ingest::{Dataset, InstanceTable, NodeTable};
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::options::Method;
use crate::store::{Array, Rows, Store};

/// A thread builds this many rows at a time.
const BATCH: usize = 512;

/// The features of all nodes, and the tables that tell what the feature numbers mean.
pub(super) struct NodeFeatures {
    pub layout: FeatureLayout,
    /// For each node, its feature numbers in ascending order.
    pub node_rows: Rows<u32>,
    /// The features from [`Group::Signature`] to [`Group::Word`], in the order of their numbers.
    pub keys: Array<FeatureKey>,
    /// The features of the group `Target`, in the order of their numbers.
    pub targets: Array<Target>,
}

/// Finds the features of every instance and, with `--objects`, of every node that is never a
/// subject. `graph_store` holds the ingested dump, and is only read.
pub(super) fn gather(
    job: &Job<'_>,
    graph_store: &Store,
    dataset: &Dataset,
    property_weights: &PropertyWeights,
) -> Result<NodeFeatures> {
    let store = &job.store;
    let uses_whole_graph = job.options.method != Method::Paper;
    let properties = &Properties::new(dataset.vocabulary(), property_weights, uses_whole_graph);
    let links = &Links::open(graph_store, dataset)?;
    let iri_patterns = &IriPatterns::new(store, &InstanceTable::open(graph_store, dataset)?)?;
    let instance_count = iri_patterns.instance_count();
    let object_only_count = if job.options.objects { links.object_only_nodes.total() } else { 0 };
    let node_count = instance_count + object_only_count as usize;

    let properties_by_profile = properties_by_profile(store, dataset, properties)?;
    let key_sources = KeySources {
        dataset,
        property_weights,
        properties,
        links,
        iri_patterns,
        texts: NodeTable::with_descriptions(graph_store, dataset)?,
        neighbour_classes: NeighbourClasses::new(job, dataset)?,
        signatures: Array::build(store, dataset.profiles.len(), |profile| {
            properties.signatures(properties_by_profile.view().row(profile))
        })?,
    };
    let keys_by_node =
        Rows::build(store, node_count, BATCH, KeyScratch::default, |scratch, node, out| {
            key_sources.append_keys(node, scratch, out);
        })?;
    let keys = shared_keys(store, &keys_by_node, instance_count)?;
    let key_numbers = KeyNumbers::new(store, &keys)?;

    let target_sources = TargetSources { dataset, graph_store, links, properties, iri_patterns };
    let targets = target_sources.shared_targets(store, node_count)?;
    let layout = feature_layout(dataset, &keys, targets.list.len(), node_count)?;

    let row_sources = RowSources {
        dataset,
        layout,
        links,
        properties,
        properties_by_profile: &properties_by_profile,
        keys_by_node: &keys_by_node,
        key_numbers: &key_numbers,
        targets_by_node: &targets.by_node,
    };
    let node_rows = Rows::build(store, node_count, BATCH, Vec::new, |scratch, node, out| {
        row_sources.append_features(node, scratch, out);
    })?;
    Ok(NodeFeatures { layout, node_rows, keys, targets: targets.list })
}

/// For each profile, its features of the kind [`Group::Property`], as offsets within that group.
fn properties_by_profile(
    store: &Store,
    dataset: &Dataset,
    properties: &Properties<'_>,
) -> Result<Rows<u32>> {
    let profiles = &dataset.profiles;
    Rows::build(store, profiles.len(), BATCH, Vec::new, |offsets, profile, out| {
        properties.of_profile(profiles.rows().row(profile), offsets);
        out.append(offsets);
    })
}

/// Gives each group of features its range of numbers, or fails if the dump is too large.
fn feature_layout(
    dataset: &Dataset,
    sorted_keys: &[FeatureKey],
    target_count: usize,
    node_count: usize,
) -> Result<FeatureLayout> {
    let vocabulary = dataset.vocabulary();
    let class_count = vocabulary.class_items().len();
    // Each property has two features: that a node has it, and that it has several values.
    let first_key = class_count + 2 * (vocabulary.items.len() - class_count);
    let first_of_kind =
        |kind| first_key + sorted_keys.partition_point(|&key| key < FeatureKey::of_hash(kind, 0));
    let first_target = first_key + sorted_keys.len();
    let feature_count = first_target + target_count;
    if node_count.max(feature_count) >= 1 << 31 {
        return Err(Error::Limit(
            "`complete` takes up to 2³¹ nodes and as many features; split the input".into(),
        ));
    }
    let group_ends = [
        class_count,
        first_key,
        first_of_kind(KeyKind::Namespace),
        first_of_kind(KeyKind::ObjectClass),
        first_of_kind(KeyKind::LabelWord),
        first_target,
        feature_count,
    ];
    Ok(FeatureLayout { group_ends: group_ends.map(|end| end as u32) })
}

/// Everything that the row of a node is put together from.
struct RowSources<'a> {
    dataset: &'a Dataset,
    layout: FeatureLayout,
    links: &'a Links,
    properties: &'a Properties<'a>,
    properties_by_profile: &'a Rows<u32>,
    keys_by_node: &'a Rows<FeatureKey>,
    key_numbers: &'a KeyNumbers<'a>,
    targets_by_node: &'a Rows<u32>,
}

impl RowSources<'_> {
    /// Appends a node's feature numbers to `out`, in ascending order.
    fn append_features(&self, node: usize, scratch: &mut Vec<u32>, out: &mut Vec<u32>) {
        let layout = self.layout;
        let profiles = &self.dataset.profiles;
        let property_offsets = if let Some(&profile) = profiles.of_nodes().get(node) {
            out.extend(self.dataset.vocabulary().class_numbers(profiles.entries(profile)));
            self.properties_by_profile.view().row(profile.index())
        } else {
            self.properties.of_object_only_node(self.links.of(node).incoming, scratch);
            &scratch[..]
        };
        out.extend(property_offsets.iter().map(|offset| layout.start(Group::Property) + offset));

        let keys = self.keys_by_node.view().row(node);
        let key_offsets = keys.iter().filter_map(|&key| self.key_numbers.find(key));
        out.extend(key_offsets.map(|offset| layout.start(Group::Signature) + offset));

        // A node with very many targets keeps a sample of them.
        let sample_size = HYPERPARAMETERS.max_features_per_group;
        scratch.clear();
        for chunk in self.targets_by_node.view().row(node).chunks(SAMPLES_PER_BUFFER * sample_size)
        {
            scratch.extend_from_slice(chunk);
            keep_sample(scratch, sample_size, u64::from);
        }
        out.extend(scratch.iter().map(|offset| layout.start(Group::Target) + offset));
    }
}
