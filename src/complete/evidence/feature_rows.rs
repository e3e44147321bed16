//! The *feature rows*: the distinct sets of features that the nodes have.
//!
//! [`super::gather`] gives each node a sorted row of feature numbers. Nodes with equal rows get
//! equal predictions, so each distinct row is stored once, with the count of its nodes. Training
//! and scoring then work on these rows, and not on nodes:
//!
//! ```text
//! node 0: [1, 5]                 feature row 0: [1, 5], 2 nodes
//! node 1: [2, 5, 9]      ->      feature row 1: [2, 5, 9], 1 node
//! node 2: [1, 5]                 of_nodes: [0, 1, 0]
//! ```
//!
//! The rows are ordered by their content, so nothing that is learned depends on the order of the
//! input. They are kept in a *segment*, a file of the work directory.

use rkyv::{Archive, Deserialize, Serialize};

use super::features::{FeatureKey, FeatureLayout, Features, Group, Target};
use super::gather::{self, NodeFeatures};
use super::meaning::{FeatureDictionary, Meaning};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::sampling::hash_features;
use crate::complete::segments::{self, FEATURE_ROWS_SEGMENT};
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::ingest::{Dataset, Vocabulary};
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::options::Method;
use crate::runtime::parallel;
use crate::store::{
    Array, Provenance, Rows, RowsRef, Section, SegmentWriter, Store, StoredResult, StoredRows,
};

// The sections of the segment. The rows take two: their offsets and their values.
const ROWS_SECTION: usize = 0;
const NODE_COUNTS_SECTION: usize = 2;
const OF_NODES_SECTION: usize = 3;
const KEYS_SECTION: usize = 4;
const TARGETS_SECTION: usize = 5;
const USER_WEIGHTS_SECTION: usize = 6;

/// The user's weights are capped, as the regression cannot fit values that are orders of magnitude
/// apart.
const MAX_USER_WEIGHT: f64 = 10.0;
/// A thread copies this many rows at a time.
const BATCH: usize = 1024;

/// What the segment stores beside its sections. [`FeatureRows`] explains the fields.
#[derive(Archive, Serialize, Deserialize)]
struct Description {
    provenance: Provenance,
    layout: FeatureLayout,
    first_incoming_property: u32,
    has_object_only_nodes: bool,
}

/// All feature rows of a dump, mapped from the work directory.
pub(crate) struct FeatureRows {
    /// A hash of the input and the options that the rows were made from.
    pub(in crate::complete) provenance: Provenance,
    pub(in crate::complete) layout: FeatureLayout,
    /// The number of the first feature that is an incoming property. Outgoing ones come before it.
    first_incoming_property: u32,
    /// Whether nodes that are never a subject have rows too.
    has_object_only_nodes: bool,
    rows: StoredRows<u32>,
    /// For each feature row, how many nodes have it.
    pub(in crate::complete) node_counts: Section<u64>,
    /// The feature row of each node: first the instances, and then any object-only nodes.
    pub of_nodes: Section<FeatureRowId>,
    keys: Section<FeatureKey>,
    targets: Section<Target>,
    /// For each feature, its weight by `--hints` and `--sample`. It is empty without those options.
    user_weights: Section<f32>,
}

impl StoredResult for FeatureRows {
    fn provenance(&self) -> Provenance {
        self.provenance
    }
}

impl FeatureRows {
    /// Opens the stored feature rows, unless there are none or their format is outdated.
    pub(in crate::complete) fn find(store: &Store) -> Result<Option<Self>> {
        let Some(segment) = segments::find_usable(store, FEATURE_ROWS_SEGMENT)? else {
            return Ok(None);
        };
        let description: Description = segment.description()?;
        Ok(Some(Self {
            provenance: description.provenance,
            layout: description.layout,
            first_incoming_property: description.first_incoming_property,
            has_object_only_nodes: description.has_object_only_nodes,
            rows: StoredRows::load(&segment, ROWS_SECTION)?,
            node_counts: segment.section(NODE_COUNTS_SECTION)?,
            of_nodes: segment.section(OF_NODES_SECTION)?,
            keys: segment.section(KEYS_SECTION)?,
            targets: segment.section(TARGETS_SECTION)?,
            user_weights: segment.section(USER_WEIGHTS_SECTION)?,
        }))
    }

    /// Reads the ingested dump from `graph_store`, and writes its feature rows to the job's store.
    pub(in crate::complete) fn write(
        job: &Job<'_>,
        graph_store: &Store,
        dataset: &Dataset,
        property_weights: &PropertyWeights,
        provenance: Provenance,
    ) -> Result<()> {
        let store = &job.store;
        let vocabulary = dataset.vocabulary();
        let NodeFeatures { layout, node_rows, keys, targets } =
            gather::gather(job, graph_store, dataset, property_weights)?;
        let distinct = DistinctRows::new(store, dataset, node_rows.view())?;
        let rows = Rows::from_fn(store, distinct.node_counts.len(), BATCH, |row, out| {
            out.extend_from_slice(node_rows.view().row(distinct.first_nodes[row] as usize));
        })?;
        drop(node_rows);

        let dictionary = FeatureDictionary { layout, keys: &keys, targets: &targets };
        let weight_count = if property_weights.is_empty() { 0 } else { layout.feature_count() };
        let user_weights = Array::build(store, weight_count, |feature| {
            let predicate = dictionary.meaning(vocabulary, feature as u32).predicate();
            let weight = |term| property_weights.weight(vocabulary.term(term), 1.0, Method::Auto);
            predicate.map_or(1.0, weight).min(MAX_USER_WEIGHT) as f32
        })?;

        let mut segment = SegmentWriter::create(store, FEATURE_ROWS_SEGMENT)?;
        rows.view().save(&mut segment)?;
        segment.section(&distinct.node_counts)?;
        segment.section(&distinct.of_nodes)?;
        segment.section(&keys)?;
        segment.section(&targets)?;
        segment.section(&user_weights)?;
        // Each property has two features: that a node has it, and that it has several values.
        let outgoing_features = 2 * vocabulary.incoming_item(0) as u32;
        segment.finish(&Description {
            provenance,
            layout,
            first_incoming_property: layout.start(Group::Property) + outgoing_features,
            has_object_only_nodes: job.options.objects,
        })
    }

    pub fn len(&self) -> usize {
        self.node_counts.len()
    }

    /// Each feature row, with the count of its nodes.
    pub fn with_node_counts(&self) -> impl Iterator<Item = (FeatureRowId, u64)> {
        (0..).map(FeatureRowId).zip(self.node_counts.iter().copied())
    }

    #[inline]
    pub(in crate::complete) fn node_count(&self, row: FeatureRowId) -> u64 {
        self.node_counts[row.index()]
    }

    #[inline]
    fn feature_numbers(&self, row: FeatureRowId) -> &[u32] {
        self.rows.view().row(row.index())
    }

    /// A hash of a row's features, which is the seed of every random choice about that row.
    #[inline]
    pub(in crate::complete) fn hash(&self, row: FeatureRowId) -> u64 {
        hash_features(self.feature_numbers(row))
    }

    /// A row's features by group, with a limit on the number of classes among them.
    #[inline]
    pub(in crate::complete) fn features(&self, row: FeatureRowId) -> Features<'_> {
        let features = self.layout.split(self.feature_numbers(row));
        features.truncated(Group::Class, HYPERPARAMETERS.max_class_features)
    }

    /// All of a row's stated classes, in ascending order.
    #[inline]
    pub(in crate::complete) fn classes(&self, row: FeatureRowId) -> &[u32] {
        let features = self.feature_numbers(row);
        let class_count = self.layout.class_count() as u32;
        &features[..features.iter().take_while(|&&feature| feature < class_count).count()]
    }

    /// Whether a row's nodes are the subject of any statement other than a class statement.
    pub(in crate::complete) fn has_outgoing_property(&self, row: FeatureRowId) -> bool {
        let first_after_classes = self.feature_numbers(row).get(self.classes(row).len());
        first_after_classes.is_some_and(|&feature| feature < self.first_incoming_property)
    }

    /// Whether a row's nodes are never a subject.
    pub(in crate::complete) fn is_object_only(&self, row: FeatureRowId) -> bool {
        self.has_object_only_nodes
            && self.classes(row).is_empty()
            && !self.has_outgoing_property(row)
    }

    /// The weight that the user has given to a feature's predicate, or else 1.
    pub(in crate::complete) fn user_weight(&self, feature: usize) -> f32 {
        self.user_weights.get(feature).copied().unwrap_or(1.0)
    }

    pub(in crate::complete) fn meaning<'v>(
        &self,
        vocabulary: &'v Vocabulary,
        feature: u32,
    ) -> Meaning<'v> {
        FeatureDictionary { layout: self.layout, keys: &self.keys, targets: &self.targets }
            .meaning(vocabulary, feature)
    }
}

/// The result of deduplicating the rows of the nodes.
struct DistinctRows {
    /// For each distinct row, the first node that has it.
    first_nodes: Array<u32>,
    /// For each distinct row, how many nodes have it.
    node_counts: Array<u64>,
    /// For each node, the number of its distinct row.
    of_nodes: Array<u32>,
}

impl DistinctRows {
    /// Sorts the nodes so that equal rows are adjacent, and numbers the runs of equal rows.
    ///
    /// The nodes are sorted first by their *profile*, their set of properties and classes. Similar
    /// rows then follow each other, and use the same weights while those are in the CPU's cache.
    fn new(store: &Store, dataset: &Dataset, node_rows: RowsRef<'_, u32>) -> Result<Self> {
        // A sort key has 32 bits of profile, 64 bits of the row's hash and 32 bits of node.
        let node_of = |sort_key: u128| sort_key as u32;
        let profile_and_hash_of = |sort_key: u128| sort_key >> 32;
        let mut sort_keys = Array::build(store, node_rows.len(), |node| {
            let profile = dataset.profiles.of_nodes().get(node);
            let profile = profile.map_or(u32::MAX, |profile| profile.index() as u32);
            let hash = hash_features(node_rows.row(node));
            u128::from(profile) << 96 | u128::from(hash) << 32 | node as u128
        })?;
        parallel::sort(&mut sort_keys, Ord::cmp)?;

        let have_equal_rows = |left: u128, right: u128| {
            profile_and_hash_of(left) == profile_and_hash_of(right)
                && node_rows.row(node_of(left) as usize) == node_rows.row(node_of(right) as usize)
        };
        let starts_run = Array::build(store, sort_keys.len(), |index| {
            u8::from(index == 0 || !have_equal_rows(sort_keys[index - 1], sort_keys[index]))
        })?;

        let row_count = starts_run.iter().map(|&starts| usize::from(starts)).sum();
        let mut distinct = Self {
            first_nodes: Array::for_overwrite(store, row_count)?,
            node_counts: Array::filled(store, row_count, 0)?,
            of_nodes: Array::for_overwrite(store, node_rows.len())?,
        };
        let mut rows_started = 0;
        for (&sort_key, &starts) in sort_keys.iter().zip(starts_run.iter()) {
            let node = node_of(sort_key);
            if starts == 1 {
                distinct.first_nodes[rows_started] = node;
                rows_started += 1;
            }
            let row = rows_started - 1;
            distinct.node_counts[row] += 1;
            distinct.of_nodes[node as usize] = row as u32;
        }
        Ok(distinct)
    }
}
