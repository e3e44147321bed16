//! A logistic regression for each class, which tells its instances from those that merely have it
//! on their short list. Classes are fitted side by side, by dual coordinate ascent.
//!
//! There are four for each class, fitted in one pass: without the instance's other classes and with
//! them, each under a strong and a weak penalty. Which to trust is then learned from the dump.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use super::examples::{Examples, PATTERN_PARTS, PATTERN_TURNS};
use super::features::{Group, GroupedFeatures, mix};
use super::votes::{Holders, Poll, Votes};
use crate::error::Result;
use crate::job::Job;
use crate::store::{Buffer, Rows};

/// The inverse of the penalty on squared weights, times the mean squared length of the inputs.
const FREEDOM: Lanes = [2.0, 2.0, 16.0, 16.0];
/// A class is fitted on at most this many cases that have it, and as many that do not.
const MOST_CASES: usize = 30_000;
/// A class gets this many passes, and a few more while they take under so many steps.
const PASSES: usize = 3;
const FEW_STEPS: usize = 500;
/// Only a feature that nearly all of a class have is typical of it.
const TYPICAL_POWER: i32 = 12;
/// It keeps this many weights for each of its cases, within these limits.
const WEIGHTS_PER_CASE: usize = 16;
const WEIGHTS: std::ops::RangeInclusive<usize> = 128..=8192;
/// While a class is fitted, features from this number on share as many slots.
const OWN_SLOTS: u32 = 1 << 16;
const PLACES_PER_WEIGHT: usize = 3;
const REACH: usize = 2;
pub(super) const BIAS: u32 = u32::MAX;

const LANES: usize = 4;
/// A number for each regression. The odd ones know the instance's other classes.
type Lanes = [f32; LANES];

/// What features add up to for a class.
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Contribution {
    odds: Lanes,
    /// The features that are typical of the class and that the instance lacks. The bias has them
    /// all, and each takes itself off.
    pub lacking: f32,
}

impl Contribution {
    #[inline(always)]
    pub fn add(&mut self, other: Self) {
        *self = Self {
            odds: plus(self.odds, other.odds, [1.0; LANES]),
            lacking: self.lacking + other.lacking,
        };
    }

    /// The log-odds under the strong and the weak penalty.
    pub fn both(self, typed: bool) -> [f32; 2] {
        [self.odds[usize::from(typed)], self.odds[2 + usize::from(typed)]]
    }

    pub fn odds(self, typed: bool) -> f32 {
        self.both(typed).iter().sum::<f32>() / 2.0
    }
}

/// A class's row is a hash table of them, and then the bias. A weight has two places in it, so a
/// look-up takes no branch. The larger weights go in first, and a few small ones find both taken.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Weight {
    pub feature: u32,
    pub term: Contribution,
}

/// A group of many features says more than one of few, but not in proportion.
#[inline]
fn input(features: usize) -> f32 {
    1.0 / (features as f32).sqrt().sqrt()
}

/// Visits the features that bear on `class`, each with its input to each regression.
#[inline(always)]
fn each_input(
    evidence: GroupedFeatures<'_>,
    scales: &[f32],
    class: u32,
    mut visit: impl FnMut(u32, Lanes),
) {
    let others = evidence.classes().iter().filter(|&&other| other != class);
    let value = input(others.clone().count());
    others.for_each(|&other| visit(other, [0.0, value, 0.0, value]));
    for (group, features) in evidence.0.iter().enumerate().skip(Group::Property as usize) {
        let value = input(features.len());
        let typed = if group == Group::Pattern as usize { 0.0 } else { value };
        let inputs = [value, typed, value, typed];
        if scales.is_empty() {
            features.iter().for_each(|&feature| visit(feature, inputs));
        } else {
            let weighted = |own: u32| plus([0.0; LANES], inputs, [scales[own as usize]; LANES]);
            features.iter().for_each(|&feature| visit(feature, weighted(feature)));
        }
    }
}

/// Visits the bias and each feature, with what it adds for a class.
#[inline]
pub(super) fn each_term(
    row: &[Weight],
    evidence: GroupedFeatures<'_>,
    scales: &[f32],
    class: u32,
    mut visit: impl FnMut(u32, Contribution),
) {
    let Some((bias, table)) = row.split_last() else { return };
    visit(BIAS, bias.term);
    each_input(evidence, scales, class, |feature, inputs| {
        let own = &table[home(feature, table.len())..][..REACH];
        let own = select_unpredictable(own[0].feature == feature, &own[0], &own[1]);
        let Contribution { odds, lacking } =
            *select_unpredictable(own.feature == feature, &own.term, &NO_WEIGHT.term);
        visit(feature, Contribution { odds: plus([0.0; LANES], odds, inputs), lacking });
    });
}

/// The first of the places of a feature in a class's table.
#[inline(always)]
fn home(feature: u32, len: usize) -> usize {
    ((u64::from(feature.wrapping_mul(0x9e37_79b1)) * (len + 1 - REACH) as u64) >> 32) as usize
}

#[inline]
pub(super) fn logistic(odds: f32) -> f32 {
    1.0 / (1.0 + (-odds).exp())
}

pub(super) fn logit(chance: f32) -> f32 {
    (chance / (1.0 - chance)).ln()
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sample {
    order: u32,
    example: u32,
    /// 1 if it has the class.
    label: f32,
    weight: f32,
    /// The most that it shows of its IRI's pattern.
    pattern_parts: u32,
    duals: Lanes,
}

#[derive(Clone, Copy)]
struct Slot {
    weights: Lanes,
    /// The feature that gets the weights: one that makes most of the uses, if there is one.
    owner: u32,
    /// Its lead in Boyer and Moore's majority vote.
    lead: u32,
    /// How many instances of the class have a feature of the slot.
    holders: f32,
}

impl Slot {
    #[inline(always)]
    fn vote(&mut self, feature: u32) {
        self.owner = select_unpredictable(self.lead == 0, feature, self.owner);
        self.lead = self.lead + 2 * u32::from(self.owner == feature) - 1;
    }
}

const NO_WEIGHT: Weight =
    Weight { feature: BIAS, term: Contribution { odds: [0.0; LANES], lacking: 0.0 } };
const FREE: Slot = Slot { weights: [0.0; LANES], owner: BIAS, lead: 0, holders: 0.0 };

struct Fitter<'a> {
    examples: &'a Examples<'a>,
    freedom: Lanes,
    slots: Vec<Slot>,
    used: Vec<u32>,
    samples: Buffer<Sample>,
    /// The slots and inputs of one example.
    inputs: Vec<(u32, Lanes)>,
}

#[inline(always)]
fn slot(feature: u32) -> u32 {
    feature % OWN_SLOTS + if feature < OWN_SLOTS { 0 } else { OWN_SLOTS }
}

impl Fitter<'_> {
    /// Fits a class to the examples that have it and some that do not, and returns the biases.
    fn fit(&mut self, class: u32, sides: [&[u32]; 2]) -> Result<Lanes> {
        let Self { examples, freedom, slots, used, samples, inputs } = self;
        samples.clear();
        for (label, side) in [1.0, 0.0].into_iter().zip(sides) {
            let stride = side.len().div_ceil(MOST_CASES).max(1);
            for &example in side.iter().step_by(stride) {
                let weight = stride as f32 * examples.all()[example as usize].weight;
                // One instance takes its turn, and several take them all.
                let (turn, once) =
                    (mix(example.into(), 0) % PATTERN_TURNS, 1.0 / PATTERN_TURNS as f32);
                let shares: &[(u32, f32)] = match examples.all()[example as usize].weight {
                    ..2.0 => &[(turn as u32, 1.0)],
                    _ => &[(0, once), (1, once), (PATTERN_PARTS as u32, 1.0 - 2.0 * once)],
                };
                for &(pattern_parts, share) in shares {
                    let weight = weight * share;
                    samples.push(Sample {
                        example,
                        label,
                        weight,
                        pattern_parts,
                        ..Sample::zeroed()
                    })?;
                }
            }
        }
        let (samples, mut bias) = (samples.all()?, [0.0; LANES]);
        // A few cases that stand for many instances need more steps to get as far.
        let instances: f32 = samples.iter().map(|own| own.weight).sum();
        let alike = 2 * (instances / samples.len().max(1) as f32).ln() as usize;
        let passes = PASSES + alike + (FEW_STEPS / samples.len().max(1)).min(5);
        for pass in 0..passes {
            samples
                .iter_mut()
                .for_each(|own| own.order = mix(own.example.into(), pass as u64 + 1) as u32);
            samples.sort_unstable_by_key(|own| (own.order, own.example));
            for samples in samples.chunks_mut(8) {
                examples.prefetch(samples.iter().map(|own| own.example as usize));
                for sample in samples {
                    let (mut odds, mut squares) = (bias, [1.0; LANES]);
                    inputs.clear();
                    let evidence = examples.evidence(sample.example as usize);
                    let evidence = evidence.with_pattern(sample.pattern_parts as usize);
                    each_input(evidence, &examples.cases.scales, class, |feature, input| {
                        let own = &mut slots[slot(feature) as usize];
                        if pass == 0 {
                            used.extend((own.owner == BIAS).then_some(slot(feature)));
                            own.vote(feature);
                            own.holders += sample.label * sample.weight;
                        }
                        odds = plus(odds, own.weights, input);
                        squares = plus(squares, input, input);
                        inputs.push((slot(feature), input));
                    });
                    let steps = sample.step(*freedom, odds, squares);
                    bias = plus(bias, steps, [1.0; LANES]);
                    for &(at, input) in &*inputs {
                        let own = &mut slots[at as usize].weights;
                        *own = plus(*own, steps, input);
                    }
                }
            }
        }
        Ok(bias)
    }

    /// Moves the `most` largest weights of a class of `size` instances into its row.
    fn keep(
        &mut self,
        bias: Lanes,
        most: usize,
        size: f32,
        holders: &[Holders],
        row: &mut Vec<Weight>,
    ) {
        // What a few instances cannot tell of a feature, the other classes do.
        let typical = |own: Slot| match own.holders {
            0.0 => 0.0,
            count => ((count.min(size) + 2.0 * holders[own.owner as usize].constancy)
                / (size + 2.0))
                .powi(TYPICAL_POWER),
        };
        let rank = |&at: &u32| {
            let own = self.slots[at as usize];
            u64::from(!(own.weights[0].abs() + own.weights[1].abs() + typical(own)).to_bits()) << 32
                | u64::from(at)
        };
        let mut order: Vec<u64> = self.used.iter().map(rank).collect();
        if order.len() > most {
            order.select_nth_unstable(most);
            order.truncate(most);
        }
        order.sort_unstable();
        row.resize(PLACES_PER_WEIGHT * order.len() + REACH, NO_WEIGHT);
        let mut all_typical = 0.0;
        for own in order.iter().map(|&key| self.slots[key as u32 as usize]) {
            if let Some(place) = make_room(row, own.owner, 3) {
                row[place] = Weight {
                    feature: own.owner,
                    term: Contribution { odds: own.weights, lacking: -typical(own) },
                };
                all_typical += typical(own);
            }
        }
        row.push(Weight { feature: BIAS, term: Contribution { odds: bias, lacking: all_typical } });
        self.used.drain(..).for_each(|at| self.slots[at as usize] = FREE);
    }
}

/// A free place for a feature, after moving up to `moves` others to their second or first place.
fn make_room(table: &mut [Weight], feature: u32, moves: usize) -> Option<usize> {
    let first = home(feature, table.len());
    let is_free = |at: usize| table[at].feature == BIAS;
    if let Some(free) = (first..first + REACH).find(|&at| is_free(at)) {
        return Some(free);
    }
    let at_home = |at: usize| !is_free(at) && home(table[at].feature, table.len()) == at;
    let end =
        first + 1 + (first + 1..table.len() - 1).take(moves).take_while(|&at| at_home(at)).count();
    is_free(end).then(|| {
        table[first + 1..=end].rotate_right(1);
        first + 1
    })
}

#[inline(always)]
fn plus(sum: Lanes, a: Lanes, b: Lanes) -> Lanes {
    [sum[0] + a[0] * b[0], sum[1] + a[1] * b[1], sum[2] + a[2] * b[2], sum[3] + a[3] * b[3]]
}

impl Sample {
    /// A Newton step on each dual, which moves the log-odds by at most 2. Returns what the inputs
    /// are to be added to the weights with.
    #[inline(always)]
    fn step(&mut self, freedom: Lanes, odds: Lanes, squares: Lanes) -> Lanes {
        let mut steps = [0.0; LANES];
        for at in 0..LANES {
            let weight = freedom[at] * self.weight;
            let (chance, reach) = (logistic(odds[at]), weight * squares[at]);
            let step =
                (self.label - chance - self.duals[at]) / (1.0 + chance * (1.0 - chance) * reach);
            let step = step.clamp(-2.0 / reach, 2.0 / reach);
            self.duals[at] += step;
            steps[at] = step * weight;
        }
        steps
    }
}

/// A row of weights for each class.
pub(super) fn fit(
    job: &Job<'_>,
    examples: &Examples<'_>,
    votes: Votes<'_>,
    breadth: usize,
) -> Result<Rows<Weight>> {
    let (store, layout, count) = (&job.store, examples.cases.layout, examples.all().len());
    let listed = Rows::build(
        store,
        count,
        256,
        || Poll::new(layout.classes(), breadth),
        |poll, at, out| {
            if !examples.classes(at).is_empty() {
                poll.take(votes, examples.evidence(at));
                out.extend(poll.listed.iter().map(|own| own.class));
            }
        },
    )?;
    let sides = Rows::group(store, 2 * layout.classes(), count, |at| {
        let sides = examples
            .classes(at)
            .iter()
            .map(|class| 2 * class)
            .chain(listed.view().row(at).iter().map(|class| 2 * class + 1));
        sides.map(move |side| (side as usize, at as u32))
    })?;
    drop(listed);
    let slots = layout.len().min(2 * OWN_SLOTS as usize);
    let sample = (0..count).step_by(count.div_ceil(4096).max(1));
    let mut squares = sample.len() as f32;
    sample.clone().for_each(|at| {
        each_input(examples.evidence(at), &[], BIAS, |_, own| squares += own[1] * own[1])
    });
    let start = || Fitter {
        freedom: FREEDOM.map(|own| own * sample.len() as f32 / squares),
        examples,
        slots: vec![FREE; slots],
        used: Vec::new(),
        samples: Buffer::new(store, job.limits.per_thread() / 4),
        inputs: Vec::new(),
    };
    Rows::build_uneven(store, layout.classes(), start, |fitter, class, row| {
        let sides = [0, 1].map(|side| sides.view().row(2 * class + side));
        let bias = fitter.fit(class as u32, sides)?;
        let most = (WEIGHTS_PER_CASE * sides[0].len()).clamp(*WEIGHTS.start(), *WEIGHTS.end());
        fitter.keep(bias, most, votes.holders[class].instances, votes.holders, row);
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dual_steps_reach_the_optimum_of_the_penalised_likelihood() {
        let sample = |(label, weight)| Sample { label, weight, ..Sample::zeroed() };
        let (mut samples, mut bias) = ([(1.0, 3.0), (0.0, 1.0)].map(sample), [0.0; LANES]);
        for at in 0..1000 {
            bias = plus(bias, samples[at % 2].step(FREEDOM, bias, [1.0; LANES]), [1.0; LANES]);
        }
        for (bias, freedom) in bias.into_iter().zip(FREEDOM) {
            assert!((3.0 - 4.0 * logistic(bias) - bias / freedom).abs() < 1e-3, "{bias}");
        }
    }

    #[test]
    fn a_common_feature_keeps_its_slot_among_rare_ones() {
        let mut slot = FREE;
        [1, 7, 7, 2, 7, 9, 7, 7, 3].into_iter().for_each(|feature| slot.vote(feature));
        assert_eq!(slot.owner, 7);
    }

    #[test]
    fn every_weight_that_gets_a_place_is_found_and_nearly_all_get_one() {
        let (mut row, mut random) =
            (vec![NO_WEIGHT; PLACES_PER_WEIGHT * 500 + REACH], fastrand::Rng::with_seed(1));
        let mut placed = Vec::new();
        for feature in (0..500).map(|_| random.u32(..1 << 30)) {
            if let Some(place) = make_room(&mut row, feature, 3) {
                row[place] =
                    Weight { feature, term: Contribution { odds: [0.0; LANES], lacking: 1.0 } };
                placed.push(feature);
            }
        }
        row.push(NO_WEIGHT);
        let (mut features, mut found) = (GroupedFeatures([&[]; _]), 0.0);
        features.0[Group::End as usize] = &placed;
        each_term(&row, features, &[], 0, |_, own| found += own.lacking);
        assert!(found == placed.len() as f32 && found > 475.0, "{found}");
    }
}
