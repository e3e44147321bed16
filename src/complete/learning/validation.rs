//! Makes out-of-fold predictions for a sample of the *typed* instances (subjects with a stated
//! class), with classes hidden.
//!
//! The fitted classifier goes in. Labelled rows come out, one for each sampled candidate class: the
//! label is 1 if the candidate is one of the hidden classes. [`super::calibration`] learns from
//! these rows, and measures precision and recall on them.
//!
//! Each sampled instance *imitates* each [`NodeKind`] in turn: what such a node would lack is
//! hidden. It is predicted with counts that leave it out, and by the cross-validation
//! [lane](super::folds) that was not trained on it.

use bytemuck::{Pod, Zeroable};

use super::candidates::{Candidate, CandidateFinder, Classifier};
use super::folds::Lane;
use super::logistic::logistic;
use super::regression::{PATTERN_DROPOUT_PERIOD, PATTERN_FEATURES};
use super::shortlist::Query;
use super::trees::TreeRow;
use crate::complete::evidence::{FeatureRows, Group};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::sampling::{mix, uniform};
use crate::complete::superclasses::Superclasses;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::ingest::Vocabulary;
use crate::store::{Array, Rows, Store};

/// At most this many instances with equal features are validated. Their weights make up for the
/// others.
const MAX_INSTANCES_PER_FEATURE_ROW: u64 = 28;
/// A candidate is sampled with this probability, plus [`PROBABILITY_PER_ERROR`] times the error of
/// its estimate.
const MIN_ROW_PROBABILITY: f32 = 0.04;
const PROBABILITY_PER_ERROR: f32 = 10.0;
/// A thread handles this many feature rows at a time.
const BATCH: usize = 128;

// These salts make the random choices independent. See `complete::sampling`. The first three are
// mixed with the hash of a feature row, and the others with the seed of an instance.
const ROUNDING_SALT: u64 = 4;
const HALF_SALT: u64 = 5;
const SEED_SALT: u64 = 6;
const PATTERN_SALT: u64 = 0;
const HIDING_SALT: u64 = 1;
const CANDIDATE_SALT: u64 = 2;

/// How much is known of a node whose classes are predicted. Each kind is calibrated separately.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::complete) enum NodeKind {
    /// An instance without a class.
    Untyped,
    /// An instance that has some classes, and may lack others.
    Typed,
    /// A node that is never a subject, and so has only incoming links.
    ObjectOnly,
}

pub(in crate::complete) const NODE_KINDS: [NodeKind; 3] =
    [NodeKind::Untyped, NodeKind::Typed, NodeKind::ObjectOnly];

/// The outcome for one candidate class of one instance. The flags are bytes of 0 or 1, so that the
/// struct can be kept in a mapped file.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::complete) struct ValidationRow {
    pub(super) tree_row: TreeRow,
    /// The [`NodeKind`] that the instance imitated.
    pub(super) node_kind: u8,
    /// The instances are in two halves. Trees that are trained on one are evaluated on the other.
    pub(super) half: u8,
    /// It is 0 if a part of the IRI was hidden too. Such a row is only for training.
    pub(super) is_evaluated: u8,
    /// It is 0 for hidden classes that were no candidate, or too unlikely for the
    /// [trees](super::trees) to score. Such a row has only a label and a weight, and lowers the
    /// recall.
    pub(super) is_candidate: u8,
}

impl ValidationRow {
    /// A row with the flags of this one, for `weight` hidden classes that were not found.
    fn missed(self, weight: f32) -> Self {
        let tree_row = TreeRow { weight, label: 1.0, ..TreeRow::zeroed() };
        Self { tree_row, is_candidate: 0, ..self }
    }
}

pub(in crate::complete) struct Validation<'a> {
    /// The distinct sets of features, each with the count of its nodes.
    pub feature_rows: &'a FeatureRows,
    pub vocabulary: &'a Vocabulary,
    pub superclasses: &'a Superclasses,
    pub classifier: Classifier<'a>,
    /// The share of the typed instances that is sampled.
    pub sample_rate: f64,
    /// The kinds of node to imitate.
    pub node_kinds: &'a [NodeKind],
}

/// A typed instance of the sample.
#[derive(Clone, Copy)]
struct HeldOutInstance {
    feature_row: FeatureRowId,
    /// The model that was not trained on this instance.
    lane: Lane,
    half: u8,
    /// The seed of the random choices about this instance.
    seed: u64,
    /// How many sampled instances it stands for.
    weight: f32,
}

impl HeldOutInstance {
    /// A row that has only its flags set.
    fn row_template(self, node_kind: NodeKind) -> ValidationRow {
        let node_kind = node_kind as u8;
        ValidationRow { node_kind, half: self.half, is_evaluated: 1, ..ValidationRow::zeroed() }
    }
}

/// Buffers that a thread reuses from instance to instance.
struct Scratch<'a> {
    finder: CandidateFinder<'a>,
    visible_classes: Vec<u32>,
    visible_features: Vec<u32>,
}

impl Validation<'_> {
    pub fn run(&self, store: &Store) -> Result<Array<ValidationRow>> {
        let new_scratch = || Scratch {
            finder: CandidateFinder::new(self.classifier),
            visible_classes: Vec::new(),
            visible_features: Vec::new(),
        };
        let row_count = self.feature_rows.len();
        let rows =
            Rows::build(store, row_count, BATCH, new_scratch, |scratch, feature_row, out| {
                for instance in self.sample_instances(FeatureRowId::at(feature_row)) {
                    for node_kind in self.node_kinds {
                        match node_kind {
                            NodeKind::Untyped => self.imitate_untyped(instance, scratch, out),
                            NodeKind::Typed => self.imitate_partly_typed(instance, scratch, out),
                            NodeKind::ObjectOnly => {
                                self.imitate_object_only(instance, scratch, out)
                            }
                        }
                    }
                }
            })?;
        Ok(rows.into_values())
    }

    /// Samples the instances of a feature row. An untyped row gives none.
    fn sample_instances(&self, feature_row: FeatureRowId) -> impl Iterator<Item = HeldOutInstance> {
        let is_typed = !self.feature_rows.classes(feature_row).is_empty();
        let hash = if is_typed { self.feature_rows.hash(feature_row) } else { 0 };
        let typed_instances = if is_typed { self.feature_rows.node_count(feature_row) } else { 0 };
        // The expected count is rounded up or down at random.
        let expected_count = self.sample_rate * typed_instances as f64;
        let sampled_count = (expected_count + uniform(mix(hash, ROUNDING_SALT))) as u64;
        let validated_count = sampled_count.min(MAX_INSTANCES_PER_FEATURE_ROW);
        (0..validated_count).map(move |number| HeldOutInstance {
            feature_row,
            lane: Lane::holding_out(hash, number),
            half: ((mix(hash, HALF_SALT) ^ number) % 2) as u8,
            seed: mix(mix(hash, SEED_SALT), number),
            weight: sampled_count as f32 / validated_count as f32,
        })
    }

    /// Hides all of an instance's classes.
    fn imitate_untyped(
        &self,
        instance: HeldOutInstance,
        scratch: &mut Scratch<'_>,
        out: &mut Vec<ValidationRow>,
    ) {
        let template = instance.row_template(NodeKind::Untyped);
        let stated_classes = self.feature_rows.classes(instance.feature_row);
        if !self.feature_rows.has_outgoing_property(instance.feature_row) {
            // Without its class statements the node would be no subject, and would get no class.
            out.push(template.missed(instance.weight * stated_classes.len() as f32));
            return;
        }
        let features = self.feature_rows.features(instance.feature_row).with_classes(&[]);
        let query = Query { features, stated_classes, visible_classes: &[] };
        // As in training, some instances are also predicted without one or both of the features of
        // their IRI's pattern (feature dropout).
        let pattern_length = (mix(instance.seed, PATTERN_SALT) % PATTERN_DROPOUT_PERIOD) as usize;
        if pattern_length < PATTERN_FEATURES {
            let features = features.truncated(Group::Pattern, pattern_length);
            let template = ValidationRow { is_evaluated: 0, ..template };
            self.predict(instance, Query { features, ..query }, template, &mut scratch.finder, out);
        }
        self.predict(instance, query, template, &mut scratch.finder, out);
    }

    /// Hides each of an instance's classes at random. It gives no rows if that hides them all.
    fn imitate_partly_typed(
        &self,
        instance: HeldOutInstance,
        scratch: &mut Scratch<'_>,
        out: &mut Vec<ValidationRow>,
    ) {
        let Scratch { finder, visible_classes, visible_features } = scratch;
        let stated_classes = self.feature_rows.classes(instance.feature_row);
        let features = self.feature_rows.features(instance.feature_row);
        let is_visible = |&&class: &&u32| {
            let seed = mix(mix(instance.seed, HIDING_SALT), class.into());
            uniform(seed) >= HYPERPARAMETERS.hidden_share
        };
        visible_classes.clear();
        visible_classes.extend(stated_classes.iter().filter(is_visible));
        // The two lists differ only for an instance with too many classes to use all as features.
        visible_features.clear();
        visible_features.extend(features.of(Group::Class).iter().filter(is_visible));
        if !visible_features.is_empty() {
            let features = features.with_classes(visible_features);
            let query = Query { features, stated_classes, visible_classes };
            self.predict(instance, query, instance.row_template(NodeKind::Typed), finder, out);
        }
    }

    /// Hides all but an instance's incoming links. It gives no rows if there are none.
    fn imitate_object_only(
        &self,
        instance: HeldOutInstance,
        scratch: &mut Scratch<'_>,
        out: &mut Vec<ValidationRow>,
    ) {
        let Scratch { finder, visible_features, .. } = scratch;
        let feature_rows = self.feature_rows;
        let features = feature_rows.features(instance.feature_row);
        let is_incoming =
            |&feature: &u32| feature_rows.meaning(self.vocabulary, feature).is_incoming();
        visible_features.clear();
        visible_features.extend(features.all().filter(is_incoming));
        if !visible_features.is_empty() {
            let query = Query {
                features: feature_rows.layout.split(visible_features),
                stated_classes: feature_rows.classes(instance.feature_row),
                visible_classes: &[],
            };
            self.predict(instance, query, instance.row_template(NodeKind::ObjectOnly), finder, out);
        }
    }

    /// Appends rows for a sample of the query's candidates, and one row for the hidden classes that
    /// are not among the candidates. The rows take their flags from `template`.
    fn predict(
        &self,
        instance: HeldOutInstance,
        query: Query<'_>,
        template: ValidationRow,
        finder: &mut CandidateFinder<'_>,
        out: &mut Vec<ValidationRow>,
    ) {
        let Query { stated_classes, visible_classes, .. } = query;
        let is_stated = |class: u32| stated_classes.binary_search(&class).is_ok();
        // A hidden superclass of a visible class needs no prediction, and an unstated superclass of
        // a stated class is no mistake. Neither counts as right or wrong.
        let is_entailed = |class: u32| {
            let subclasses = if is_stated(class) { visible_classes } else { stated_classes };
            self.superclasses.implies(subclasses, class)
        };
        let is_hidden = |class: u32| visible_classes.binary_search(&class).is_err();
        let mut missed_count =
            stated_classes.iter().filter(|&&class| is_hidden(class) && !is_entailed(class)).count();
        for Candidate { class, estimate, tree_inputs } in finder.find(query, instance.lane) {
            let Some(inputs) = tree_inputs.filter(|_| !is_entailed(class)) else { continue };
            let is_right = is_stated(class);
            missed_count -= usize::from(is_right);
            let error = (f32::from(is_right) - logistic(estimate)).abs();
            // A small dump needs every hidden class to measure its recall.
            let keeps_all = is_right && self.sample_rate >= 1.0;
            let min_probability = if keeps_all { 1.0 } else { MIN_ROW_PROBABILITY };
            let probability =
                (instance.weight * (min_probability + PROBABILITY_PER_ERROR * error)).min(1.0);
            if uniform(mix(mix(instance.seed, CANDIDATE_SALT), class.into())) < probability.into() {
                let weight = instance.weight / probability;
                let tree_row = TreeRow { inputs, estimate, label: is_right.into(), weight };
                out.push(ValidationRow { tree_row, is_candidate: 1, ..template });
            }
        }
        if missed_count > 0 {
            out.push(template.missed(instance.weight * missed_count as f32));
        }
    }
}
