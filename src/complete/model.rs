//! The trained model: how it is stored in the work directory, and how it predicts.
//!
//! A *feature row* goes in, which is a set of features that some nodes have. The classes that those
//! nodes may lack come out, each with a confidence. [`super::learning`] has the methods, and
//! [`super::training`] makes the model.

use bytemuck::{Pod, Zeroable};
use rkyv::{Archive, Deserialize, Serialize};

use super::evidence::{FeatureRows, Group};
use super::learning::calibration::Calibration;
use super::learning::candidates::{CandidateFinder, Classifier};
use super::learning::counts::{ClassStats, Counts, FeatureStats, Vote};
use super::learning::folds::Lane;
use super::learning::shortlist::Query;
use super::learning::validation::{NODE_KINDS, NodeKind};
use super::segments::{self, MODEL_SEGMENT};
use super::superclasses::Superclasses;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::ingest::Dataset;
use crate::report::Check;
use crate::store::{
    Provenance, Section, SegmentWriter, Store, StoredResult, StoredRows, if_current,
};

// The sections of the model's file. The votes and the weights take two each: offsets and values.
const FEATURE_STATS_SECTION: usize = 0;
const CLASS_STATS_SECTION: usize = 1;
const VOTES_SECTION: usize = 2;
const WEIGHTS_SECTION: usize = 4;
const UNTYPED_HOLDERS_SECTION: usize = 6;

/// What the model's file stores beside its sections.
#[derive(Archive, Serialize, Deserialize)]
pub(super) struct ModelDescription {
    /// A hash of the input and the options that the model was trained with.
    pub provenance: Provenance,
    /// The [`Dataset::reading_id`] of the dump, which identifies the ingest that numbered its nodes.
    pub reading_id: u64,
    pub shortlist_length: u32,
    pub typed_instances: u64,
    /// The share of the instances that have no class.
    pub untyped_share: f32,
    /// Whether any instance has two classes. If none has, typed instances get no predictions.
    pub has_multiple_classes: bool,
    /// A calibration for each of [`NODE_KINDS`].
    pub calibrations: Vec<Calibration>,
}

/// A trained model, mapped from the work directory.
pub(crate) struct Model {
    /// The feature rows of the dump.
    pub feature_rows: FeatureRows,
    pub(super) superclasses: Superclasses,
    description: ModelDescription,
    feature_stats: Section<FeatureStats>,
    class_stats: Section<ClassStats>,
    votes: StoredRows<Vote>,
    weights: StoredRows<u32>,
    /// For each class or property feature, by its number, how many untyped instances have it.
    untyped_holders: Section<u64>,
}

/// A class, and the probability that a node has it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Prediction {
    pub class: u32,
    pub confidence: f32,
}

impl StoredResult for Model {
    fn provenance(&self) -> Provenance {
        self.description.provenance
    }
}

impl Model {
    /// Writes the file that [`Self::load`] reads.
    pub(super) fn save(
        store: &Store,
        classifier: Classifier<'_>,
        untyped_holders: &[u64],
        description: &ModelDescription,
    ) -> Result<()> {
        let mut segment = SegmentWriter::create(store, MODEL_SEGMENT)?;
        segment.section(classifier.counts.features)?;
        segment.section(classifier.counts.classes)?;
        classifier.counts.votes.save(&mut segment)?;
        classifier.weights.save(&mut segment)?;
        segment.section(untyped_holders)?;
        segment.finish(description)
    }

    /// Opens the stored model, unless there is none for this dump or its format is outdated.
    pub fn find(store: &Store, dataset: &Dataset) -> Result<Option<Self>> {
        Self::load(store, dataset, || Superclasses::new(store, dataset))
    }

    /// Does the work of [`Self::find`]. The superclasses are not stored with the model, so
    /// `superclasses` is called for them once a model has been found.
    pub(super) fn load(
        store: &Store,
        dataset: &Dataset,
        superclasses: impl FnOnce() -> Result<Superclasses>,
    ) -> Result<Option<Self>> {
        let Some(segment) = segments::find_usable(store, MODEL_SEGMENT)? else { return Ok(None) };
        let description: ModelDescription = segment.description()?;
        if description.reading_id != dataset.reading_id() {
            return Ok(None);
        }
        let feature_rows = if_current(FeatureRows::find(store)?, description.provenance);
        let Some(feature_rows) = feature_rows else { return Ok(None) };
        Ok(Some(Self {
            feature_rows,
            superclasses: superclasses()?,
            description,
            feature_stats: segment.section(FEATURE_STATS_SECTION)?,
            class_stats: segment.section(CLASS_STATS_SECTION)?,
            votes: StoredRows::load(&segment, VOTES_SECTION)?,
            weights: StoredRows::load(&segment, WEIGHTS_SECTION)?,
            untyped_holders: segment.section(UNTYPED_HOLDERS_SECTION)?,
        }))
    }

    pub(super) fn typed_instances(&self) -> u64 {
        self.description.typed_instances
    }

    pub(super) fn classifier(&self) -> Classifier<'_> {
        Classifier {
            counts: Counts {
                features: &self.feature_stats,
                classes: &self.class_stats,
                votes: self.votes.view(),
            },
            weights: self.weights.view(),
            shortlist_length: self.description.shortlist_length as usize,
        }
    }

    /// The cross-validation model to predict a row with. A *typed* row, one with a stated class,
    /// needs a model that held it out, as the others were trained on it as having no classes beyond
    /// its stated ones.
    pub(super) fn lane(&self, row: FeatureRowId) -> Lane {
        if self.feature_rows.classes(row).is_empty() {
            Lane::ALL_DATA
        } else {
            Lane::holding_out(self.feature_rows.hash(row), 0)
        }
    }

    /// Appends the classes that a row may lack. Options such as `--top` only select among them.
    pub(super) fn predict_missing(
        &self,
        row: FeatureRowId,
        finder: &mut CandidateFinder<'_>,
        out: &mut Vec<Prediction>,
    ) {
        let stated_classes = self.feature_rows.classes(row);
        let is_typed = !stated_classes.is_empty();
        if is_typed && !self.description.has_multiple_classes {
            return;
        }
        let node_kind = if is_typed {
            NodeKind::Typed
        } else if self.feature_rows.is_object_only(row) {
            NodeKind::ObjectOnly
        } else {
            NodeKind::Untyped
        };
        let familiarity = if is_typed { 1.0 } else { self.familiarity(row) };
        let features = self.feature_rows.features(row);
        let query = Query { features, stated_classes, visible_classes: stated_classes };
        out.extend(self.predict(row, query, node_kind, finder).map(|prediction| Prediction {
            confidence: familiarity * prediction.confidence,
            ..prediction
        }));
    }

    /// Appends the classes that a typed row would get if it stated none.
    pub(super) fn predict_as_untyped(
        &self,
        row: FeatureRowId,
        finder: &mut CandidateFinder<'_>,
        out: &mut Vec<Prediction>,
    ) {
        let query = Query {
            features: self.feature_rows.features(row).with_classes(&[]),
            stated_classes: self.feature_rows.classes(row),
            visible_classes: &[],
        };
        out.extend(self.predict(row, query, NodeKind::Untyped, finder));
    }

    /// Finds the candidates for a query about `row`, and calibrates them for `node_kind`.
    #[inline]
    fn predict(
        &self,
        row: FeatureRowId,
        query: Query<'_>,
        node_kind: NodeKind,
        finder: &mut CandidateFinder<'_>,
    ) -> impl Iterator<Item = Prediction> {
        let calibration = &self.description.calibrations[node_kind as usize];
        finder.find(query, self.lane(row)).map(|candidate| Prediction {
            class: candidate.class,
            confidence: calibration.confidence(&candidate),
        })
    }

    /// A factor from 0 to 1 on the confidences of an untyped row (novelty detection).
    ///
    /// The row may be a kind of thing for which the dump has no class. Validation cannot reveal
    /// that, as it only has typed instances to try. The sign is a *novel* property: no typed
    /// instance has it, though too many untyped ones do for that to be chance. The factor is 1
    /// while at most half of the row's properties are novel, but 0 if no typed instance has any of
    /// its properties.
    fn familiarity(&self, row: FeatureRowId) -> f32 {
        let mut known = 0.0;
        let mut novel = 0.0;
        for &feature in self.feature_rows.features(row).of(Group::Property) {
            if self.feature_stats[feature as usize].holders > 0.0 {
                known += 1.0;
            } else {
                let other_holders = self.untyped_holders[feature as usize] as f32 - 1.0;
                let all_untyped_by_chance = self.description.untyped_share.powf(other_holders);
                novel += 1.0 - all_untyped_by_chance.min(1.0);
            }
        }
        if known == 0.0 { 0.0 } else { f32::min(2.0 * known / (known + novel), 1.0).powi(2) }
    }

    /// The precision and recall in validation, for each kind of node at each of `min_confidences`.
    pub fn checks(&self, min_confidences: &[f64]) -> Vec<Check> {
        let mut checks = Vec::new();
        for (node_kind, calibration) in NODE_KINDS.into_iter().zip(&self.description.calibrations) {
            let check_at = |&min_confidence: &f64| calibration.check(node_kind, min_confidence);
            checks.extend(min_confidences.iter().filter_map(check_at));
        }
        checks
    }
}
