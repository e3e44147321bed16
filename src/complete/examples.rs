//! What is learned from: the typed cases, perhaps with some of their statements held out.

use bytemuck::{Pod, Zeroable};

use super::cases::Cases;
use super::features::{GroupedFeatures, chance, hash_of, mix};
use crate::error::Result;
use crate::ids::CaseId;
use crate::store::{Array, Rows, Store};

/// In each round, one in this many of a check's instances loses all its classes, and twice as many
/// lose each with the chance below. The rest stay whole, or the model would learn to expect gaps
/// that the dump does not have.
pub(super) const TURNS: u64 = 8;
pub(super) const HIDDEN_SHARE: f64 = 0.2;
/// Instances that really lack a class often have IRIs unlike any typed one's. So of this many that are
/// learned from, one is shown with no part of its IRI's pattern, and one with only the first.
pub(super) const PATTERN_TURNS: u64 = 6;
pub(super) const PATTERN_PARTS: usize = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Example {
    pub case: CaseId,
    /// How many instances it stands for.
    pub weight: f32,
    /// What is drawn for it, if it is one instance that is checked, and otherwise 0.
    pub draw: u64,
}

/// Which instances a check takes.
#[derive(Clone, Copy)]
pub(super) struct HoldOut {
    pub share: f64,
    pub round: u64,
}

impl HoldOut {
    fn turn(self, draw: u64) -> u64 {
        (mix(draw, 2) % TURNS + self.round) % TURNS
    }
}

pub(super) struct Examples<'a> {
    pub cases: &'a Cases,
    list: Rows<Example>,
    /// The classes that each example shows.
    shown: Rows<u32>,
}

impl<'a> Examples<'a> {
    pub fn new(store: &Store, cases: &'a Cases, hold_out: HoldOut) -> Result<Self> {
        let list = Rows::from_fn(store, cases.len(), 1024, |at, out| {
            let case = CaseId::at(at);
            if cases.classes(case).is_empty() {
                return;
            }
            let (own, mut rest) = (hash_of(cases.row(case)), cases.counts[at]);
            let draws =
                (1..=rest).map(|copy| mix(own, copy) | 1).take_while(|_| hold_out.share > 0.0);
            for draw in draws
                .filter(|&draw| chance(mix(draw, 1)) < hold_out.share && hold_out.turn(draw) <= 2)
            {
                out.push(Example { case, weight: 1.0, draw });
                rest -= 1;
            }
            out.extend((rest > 0).then_some(Example { case, weight: rest as f32, draw: 0 }));
        })?;
        let all = list.view().values();
        let shown = Rows::from_fn(store, all.len(), 4096, |at, out| {
            let Example { case, draw, .. } = all[at];
            let seed = mix(draw, hold_out.round);
            let stays = |&&class: &&u32| {
                draw == 0
                    || hold_out.turn(draw) > 0 && chance(mix(seed, class.into())) >= HIDDEN_SHARE
            };
            out.extend(cases.classes(case).iter().filter(stays));
        })?;
        Ok(Self { cases, list, shown })
    }

    #[inline]
    pub fn all(&self) -> &[Example] {
        self.list.view().values()
    }

    #[inline]
    pub fn classes(&self, at: usize) -> &[u32] {
        self.shown.view().row(at)
    }

    #[inline]
    pub fn evidence(&self, at: usize) -> GroupedFeatures<'_> {
        self.cases.evidence(self.all()[at].case).with_classes(self.classes(at))
    }

    /// Starts to load the rows of some examples, which then arrive from memory together.
    #[inline]
    pub fn prefetch(&self, examples: impl Iterator<Item = usize>) {
        let rows = examples.map(|at| self.cases.row(self.all()[at].case));
        std::hint::black_box(
            rows.flat_map(|row| row.iter().step_by(16)).fold(0, |bits, own| bits ^ own),
        );
    }

    /// An example's features, or none if it shows no class.
    #[inline]
    pub fn features(&self, at: usize) -> impl Iterator<Item = u32> {
        let (case, shown) = (self.all()[at].case, self.classes(at));
        let others = &self.cases.row(case)[self.cases.classes(case).len()..];
        shown.iter().chain(if shown.is_empty() { &[] } else { others }).copied()
    }

    /// The examples that are checked.
    pub fn checked(&self, store: &Store) -> Result<Array<u32>> {
        Array::collect(
            store,
            (0..).zip(self.all()).filter(|(_, own)| own.draw != 0).map(|(at, _)| at),
        )
    }
}
