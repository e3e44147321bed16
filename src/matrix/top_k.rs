//! Top-k selection: keeps the `k` highest-scoring ids of a stream, in memory that depends on `k`.
//!
//! Entries go to a buffer, which quickselect trims to the best `k` whenever it is full. Each trim
//! raises a cutoff, so most later entries are rejected with one comparison.

use std::cmp::Reverse;

/// The buffer is trimmed once it is longer than twice `k` plus this, so that a small `k` does not
/// cause frequent trims.
const SLACK: usize = 256;

/// A score and an id in one integer, so that a greater integer is a better entry.
///
/// The high half has the bits of the score, which sort as the score does if it is not negative.
/// The low half has the inverted id, so that the lower id wins a tie.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry(u64);

impl Entry {
    const LOWEST: Self = Self(0);

    #[inline]
    fn new(score: f32, id: u32) -> Self {
        // `abs` clears the sign bit of -0.0, which would otherwise beat every score.
        Self(u64::from(score.abs().to_bits()) << 32 | u64::from(!id))
    }

    #[inline]
    fn score(self) -> f32 {
        f32::from_bits((self.0 >> 32) as u32)
    }

    #[inline]
    fn id(self) -> u32 {
        !(self.0 as u32)
    }
}

/// Keeps the `k` ids with the highest scores. Ties go to the lower id.
pub(crate) struct TopK {
    k: usize,
    entries: Vec<Entry>,
    /// At least `k` entries are better than this one, so nothing below it need be kept.
    cutoff: Entry,
}

impl TopK {
    pub fn new(k: usize) -> Self {
        Self { k, entries: Vec::new(), cutoff: Entry::LOWEST }
    }

    /// Considers an id. Its score must not be negative.
    #[inline]
    pub fn offer(&mut self, score: f32, id: u32) {
        let entry = Entry::new(score, id);
        if entry >= self.cutoff {
            self.entries.push(entry);
            if self.entries.len() > 2 * self.k + SLACK {
                self.trim();
            }
        }
    }

    /// Drops all but the best `k` entries.
    fn trim(&mut self) {
        if self.entries.len() > self.k {
            let (_, best_dropped, _) =
                self.entries.select_nth_unstable_by_key(self.k, |&entry| Reverse(entry));
            self.cutoff = *best_dropped;
            self.entries.truncate(self.k);
        }
    }

    /// Takes out the best `k` ids, in no particular order. A new selection can then begin.
    pub fn drain_unsorted(&mut self) -> impl Iterator<Item = u32> {
        self.trim();
        self.cutoff = Entry::LOWEST;
        self.entries.drain(..).map(Entry::id)
    }

    /// Takes out the best `k` scores with their ids, best first. A new selection can then begin.
    pub fn drain(&mut self) -> impl Iterator<Item = (f32, u32)> {
        self.trim();
        self.cutoff = Entry::LOWEST;
        self.entries.sort_unstable();
        self.entries.drain(..).rev().map(|entry| (entry.score(), entry.id()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_what_sorting_would_put_first() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut best = TopK::new(7);
        for len in [0, 3, 5000, 40] {
            let mut all: Vec<(f32, u32)> = (0..len).map(|id| (random.u8(..).into(), id)).collect();
            random.shuffle(&mut all);
            for &(score, id) in &all {
                best.offer(score, id);
            }
            all.sort_by_key(|&(score, id)| (Reverse(score as u8), id));
            assert!(best.drain().eq(all.into_iter().take(7)), "{len}");
        }
    }
}
