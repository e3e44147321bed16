//! A logistic regression for each class, which tells its instances from those that merely have it on
//! their short list. With rows `i` of inputs `x`, labels `y = ±1` and `n` instances, it minimises
//!
//! ```text
//! |w|² / 2  +  C · Σᵢ nᵢ · ln(1 + exp(−yᵢ · w·xᵢ))
//! ```
//!
//! by stochastic dual coordinate ascent. There are two regressions, with the node's other classes
//! among the inputs and without, and each has a [lane](super::folds) for each fold.
//!
//! A class starts on a few rows, and doubles them until its loss on unseen rows stops falling. So an
//! easy class is cheap however large it is. One thread fits a class, which fixes the order of all sums.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use super::counts::Counts;
use super::folds::{self, LANES, Lane};
use super::training_rows::{TrainingRow, TrainingRows};
use super::weights::{self, Input, Term, Terms, inputs_of_group};
use crate::complete::evidence::{Cases, Group, mix};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::job::Job;
use crate::store::{Buffer, Rows};

/// Instances that really lack a class often have IRIs unlike any typed one's. So of this many that are
/// learned from, one is shown with no part of its IRI's pattern, and one with only the first.
pub(super) const PATTERN_TURNS: u64 = 6;
pub(super) const PATTERN_PARTS: usize = 2;
/// A class has weights for at most this many features while it is fitted, the first that it meets.
/// Rows that lack the class may bring in half of them.
const MOST_FEATURES: usize = 1 << 15;
/// A class of few rows gets more passes, as long as they take under this many steps.
const FEW_STEPS: usize = 500;
/// Only a feature that nearly all of a class have is typical of it.
const TYPICAL_POWER: i32 = 12;

type Lanes = [f32; LANES];
/// The lanes of the regression without the node's other classes, and of the one with them.
type BothLanes = [Lanes; 2];
const UNTYPED: usize = 0;
const TYPED: usize = 1;

#[inline]
pub(in crate::complete) fn logistic(log_odds: f32) -> f32 {
    // exp(−x) = 2^whole · 2^fraction, by a polynomial that is right to five digits. Unlike the
    // library's, it runs on all lanes at once.
    const ROUNDING: f32 = 12_582_912.0;
    let exponent = (-log_odds * std::f32::consts::LOG2_E).clamp(-60.0, 60.0);
    let rounded = exponent + ROUNDING;
    let fraction = exponent - (rounded - ROUNDING);
    let power = [0.001_333_4, 0.009_618_1, 0.055_504_1, 0.240_226_5, std::f32::consts::LN_2, 1.0]
        .into_iter()
        .fold(0.0, |sum, coefficient| sum * fraction + coefficient);
    let exponential = f32::from_bits(power.to_bits().wrapping_add(rounded.to_bits() << 23));
    1.0 / (1.0 + exponential)
}

#[inline(always)]
fn add_scaled(sum: &mut Lanes, lanes: &Lanes, scale: f32) {
    *sum = std::array::from_fn(|lane| sum[lane] + lanes[lane] * scale);
}

/// A training row, ready for its steps.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Row {
    /// 1 if it has the class, and else 0.
    label: f32,
    /// 1 until its first step.
    is_unseen: u32,
    /// Its inputs: the classes, then those of both regressions, then the pattern, up to the end.
    bounds: [u32; 4],
    /// The squared length of the inputs of each regression.
    squared_lengths: [f32; 2],
    instances: Lanes,
    /// The multiples of its inputs that it has added to the weights.
    duals: BothLanes,
}

impl Row {
    /// A Newton step on each dual, which moves the log-odds by at most 2. `scale` turns an
    /// inverse penalty into the C of the objective. Returns what the inputs are to be added to the weights with.
    #[inline(always)]
    fn step(&mut self, log_odds: &BothLanes, scale: f32) -> BothLanes {
        let mut steps = BothLanes::default();
        let inverse_penalties =
            [HYPERPARAMETERS.inverse_penalty, HYPERPARAMETERS.typed_inverse_penalty];
        for regression in [UNTYPED, TYPED] {
            let cost = scale * inverse_penalties[regression];
            let squared_length = self.squared_lengths[regression];
            let longest = 2.0 / squared_length;
            steps[regression] = std::array::from_fn(|lane| {
                let weight = cost * self.instances[lane];
                let predicted = logistic(log_odds[regression][lane]);
                let gradient = weight * (self.label - predicted) - self.duals[regression][lane];
                let hessian = 1.0 + weight * predicted * (1.0 - predicted) * squared_length;
                (gradient / hessian).max(-longest).min(longest)
            });
            add_scaled(&mut self.duals[regression], &steps[regression], 1.0);
        }
        steps
    }
}

/// The features of the class that is being fitted, numbered as they are met.
#[derive(Default)]
struct LocalFeatures {
    numbers: HashMap<u32, u32>,
    features: Vec<u32>,
    weights: Vec<BothLanes>,
    /// How many of the class's instances have each.
    holders: Vec<Lanes>,
}

impl LocalFeatures {
    #[inline]
    fn number(&mut self, feature: u32, most: usize) -> Option<u32> {
        if self.features.len() >= most {
            return self.numbers.get(&feature).copied();
        }
        Some(*self.numbers.entry(feature).or_insert_with(|| {
            self.features.push(feature);
            self.weights.push(BothLanes::default());
            self.holders.push(Lanes::default());
            self.features.len() as u32 - 1
        }))
    }

    fn clear(&mut self) {
        // Clearing a large table for each of many small classes would cost more than their fits.
        self.features.drain(..).for_each(|feature| _ = self.numbers.remove(&feature));
        self.weights.clear();
        self.holders.clear();
    }
}

/// What a thread needs to fit classes.
struct Fitter<'a> {
    cases: &'a Cases,
    counts: Counts<'a>,
    /// The C of the objective, for an inverse penalty of 1.
    cost: f32,
    class: u32,
    local: LocalFeatures,
    bias: BothLanes,
    /// The class's instances among the rows so far.
    positives: Lanes,
    rows: Buffer<Row>,
    /// Their features are local numbers.
    inputs: Buffer<Input>,
    order: Vec<u32>,
    other_classes: Vec<u32>,
}

/// The rows of one label, in the order in which they are learned.
struct Side {
    rows: Vec<TrainingRow>,
    taken: usize,
    /// The instances that all rows stand for, and that the taken ones do.
    instances: f64,
    taken_instances: f64,
}

impl Side {
    fn new(cases: &Cases, all: &[TrainingRow]) -> Self {
        let order = |a: &TrainingRow, b: &TrainingRow| {
            a.priority.total_cmp(&b.priority).then(a.case.cmp(&b.case))
        };
        let most = HYPERPARAMETERS.most_rows;
        let mut rows = Vec::new();
        for chunk in all.chunks(most) {
            rows.extend_from_slice(chunk);
            if rows.len() > most {
                rows.select_nth_unstable_by(most, order);
                rows.truncate(most);
            }
        }
        rows.sort_unstable_by(order);
        let instances = all.iter().map(|row| Self::instances_of(cases, row)).sum();
        Self { rows, taken: 0, instances, taken_instances: 0.0 }
    }

    fn instances_of(cases: &Cases, row: &TrainingRow) -> f64 {
        cases.count(row.case) as f64 * f64::from(row.sampling_weight)
    }

    /// What a taken row must weigh for the side to count in full.
    fn scale(&self) -> f32 {
        if self.taken == 0 { 1.0 } else { (self.instances / self.taken_instances) as f32 }
    }
}

impl Fitter<'_> {
    fn fit(&mut self, class: u32, training_rows: [&[TrainingRow]; 2]) -> Result<()> {
        self.class = class;
        self.local.clear();
        self.bias = BothLanes::default();
        self.positives = Lanes::default();
        self.rows.clear();
        self.inputs.clear();
        self.order.clear();
        let mut random = fastrand::Rng::with_seed(class.into());
        let mut sides = training_rows.map(|rows| Side::new(self.cases, rows));
        let mut rows_per_side = HYPERPARAMETERS.first_rows;
        let mut previous_loss = f64::INFINITY;
        let costs = loop {
            for (side, has_class) in sides.iter_mut().zip([true, false]) {
                for row in side.rows.iter().take(rows_per_side).skip(side.taken) {
                    self.add_case(row, has_class)?;
                    side.taken += 1;
                    side.taken_instances += Side::instances_of(self.cases, row);
                }
            }
            // The sides keep their proportion, and the penalty that of the rows that there are.
            let scales = sides.each_ref().map(Side::scale);
            let costs = scales.map(|scale| self.cost * scale / scales[0].min(scales[1]));
            let loss = self.pass(costs, &mut random)?;
            let is_exhausted = sides.iter().all(|side| side.taken == side.rows.len());
            if is_exhausted || previous_loss - loss < HYPERPARAMETERS.least_improvement {
                break costs;
            }
            previous_loss = loss;
            rows_per_side *= 2;
        };
        // A few rows that stand for many instances need more steps to get as far.
        let rows = self.order.len().max(1);
        let instances_per_row =
            sides.iter().map(|side| side.taken_instances).sum::<f64>() / rows as f64;
        let passes = HYPERPARAMETERS.final_passes
            + (instances_per_row / 3.0).ln().max(0.0) as usize * 2
            + (FEW_STEPS / rows).min(16);
        (0..passes).try_for_each(|_| self.pass(costs, &mut random).map(drop))
    }

    /// A case of few instances is one row, with as much of its pattern as it draws. A larger one is a
    /// row for each length of the pattern.
    fn add_case(&mut self, row: &TrainingRow, has_class: bool) -> Result<()> {
        let hash = self.cases.hash(row.case);
        let count = self.cases.count(row.case);
        let instances = folds::training_instances(hash, count);
        let weighted = |share: f32| instances.map(|count| count * row.sampling_weight * share);
        if count < PATTERN_TURNS {
            let pattern_parts = (mix(hash, 3) % PATTERN_TURNS) as usize;
            return self.add_row(row.case, has_class, pattern_parts, weighted(1.0));
        }
        let one_turn = 1.0 / PATTERN_TURNS as f32;
        let shares = [one_turn, one_turn, 1.0 - 2.0 * one_turn].into_iter().enumerate();
        shares.into_iter().try_for_each(|(pattern_parts, share)| {
            self.add_row(row.case, has_class, pattern_parts, weighted(share))
        })
    }

    fn add_row(
        &mut self,
        case: FeatureRowId,
        has_class: bool,
        pattern_parts: usize,
        instances: Lanes,
    ) -> Result<()> {
        let features = self.cases.features(case).truncated(Group::Pattern, pattern_parts);
        self.other_classes.clear();
        self.other_classes.extend(features.of(Group::Class).iter().filter(|&&at| at != self.class));
        let common = [Group::Property, Group::Signature, Group::Neighbour, Group::Word, Group::End];
        let parts: [&[&[u32]]; 3] = [
            &[&self.other_classes],
            &common.map(|at| features.of(at)),
            &[features.of(Group::Pattern)],
        ];
        let most_features = if has_class { MOST_FEATURES } else { MOST_FEATURES / 2 };
        let mut bounds = [self.inputs.len() as u32; 4];
        let mut squares = [0.0; 3];
        for (part, groups) in parts.into_iter().enumerate() {
            for group in groups {
                for Input { feature, value } in inputs_of_group(group, self.counts.features) {
                    let Some(number) = self.local.number(feature, most_features) else { continue };
                    self.inputs.push(Input { feature: number, value })?;
                    squares[part] += value * value;
                    if has_class {
                        add_scaled(&mut self.local.holders[number as usize], &instances, 1.0);
                    }
                }
            }
            bounds[part + 1] = self.inputs.len() as u32;
        }
        add_scaled(&mut self.positives, &instances, has_class.into());
        let [of_classes, of_common, of_pattern] = squares;
        self.order.push(self.rows.len() as u32);
        self.rows.push(Row {
            label: has_class.into(),
            is_unseen: 1,
            bounds,
            // The bias is an input of 1.
            squared_lengths: [1.0 + of_common + of_pattern, 1.0 + of_common + of_classes],
            instances,
            duals: BothLanes::default(),
        })
    }

    /// One step for each row, in random order. `costs` has the C of the rows with the class and of
    /// those without. Returns the mean loss of the rows that were unseen, before their step.
    fn pass(&mut self, costs: [f32; 2], random: &mut fastrand::Rng) -> Result<f64> {
        random.shuffle(&mut self.order);
        let rows = self.rows.all()?;
        let inputs = &*self.inputs.all()?;
        let weights = &mut self.local.weights[..];
        let mut loss = 0.0;
        let mut unseen_weight = f64::MIN_POSITIVE;
        for &number in &self.order {
            let row = &mut rows[number as usize];
            let [classes, common, pattern] = std::array::from_fn(|part| {
                &inputs[row.bounds[part] as usize..row.bounds[part + 1] as usize]
            });
            let mut log_odds = self.bias;
            for input in common {
                let weight = &weights[input.feature as usize];
                add_scaled(&mut log_odds[UNTYPED], &weight[UNTYPED], input.value);
                add_scaled(&mut log_odds[TYPED], &weight[TYPED], input.value);
            }
            for (regression, inputs) in [(UNTYPED, pattern), (TYPED, classes)] {
                for input in inputs {
                    let weight = &weights[input.feature as usize][regression];
                    add_scaled(&mut log_odds[regression], weight, input.value);
                }
            }
            let cost = costs[usize::from(row.label == 0.0)];
            if std::mem::take(&mut row.is_unseen) == 1 {
                let predicted = logistic(log_odds[UNTYPED][Lane::WHOLE.index()]);
                let likelihood = 1.0 - (row.label - predicted).abs();
                loss -= f64::from(likelihood.max(1e-3).ln());
                unseen_weight += 1.0;
            }

            let steps = row.step(&log_odds, cost);
            for input in common {
                let weight = &mut weights[input.feature as usize];
                add_scaled(&mut weight[UNTYPED], &steps[UNTYPED], input.value);
                add_scaled(&mut weight[TYPED], &steps[TYPED], input.value);
            }
            for (regression, inputs) in [(UNTYPED, pattern), (TYPED, classes)] {
                add_scaled(&mut self.bias[regression], &steps[regression], 1.0);
                for input in inputs {
                    let weight = &mut weights[input.feature as usize][regression];
                    add_scaled(weight, &steps[regression], input.value);
                }
            }
        }
        Ok(loss / unseen_weight)
    }

    /// How typical of the class a local feature is, from 0 to 1. What a few instances cannot tell,
    /// the feature's constancy in other classes does.
    fn typicality(&self, number: usize, lane: usize) -> f32 {
        let holders = self.local.holders[number][lane];
        if holders <= 0.0 {
            return 0.0;
        }
        let constancy = self.counts.features[self.local.features[number] as usize].constancy;
        ((holders + 2.0 * constancy) / (self.positives[lane] + 2.0)).min(1.0).powi(TYPICAL_POWER)
    }

    /// Appends the row of the largest weights.
    fn write(&self, out: &mut Vec<u32>) {
        let class_cases = self.counts.classes[self.class as usize].cases as usize;
        let most = (HYPERPARAMETERS.weights_per_case * class_cases)
            .clamp(HYPERPARAMETERS.fewest_weights, HYPERPARAMETERS.most_weights);
        let rank = |number: usize| {
            // The largest of any lane, or a fold would lose what its instances happen not to need.
            let lanes = self.local.weights[number].as_flattened().iter();
            let largest = lanes.fold(0.0, |largest: f32, weight| largest.max(weight.abs()));
            let importance = 2.0 * largest + self.typicality(number, Lane::WHOLE.index());
            let rank = u64::from(!importance.to_bits()) << 32 | number as u64;
            (importance >= 2.0 * HYPERPARAMETERS.least_weight).then_some(rank)
        };
        let mut ranks: Vec<u64> = (0..self.local.features.len()).filter_map(rank).collect();
        if ranks.len() > most {
            ranks.select_nth_unstable(most);
            ranks.truncate(most);
        }
        ranks.sort_unstable();
        let number_at = |place: usize| ranks[place] as u32 as usize;
        let features: Vec<u32> =
            (0..ranks.len()).map(|place| self.local.features[number_at(place)]).collect();
        let terms = |weights: &BothLanes, lacking: &dyn Fn(usize) -> f32| -> Terms {
            std::array::from_fn(|lane| Term {
                untyped_log_odds: weights[UNTYPED][lane],
                typed_log_odds: weights[TYPED][lane],
                lacking: lacking(lane),
            })
        };
        let terms_at = |place: usize| {
            let number = number_at(place);
            terms(&self.local.weights[number], &|lane| -self.typicality(number, lane))
        };
        weights::write_row(&features, terms_at, terms(&self.bias, &|_| 0.0), out);
    }
}

/// The mean squared length of the inputs of a sample of the cases, with the bias.
fn mean_squared_length(cases: &Cases, counts: Counts<'_>) -> f32 {
    let sample = (0..cases.len()).step_by(cases.len().div_ceil(4096).max(1));
    let mut inputs = Vec::new();
    let mut sum = 0.0;
    for case in sample.clone() {
        weights::inputs(cases.features(FeatureRowId::at(case)), counts.features, &mut inputs);
        let known =
            inputs.iter().filter(|input| counts.features[input.feature as usize].holders > 0.0);
        sum += known.map(|input| input.value * input.value).sum::<f32>();
    }
    1.0 + sum / sample.len().max(1) as f32
}

/// A row of [`weights`] for each class.
pub(in crate::complete) fn fit(
    job: &Job<'_>,
    cases: &Cases,
    counts: Counts<'_>,
    training_rows: &TrainingRows,
) -> Result<Rows<u32>> {
    let cost = 1.0 / mean_squared_length(cases, counts);
    let start = || Fitter {
        cases,
        counts,
        cost,
        class: 0,
        local: LocalFeatures::default(),
        bias: BothLanes::default(),
        positives: Lanes::default(),
        rows: Buffer::new(&job.store, job.limits.per_thread() / 8),
        inputs: Buffer::new(&job.store, job.limits.per_thread() / 8),
        order: Vec::new(),
        other_classes: Vec::new(),
    };
    Rows::build_uneven(&job.store, cases.layout.classes(), start, |fitter, class, row| {
        fitter.fit(class as u32, training_rows.of_class(class))?;
        fitter.write(row);
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logistic_function_agrees_with_the_library() {
        for log_odds in (-4000..4000).map(|step| step as f32 / 100.0) {
            let exact = 1.0 / (1.0 + f64::from(-log_odds).exp());
            assert!((f64::from(logistic(log_odds)) / exact - 1.0).abs() < 2e-5, "{log_odds}");
        }
        assert!(logistic(f32::MAX) == 1.0 && logistic(f32::MIN) < 1e-17);
    }

    #[test]
    fn dual_steps_reach_the_optimum_of_the_objective() {
        let row = |label: f32, instances: f32| Row {
            label,
            squared_lengths: [1.0; 2],
            instances: std::array::from_fn(|lane| instances * (lane + 1) as f32),
            ..Row::zeroed()
        };
        let mut rows = [row(1.0, 3.0), row(0.0, 1.0)];
        let mut bias = BothLanes::default();
        for step in 0..4000 {
            let steps = rows[step % 2].step(&bias, 2.0 / HYPERPARAMETERS.typed_inverse_penalty);
            add_scaled(&mut bias[TYPED], &steps[TYPED], 1.0);
        }
        for (lane, bias) in (1u8..).zip(bias[TYPED]) {
            let gradient = bias - 2.0 * f32::from(lane) * (3.0 - 4.0 * logistic(bias));
            assert!(gradient.abs() < 1e-2, "{lane}: {gradient}");
        }
    }
}
