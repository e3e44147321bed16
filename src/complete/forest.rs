//! Gradient-boosted trees that correct a first estimate of some log-odds.
//!
//! A split must gain more than chance would, so with little to learn from the estimate stands.

use bytemuck::{Pod, Zeroable};
use rkyv::{Archive, Deserialize, Serialize};

use super::regression::logistic;
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, Store};

pub(super) const SIGNALS: usize = 31;
const BINS: usize = 32;
const TREES: usize = 100;
const DEPTH: usize = 5;
const LEAVES: usize = 1 << DEPTH;
const RATE: f64 = 0.15;
/// A leaf is drawn towards 0 as if by this much curvature.
const DAMPING: f64 = 5.0;
const LEAST_GAIN: f64 = 3.0;
const PIECE: usize = 8192;

pub(super) type Signals = [f32; SIGNALS];

/// For each signal, 1 if more of it may only raise the log-odds, -1 if only lower, and otherwise 0.
/// That keeps the trees from learning particular counts by heart.
pub(super) type Trends = [f64; SIGNALS];

/// What keeps the trees from learning noise.
pub(super) struct Restraint {
    pub trends: Trends,
    /// Only the signals before this one are used.
    pub signals: usize,
    /// In twice the log-likelihood.
    pub least_gain: f64,
}

impl Restraint {
    pub fn by(trends: Trends) -> Self {
        Self { trends, signals: SIGNALS, least_gain: LEAST_GAIN }
    }
}

/// Something to learn from.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Lesson {
    pub signals: Signals,
    pub estimate: f32,
    /// 0 or 1.
    pub label: f32,
    pub weight: f32,
}

/// A complete tree: the children of split `n` are `2n` and `2n + 1`, and the root is 1.
#[derive(Archive, Serialize, Deserialize, Clone)]
struct Tree {
    signals: [u8; LEAVES],
    /// What is above goes to the second child.
    limits: [f32; LEAVES],
    leaves: [f32; LEAVES],
}

#[derive(Archive, Serialize, Deserialize, Clone, Default)]
pub(super) struct Forest(Vec<Tree>);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Row {
    bins: [u8; SIGNALS],
    node: u8,
    odds: f32,
    label: f32,
    weight: f32,
    /// The slope and the curvature of its loss.
    loss: [f32; 2],
}

type Histogram = [[[f32; 2]; BINS]; SIGNALS];

fn add(sum: [f64; 2], own: [f32; 2]) -> [f64; 2] {
    [sum[0] + f64::from(own[0]), sum[1] + f64::from(own[1])]
}

/// What to add to the log-odds of rows with this loss.
fn step([slope, curvature]: [f64; 2]) -> f64 {
    -slope / (curvature.max(0.0) + DAMPING)
}

/// The best signal and last bin to split at, if any, and the loss of the two sides.
fn best_split(
    histogram: &Histogram,
    restraint: &Restraint,
) -> (Option<(usize, usize)>, [[f64; 2]; 2]) {
    let worth = |loss: [f64; 2]| -loss[0] * step(loss);
    let all = histogram[0].into_iter().fold([0.0; 2], add);
    let (mut best, mut most) = ((None, [all, [0.0; 2]]), worth(all) + restraint.least_gain);
    for (signal, bins) in histogram.iter().enumerate().take(restraint.signals) {
        let mut low = [0.0; 2];
        for (bin, &own) in bins[..BINS - 1].iter().enumerate() {
            low = add(low, own);
            let high = [all[0] - low[0], all[1] - low[1]];
            if worth(low) + worth(high) > most
                && restraint.trends[signal] * (step(high) - step(low)) >= 0.0
            {
                (best, most) = ((Some((signal, bin)), [low, high]), worth(low) + worth(high));
            }
        }
    }
    best
}

/// For each signal, the upper limits of bins that hold equally many distinct values.
fn limits(lessons: &[Lesson]) -> Result<Vec<[f32; BINS]>> {
    parallel::map(SIGNALS, |signal| {
        let sample = lessons.iter().step_by(lessons.len().div_ceil(20_000));
        let mut values: Vec<f32> = sample.map(|lesson| lesson.signals[signal]).collect();
        values.sort_unstable_by(f32::total_cmp);
        // A common value gets its share of the bins, and no more than one.
        let (most, mut run) = (values.len().div_ceil(BINS), 0);
        values.dedup_by(|next, kept| {
            run = if next == kept { run + 1 } else { 0 };
            run >= most
        });
        Ok(std::array::from_fn(|bin| match bin + 1 {
            BINS => f32::INFINITY,
            upper => {
                // Halfway to the next value, so that one between the two goes with the nearer.
                let last = values[(upper * values.len() / BINS).saturating_sub(1)];
                let next = values.get(values.partition_point(|&own| own <= last));
                next.map(|&next| last.midpoint(next)).filter(|own| Some(own) < next).unwrap_or(last)
            }
        }))
    })
}

impl Forest {
    pub fn grow(store: &Store, lessons: &[Lesson], restraint: &Restraint) -> Result<Self> {
        if lessons.is_empty() {
            return Ok(Self::default());
        }
        let (limits, mut trees) = (limits(lessons)?, Vec::<Tree>::new());
        let mut rows = Array::build(store, lessons.len(), |at| {
            let Lesson { signals, estimate, label, weight } = lessons[at];
            let bins = std::array::from_fn(|at| {
                limits[at].partition_point(|&limit| limit < signals[at]).min(BINS - 1) as u8
            });
            Row { bins, odds: estimate, label, weight, ..Row::zeroed() }
        })?;
        let size = PIECE.max(lessons.len().div_ceil(32));
        while trees.len() < TREES {
            let mut tree = Tree {
                signals: [0; LEAVES],
                limits: [f32::INFINITY; LEAVES],
                leaves: [0.0; LEAVES],
            };
            let (mut last_bins, mut above) = ([BINS as u8; LEAVES], Vec::<Histogram>::new());
            for depth in 0..DEPTH {
                // Only second children are counted: a first one is its parent less its sibling.
                let (first, counted) = (1 << depth, (1usize << depth).div_ceil(2));
                let mut parts =
                    vec![vec![Histogram::zeroed(); counted]; lessons.len().div_ceil(size)];
                parallel::each(
                    rows.chunks_mut(size).zip(&mut parts),
                    Default::default,
                    |(), _, (rows, sums)| {
                        for row in rows {
                            let node = usize::from(row.node);
                            if depth == 0 {
                                if let Some(before) = trees.last() {
                                    row.odds +=
                                        before.leaves[before.child(node, &limits, row) - LEAVES];
                                }
                                let chance = logistic(row.odds);
                                (row.node, row.loss) = (
                                    1,
                                    [chance - row.label, chance * (1.0 - chance)]
                                        .map(|own| own * row.weight),
                                );
                            } else {
                                row.node = 2 * row.node
                                    + u8::from(
                                        row.bins[usize::from(tree.signals[node])] > last_bins[node],
                                    );
                            }
                            if row.node & 1 == 1 {
                                for (bins, bin) in sums[(usize::from(row.node) - first) / 2]
                                    .iter_mut()
                                    .zip(row.bins)
                                {
                                    let sum = &mut bins[usize::from(bin) % BINS];
                                    *sum = [sum[0] + row.loss[0], sum[1] + row.loss[1]];
                                }
                            }
                        }
                        Ok(())
                    },
                )?;
                above = level(&above, &parts);
                for (node, histogram) in (first..).zip(&above) {
                    let (split, sides) = best_split(histogram, restraint);
                    if let Some((signal, bin)) = split {
                        (tree.signals[node], tree.limits[node], last_bins[node]) =
                            (signal as u8, limits[signal][bin], bin as u8);
                    }
                    for (side, loss) in sides.into_iter().enumerate().filter(|_| depth + 1 == DEPTH)
                    {
                        let step = step(loss).clamp(-4.0, 4.0);
                        tree.leaves[2 * node + side - LEAVES] = (RATE * step) as f32;
                    }
                }
            }
            if tree.limits[1] == f32::INFINITY && tree.leaves[0].abs() < 0.1 * RATE as f32 {
                break;
            }
            trees.push(tree);
        }
        Ok(Self(trees))
    }

    /// What the trees add to an estimate.
    #[inline]
    pub fn correction(&self, signals: &Signals) -> f32 {
        let leaf = |tree: &Tree| {
            let step = |node: usize, _| {
                2 * node
                    + usize::from(
                        signals[usize::from(tree.signals[node % LEAVES])]
                            > tree.limits[node % LEAVES],
                    )
            };
            tree.leaves[(0..DEPTH).fold(1, step) % LEAVES]
        };
        self.0.iter().map(leaf).sum()
    }
}

impl Tree {
    fn child(&self, node: usize, limits: &[[f32; BINS]], row: &Row) -> usize {
        let signal = usize::from(self.signals[node]);
        2 * node + usize::from(limits[signal][usize::from(row.bins[signal])] > self.limits[node])
    }
}

/// The histograms of a level, from those of the level above and the parts of the second children's.
fn level(above: &[Histogram], parts: &[Vec<Histogram>]) -> Vec<Histogram> {
    let combine = |sum: &mut Histogram, other: &Histogram, sign: f32| {
        let (sum, other): (&mut [f32], &[f32]) =
            (sum.as_flattened_mut().as_flattened_mut(), other.as_flattened().as_flattened());
        sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += sign * other);
    };
    let mut all = Vec::new();
    for at in 0..parts[0].len() {
        let mut second = Histogram::zeroed();
        parts.iter().for_each(|part| combine(&mut second, &part[at], 1.0));
        if let Some(&(mut first)) = above.get(at) {
            combine(&mut first, &second, -1.0);
            all.push(first);
        }
        all.push(second);
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_learns_the_chances_of_a_rule_that_no_single_signal_tells() {
        let (store, mut random) = (Store::for_test(), fastrand::Rng::with_seed(1));
        let truth = |own: &Signals| if (own[3] > 0.3) == (own[20] > 0.6) { 0.9 } else { 0.2 };
        let mut draw = |_| {
            let signals: Signals = std::array::from_fn(|_| random.f32());
            Lesson {
                signals,
                estimate: 1.0,
                label: f32::from(random.f32() < truth(&signals)),
                weight: 1.0,
            }
        };
        let lessons: Vec<Lesson> = (0..30_000).map(&mut draw).collect();
        let forest = Forest::grow(&store, &lessons, &Restraint::by([0.0; SIGNALS])).unwrap();
        let error = |own: Lesson| {
            (logistic(1.0 + forest.correction(&own.signals)) - truth(&own.signals)).abs()
        };
        let mean = (0..1000).map(draw).map(error).sum::<f32>() / 1000.0;
        assert!(mean < 0.07, "{mean}");
        assert!(
            Forest::grow(&store, &lessons[..3], &Restraint::by([0.0; SIGNALS]))
                .unwrap()
                .correction(&lessons[0].signals)
                .abs()
                < 1.5
        );
    }
}
