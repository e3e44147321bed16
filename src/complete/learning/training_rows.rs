//! Samples the training rows of each class's logistic regression.
//!
//! The rows are drawn from the typed *feature rows*, the distinct sets of features that instances
//! with a stated class have. A feature row is a *positive* row for each of its classes. It is a
//! *negative* row only for the other classes on its [short list](super::shortlist), as those are
//! the only ones that the regression will be asked about (hard negative mining).
//!
//! Both kinds are sampled. Each row is weighted by the inverse of its sampling probability, so the
//! sample stands for the whole.

use bytemuck::{Pod, Zeroable};

use super::counts::Counts;
use super::shortlist::{Query, Shortlist};
use crate::complete::evidence::FeatureRows;
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::sampling::{mix, uniform};
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::store::{Rows, Store};

/// A thread handles this many feature rows at a time.
const BATCH: usize = 512;

// These salts make the random choices independent. See `complete::sampling`.
const SHORTLIST_SALT: u64 = 1;
const ROW_SALT: u64 = 2;
const PRIORITY_SALT: u64 = 1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct TrainingRow {
    pub feature_row: FeatureRowId,
    /// The inverse of the probability with which the row was sampled.
    pub sampling_weight: f32,
    /// A random number divided by the count of the row's instances. Training takes the lowest
    /// first, so a fit that stops early does not miss a row with many instances.
    pub priority: f32,
}

/// A training row, with the list that it belongs in.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SampledRow {
    list: u32,
    row: TrainingRow,
}

/// Each class has two lists: its positive rows, and then its negative ones.
fn list_of(class: u32, is_positive: bool) -> u32 {
    2 * class + u32::from(!is_positive)
}

/// The training rows of all classes.
pub(in crate::complete) struct TrainingRows {
    lists: Rows<TrainingRow>,
}

impl TrainingRows {
    pub fn new(
        store: &Store,
        feature_rows: &FeatureRows,
        counts: Counts<'_>,
        shortlist_length: usize,
    ) -> Result<Self> {
        let new_shortlist = || Shortlist::new(counts, shortlist_length).with_unrelated_classes();
        let sampled =
            Rows::build(store, feature_rows.len(), BATCH, new_shortlist, |shortlist, row, out| {
                sample(feature_rows, counts, FeatureRowId::at(row), shortlist, out);
            })?;
        let sampled = sampled.view().values();
        let list_count = 2 * feature_rows.layout.class_count();
        let lists = Rows::group(store, list_count, sampled.len(), |index| {
            [(sampled[index].list as usize, sampled[index].row)]
        })?;
        Ok(Self { lists })
    }

    /// The rows that have `class`.
    pub(super) fn positives(&self, class: u32) -> &[TrainingRow] {
        self.lists.view().row(list_of(class, true) as usize)
    }

    /// The rows that lack `class`, and have it on their short list.
    pub(super) fn negatives(&self, class: u32) -> &[TrainingRow] {
        self.lists.view().row(list_of(class, false) as usize)
    }
}

/// Appends the training rows that one feature row gives, for any class.
fn sample(
    feature_rows: &FeatureRows,
    counts: Counts<'_>,
    feature_row: FeatureRowId,
    shortlist: &mut Shortlist<'_>,
    out: &mut Vec<SampledRow>,
) {
    let classes = feature_rows.classes(feature_row);
    let rows_of_class = |&class: &u32| counts.classes[class as usize].feature_rows;
    let Some(rows_of_rarest_class) = classes.iter().map(rows_of_class).reduce(f32::min) else {
        return;
    };
    let hash = feature_rows.hash(feature_row);
    let instances = feature_rows.node_count(feature_row) as f32;
    // Keeps a row with `probability`. `prior_probability` is that of any earlier draw that the row
    // had to pass.
    let mut draw = |class: u32, is_positive: bool, prior_probability: f32, probability: f32| {
        let seed = mix(mix(hash, ROW_SALT), class.into());
        if uniform(seed) < probability.into() {
            let sampling_weight = 1.0 / (prior_probability * probability);
            let priority = uniform(mix(seed, PRIORITY_SALT)) as f32 / instances;
            let row = TrainingRow { feature_row, sampling_weight, priority };
            out.push(SampledRow { list: list_of(class, is_positive), row });
        }
    };
    let inclusion_probability =
        |sample_size: usize, rows: f32| (instances * sample_size as f32 / rows).min(1.0);

    for class in classes {
        let probability =
            inclusion_probability(HYPERPARAMETERS.max_rows_per_label, rows_of_class(class));
        draw(*class, true, 1.0, probability);
    }

    // Making short lists is most of the cost here, so only a sample of the rows gets one.
    let shortlist_probability =
        inclusion_probability(HYPERPARAMETERS.shortlisted_rows_per_class, rows_of_rarest_class);
    if uniform(mix(hash, SHORTLIST_SALT)) >= shortlist_probability.into() {
        return;
    }
    let features = feature_rows.features(feature_row);
    shortlist.fill(Query { features, stated_classes: classes, visible_classes: classes });
    for support in &shortlist.listed {
        let probability_per_instance = HYPERPARAMETERS.min_negative_probability
            + HYPERPARAMETERS.negative_probability_per_score * support.score;
        let probability = (instances * probability_per_instance).min(1.0);
        draw(support.class, false, shortlist_probability, probability);
    }
}
