//! Fits the logistic regressions of every class, by progressive sampling with early stopping.
//!
//! A class starts with a few hundred positive and negative training rows. Each round doubles them
//! and runs one epoch of the [solver](super::sdca), until the loss on the new rows stops falling.
//! So an easy class is cheap however large it is. A few more epochs finish the fit.
//!
//! Classes are fitted in parallel, but each by a single thread, which fixes the order of all sums.
//! The [parent module](super) states the objective.

use super::class_model::ClassModel;
use super::row_queue::RowQueue;
use super::sdca::{BothLanes, CostScales, Solver, SolverRow, ValueRanges};
use crate::complete::evidence::{FeatureRows, Group};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::learning::counts::Counts;
use crate::complete::learning::folds::{self, Lanes, add_scaled};
use crate::complete::learning::training_rows::{TrainingRow, TrainingRows};
use crate::complete::learning::weights::{self, FeatureValue};
use crate::complete::sampling::mix;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::job::Job;
use crate::store::{Buffer, Rows};

/// An IRI's pattern has two features: its folders, and then the start of its name.
pub(in crate::complete) const PATTERN_FEATURES: usize = 2;
/// Untyped instances often have IRIs unlike those of any typed one, so the model must not rely on
/// the pattern. Of this many training instances, one loses both pattern features and one loses the
/// second (feature dropout).
pub(in crate::complete) const PATTERN_DROPOUT_PERIOD: u64 = 6;
/// It makes the dropout independent of other random choices. See `complete::sampling`.
const DROPOUT_SALT: u64 = 3;

/// During its fit, a class has weights for at most this many features, the first that it meets.
/// Negative rows add features only up to half of this number.
const MAX_FEATURES: usize = 1 << 15;
/// A class with few rows gets as many extra epochs as fit in this many steps, up to
/// [`MAX_EXTRA_EPOCHS`].
const EXTRA_STEPS: usize = 500;
const MAX_EXTRA_EPOCHS: usize = 16;
/// Rows that stand for more instances than this on average need more epochs to converge.
const HEAVY_ROW_INSTANCES: f64 = 3.0;
/// The mean squared norm is estimated from this many feature rows (distinct sets of features).
const NORM_SAMPLE_SIZE: usize = 4096;

/// The groups of features that both regressions of a class see: the *untyped* one, for nodes
/// without a stated class, and the *typed* one, for the others.
const COMMON_GROUPS: [Group; 5] =
    [Group::Property, Group::Signature, Group::Neighbour, Group::Word, Group::Target];

/// Returns a row of [`weights`] for each class.
pub(in crate::complete) fn fit_all_classes(
    job: &Job<'_>,
    feature_rows: &FeatureRows,
    counts: Counts<'_>,
    training_rows: &TrainingRows,
) -> Result<Rows<u32>> {
    let store = &job.store;
    let cost_scale = 1.0 / mean_squared_norm(feature_rows, counts);
    let buffer_budget = job.limits.per_thread() / 8;
    let new_fitter = || Fitter {
        feature_rows,
        counts,
        cost_scale,
        class: 0,
        model: ClassModel::default(),
        solver: Solver::new(Buffer::new(store, buffer_budget), Buffer::new(store, buffer_budget)),
        other_classes: Vec::new(),
    };
    let class_count = feature_rows.layout.class_count();
    Rows::build_uneven(store, class_count, new_fitter, |fitter, class, out| {
        fitter.fit(class as u32, training_rows)?;
        fitter.model.write(class as u32, counts, out);
        Ok(())
    })
}

/// Estimates the mean of `|x|²` over the feature rows, with the constant 1 of the bias. Features
/// that no typed instance has do not count.
fn mean_squared_norm(feature_rows: &FeatureRows, counts: Counts<'_>) -> f32 {
    let stride = feature_rows.len().div_ceil(NORM_SAMPLE_SIZE).max(1);
    let sample = (0..feature_rows.len()).step_by(stride);
    let sample_size = sample.len();
    let mut values = Vec::new();
    let mut sum = 0.0;
    for row in sample {
        let features = feature_rows.features(FeatureRowId::at(row));
        weights::feature_values(features, counts.features, &mut values);
        let known =
            values.iter().filter(|input| counts.features[input.feature as usize].holders > 0.0);
        sum += known.map(|input| input.value * input.value).sum::<f32>();
    }
    1.0 + sum / sample_size.max(1) as f32
}

/// Fits one class after another. Each thread has one, and reuses its buffers.
struct Fitter<'a> {
    feature_rows: &'a FeatureRows,
    counts: Counts<'a>,
    /// The `C` of the objective for an inverse L2 penalty of 1.
    cost_scale: f32,
    /// The class that is being fitted.
    class: u32,
    model: ClassModel,
    solver: Solver,
    /// A buffer for the classes of a row other than `class`.
    other_classes: Vec<u32>,
}

/// Describes a part of a row's feature values that has been added to the solver.
struct AddedValues {
    /// Where the part ends in the solver's values.
    end: u32,
    squared_norm: f32,
}

impl Fitter<'_> {
    /// Fits the regressions of `class`, and leaves them in `self.model`.
    fn fit(&mut self, class: u32, training_rows: &TrainingRows) -> Result<()> {
        self.class = class;
        self.model.clear();
        self.solver.clear();
        let mut random = fastrand::Rng::with_seed(class.into());
        let mut positives = RowQueue::new(self.feature_rows, training_rows.positives(class));
        let mut negatives = RowQueue::new(self.feature_rows, training_rows.negatives(class));
        let mut rows_per_label = HYPERPARAMETERS.initial_rows_per_label;
        let mut previous_loss = f64::INFINITY;
        let cost_scales = loop {
            for (queue, is_positive) in [(&mut positives, true), (&mut negatives, false)] {
                for row in queue.take_up_to(rows_per_label) {
                    self.add_training_row(row, is_positive)?;
                }
            }
            let cost_scales = self.cost_scales(&positives, &negatives);
            let loss =
                self.solver.run_epoch(&mut self.model.coefficients, cost_scales, &mut random)?;
            let is_exhausted = positives.is_exhausted() && negatives.is_exhausted();
            if is_exhausted || previous_loss - loss < HYPERPARAMETERS.early_stopping_tolerance {
                break cost_scales;
            }
            previous_loss = loss;
            rows_per_label *= 2;
        };
        let instances = positives.taken_instances + negatives.taken_instances;
        for _ in 0..final_epochs(self.solver.row_count(), instances) {
            self.solver.run_epoch(&mut self.model.coefficients, cost_scales, &mut random)?;
        }
        Ok(())
    }

    /// Weights the two labels so that they keep the proportion that they have in all the data. The
    /// more fully sampled label is not scaled, so the penalty suits the rows that are really used.
    fn cost_scales(&self, positives: &RowQueue<'_>, negatives: &RowQueue<'_>) -> CostScales {
        let min_upweighting = positives.upweighting().min(negatives.upweighting());
        CostScales {
            positive: self.cost_scale * positives.upweighting() / min_upweighting,
            negative: self.cost_scale * negatives.upweighting() / min_upweighting,
        }
    }

    /// Adds a training row to the solver, with dropout on its IRI pattern.
    ///
    /// A row with few instances gets one random *length* of the pattern: how many of its two
    /// features are kept. A row with more is added once for each length, and its instances are
    /// divided among the copies.
    fn add_training_row(&mut self, row: &TrainingRow, is_positive: bool) -> Result<()> {
        let feature_row = row.feature_row;
        let hash = self.feature_rows.hash(feature_row);
        let instance_count = self.feature_rows.node_count(feature_row);
        let instances = folds::training_instances(hash, instance_count);
        let weighted = |share: f32| instances.map(|count| count * row.sampling_weight * share);
        if instance_count < PATTERN_DROPOUT_PERIOD {
            let pattern_length = (mix(hash, DROPOUT_SALT) % PATTERN_DROPOUT_PERIOD) as usize;
            return self.add_solver_row(feature_row, is_positive, pattern_length, weighted(1.0));
        }
        let dropout_share = 1.0 / PATTERN_DROPOUT_PERIOD as f32;
        let share_by_length = [dropout_share, dropout_share, 1.0 - 2.0 * dropout_share];
        for (pattern_length, share) in share_by_length.into_iter().enumerate() {
            self.add_solver_row(feature_row, is_positive, pattern_length, weighted(share))?;
        }
        Ok(())
    }

    /// Adds one row that has at most `pattern_length` pattern features, and has the weight
    /// `instances` in each cross-validation model.
    fn add_solver_row(
        &mut self,
        feature_row: FeatureRowId,
        is_positive: bool,
        pattern_length: usize,
        instances: Lanes,
    ) -> Result<()> {
        let Self { feature_rows, counts, class, model, solver, other_classes, .. } = self;
        let features = feature_rows.features(feature_row).truncated(Group::Pattern, pattern_length);
        other_classes.clear();
        other_classes.extend(features.of(Group::Class).iter().filter(|&stated| stated != class));
        let max_features = if is_positive { MAX_FEATURES } else { MAX_FEATURES / 2 };
        let classes_start = solver.values.len() as u32;

        let mut add_values = |groups: &[&[u32]]| -> Result<AddedValues> {
            let mut squared_norm = 0.0;
            for group in groups {
                for FeatureValue { feature, value } in weights::group_values(group, counts.features)
                {
                    let Some(local) = model.local_number(feature, max_features) else { continue };
                    solver.values.push(FeatureValue { feature: local, value })?;
                    squared_norm += value * value;
                    if is_positive {
                        add_scaled(&mut model.positive_holders[local as usize], &instances, 1.0);
                    }
                }
            }
            Ok(AddedValues { end: solver.values.len() as u32, squared_norm })
        };
        let classes = add_values(&[other_classes])?;
        let common = add_values(&COMMON_GROUPS.map(|group| features.of(group)))?;
        let pattern = add_values(&[features.of(Group::Pattern)])?;
        add_scaled(&mut model.positive_instances, &instances, is_positive.into());

        // The 1 is the constant feature of the bias.
        let untyped_squared_norm = 1.0 + common.squared_norm + pattern.squared_norm;
        let typed_squared_norm = 1.0 + common.squared_norm + classes.squared_norm;
        solver.push_row(SolverRow {
            label: is_positive.into(),
            is_new: 1,
            ranges: ValueRanges {
                classes_start,
                common_start: classes.end,
                pattern_start: common.end,
                end: pattern.end,
            },
            squared_norms: [untyped_squared_norm, typed_squared_norm],
            instances,
            duals: BothLanes::default(),
        })
    }
}

/// How many epochs follow the last round, for `row_count` rows that stand for `instances`.
fn final_epochs(row_count: usize, instances: f64) -> usize {
    let row_count = row_count.max(1);
    let instances_per_row = instances / row_count as f64;
    let for_heavy_rows = (instances_per_row / HEAVY_ROW_INSTANCES).ln().max(0.0) as usize * 2;
    let for_few_rows = (EXTRA_STEPS / row_count).min(MAX_EXTRA_EPOCHS);
    HYPERPARAMETERS.final_epochs + for_heavy_rows + for_few_rows
}
