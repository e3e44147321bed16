//! Turns the neighbours' vote into a probability.
//!
//! A logistic regression starts from the vote and learns, for each class, what each feature adds.
//! It is fitted on typed signatures, whose own classes are no part of their vote, so it is
//! calibrated on the very task that it is then given.

use super::evidence::{Evidence, Vote, value_of};
use crate::error::Result;
use crate::matrix::Sums;
use crate::store::{Array, Store};

/// Weights are hashed into a table of at most this many, whatever the features and classes.
const MOST_WEIGHTS: usize = 1 << 22;
const ROUNDS: usize = 8;
const RATE: f32 = 0.1;
const MOST_STEPS: usize = 400_000;
/// A class with a smaller share of the vote is not worth a second look.
const LEAST_SHARE: f32 = 0.002;

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Weight {
    value: f32,
    /// The sum of its squared gradients, which slows it down (AdaGrad).
    squares: f32,
}

impl Weight {
    fn step(&mut self, gradient: f32) {
        self.squares += gradient * gradient;
        self.value -= RATE * gradient / (self.squares + 1.0).sqrt();
    }
}

pub(super) struct Regression {
    table: Array<Weight>,
    /// For the inputs that all classes share.
    shared: [Weight; 4],
}

/// The vote's log-odds alone and by the nearest neighbour's distance, that distance, and a bias.
fn shared_inputs(share: f32, nearest: f32) -> [f32; 4] {
    let odds = ((share + 0.01) / (1.01 - share)).ln();
    [odds, odds * (1.0 - nearest), 1.0 - nearest, 1.0]
}

fn slots(features: &[u32], class: u32, len: usize) -> impl Iterator<Item = usize> {
    let hash = move |feature: u32| {
        let mixed =
            (u64::from(feature) << 32 | u64::from(class)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as usize & (len - 1)
    };
    features.iter().copied().chain([u32::MAX]).map(hash)
}

impl Regression {
    pub fn fit(store: &Store, evidence: &Evidence<'_>) -> Result<Self> {
        let (signatures, terms) = (&evidence.signatures, evidence.dataset.vocabulary().terms.len());
        let len = (8 * signatures.features.len().saturating_mul(terms))
            .clamp(64, MOST_WEIGHTS)
            .next_power_of_two();
        // Before it has learned anything, it trusts the vote less the further the voters are.
        let shared = [1.0, -1.0, -1.0, 0.0].map(|value| Weight { value, squares: 0.0 });
        let mut model = Self { table: Array::filled(store, len, Weight::default())?, shared };
        let known = (0..signatures.len() as u32).filter(|&at| evidence.typed[at as usize] > 0.0);
        let mut known = Array::collect(store, known)?;
        let (mut sums, mut votes) = (Sums::new(terms), Vec::new());

        for round in 0..ROUNDS {
            known.sort_unstable_by_key(|&at| {
                xxhash_rust::xxh3::xxh3_64_with_seed(&at.to_le_bytes(), round as u64)
            });
            for at in known.iter().take(MOST_STEPS / ROUNDS).map(|&at| at as usize) {
                let (features, nearest) = (signatures.rows().row(at), evidence.nearest(at) as f32);
                votes.clear();
                evidence.poll(at, &mut sums, &mut votes);
                for vote in votes.iter().filter(|vote| vote.value >= LEAST_SHARE) {
                    let observed =
                        value_of(evidence.counts.view().row(at), vote.class) / evidence.typed[at];
                    let gradient = (model.probability(features, nearest, *vote) - observed as f32)
                        * evidence.typed[at].sqrt() as f32;
                    let table = &mut model.table[..];
                    slots(features, vote.class, len).for_each(|slot| table[slot].step(gradient));
                    let inputs = shared_inputs(vote.value, nearest);
                    model
                        .shared
                        .iter_mut()
                        .zip(inputs)
                        .for_each(|(weight, input)| weight.step(gradient * input));
                }
            }
        }
        Ok(model)
    }

    pub fn probability(&self, features: &[u32], nearest: f32, vote: Vote) -> f32 {
        if vote.value < LEAST_SHARE {
            return vote.value;
        }
        let table = &self.table[..];
        let own: f32 = slots(features, vote.class, table.len()).map(|slot| table[slot].value).sum();
        let inputs = shared_inputs(vote.value, nearest);
        let shared: f32 =
            self.shared.iter().zip(inputs).map(|(weight, input)| weight.value * input).sum();
        1.0 / (1.0 + (-own - shared).exp())
    }
}
