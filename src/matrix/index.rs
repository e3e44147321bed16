//! The inverted index by which `statix assign` finds the saved types that may fit a new instance.
//!
//! A *group* is a set of instances, given as the sum of their [sparse vectors](super::vector). Each
//! feature has a *posting list* of the groups that have it. A query reads the lists of its heaviest
//! features, its *probes*, and scores the groups in them. The caller then compares the query with
//! the best few exactly. Long lists are shortened, so the cost of a query is bounded.
//!
//! The only user is `saved/classifier.rs`. Type discovery has a different index,
//! [`Postings`](super::Postings), which probes until a budget is spent. This one has a fixed number
//! of probes and shorter lists, and it reserves probes for features that only one group has. The
//! two propose different candidates, so replacing one with the other would change results.

use bytemuck::{Pod, Zeroable};

use super::TopK;
use super::vector::Component;
use crate::error::Result;
use crate::store::{Rows, Store};

/// A query uses this many of its heaviest shared features, and as many exclusive ones.
const PROBES: usize = 6;
/// A long posting list keeps this many groups by mean weight, and this many by summed weight.
const KEPT_PER_RANKING: usize = 32;
/// The size of [`ScoreTable`]. A query reads at most `PROBES * (2 * KEPT_PER_RANKING + 1)`
/// postings, so the table never fills up.
const SLOTS: usize = 2048;
/// A prime near 2³² divided by the golden ratio, for multiplicative hashing.
const HASH_MULTIPLIER: u32 = 0x9e37_79b1;
/// A thread shortens this many posting lists at a time.
const BATCH: usize = 32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Posting {
    group: u32,
    /// The feature's weight in the group's mean vector.
    mean_weight: f32,
}

pub(crate) struct Index {
    by_feature: Rows<Posting>,
}

/// The buffers that one thread needs to query an [`Index`].
pub(crate) struct Search {
    /// The query's heaviest features among those that several groups have.
    shared_probes: TopK,
    /// The query's heaviest features among those that only one group has.
    exclusive_probes: TopK,
    scores: ScoreTable,
}

/// The scores of the groups in one query, in a hash table with linear probing.
///
/// With a `HashMap` here, a whole job on a graph of many signatures (distinct sets of features)
/// takes 9% to 15% more CPU.
struct ScoreTable {
    slots: Box<[Slot; SLOTS]>,
    used_slots: Vec<u16>,
}

#[derive(Clone, Copy)]
struct Slot {
    group: u32,
    score: f32,
}

const EMPTY: Slot = Slot { group: u32::MAX, score: 0.0 };

impl ScoreTable {
    #[inline]
    fn add(&mut self, group: u32, score: f32) {
        let mut slot =
            (group.wrapping_mul(HASH_MULTIPLIER) >> (u32::BITS - SLOTS.ilog2())) as usize;
        while self.slots[slot].group != group {
            if self.slots[slot].group == EMPTY.group {
                self.slots[slot].group = group;
                self.used_slots.push(slot as u16);
            } else {
                slot = (slot + 1) % SLOTS;
            }
        }
        self.slots[slot].score += score;
    }

    /// Offers every group to `best`, and empties the table.
    #[inline]
    fn drain_into(&mut self, best: &mut TopK) {
        for slot in self.used_slots.drain(..) {
            let Slot { group, score } =
                std::mem::replace(&mut self.slots[usize::from(slot)], EMPTY);
            best.offer(score, group);
        }
    }
}

impl Index {
    /// Indexes the groups. `vector_and_size(group)` gives a summed vector and its instance count.
    pub fn new<'a>(
        store: &Store,
        feature_count: usize,
        group_count: usize,
        vector_and_size: impl Fn(usize) -> (&'a [Component], f64) + Sync,
    ) -> Result<Self> {
        let whole_lists = Rows::group(store, feature_count, group_count, |group| {
            let (vector, size) = vector_and_size(group);
            vector.iter().map(move |component| {
                let mean_weight = component.weight / size as f32;
                (component.feature as usize, Posting { group: group as u32, mean_weight })
            })
        })?;
        let shorten = |rankings: &mut [TopK; 2], feature: usize, out: &mut Vec<Posting>| {
            let [by_mean, by_sum] = rankings;
            let list = whole_lists.view().row(feature);
            if list.len() <= 2 * KEPT_PER_RANKING {
                out.extend_from_slice(list);
                return;
            }
            for (position, posting) in (0..).zip(list) {
                let (_, size) = vector_and_size(posting.group as usize);
                by_mean.offer(posting.mean_weight, position);
                by_sum.offer(posting.mean_weight * size as f32, position);
            }
            let mut kept: Vec<u32> =
                by_mean.drain().chain(by_sum.drain()).map(|(_, position)| position).collect();
            kept.sort_unstable();
            kept.dedup();
            out.extend(kept.iter().map(|&position| list[position as usize]));
        };
        let new_rankings = || [TopK::new(KEPT_PER_RANKING), TopK::new(KEPT_PER_RANKING)];
        Ok(Self { by_feature: Rows::build(store, feature_count, BATCH, new_rankings, shorten)? })
    }

    pub fn searcher() -> Search {
        Search {
            shared_probes: TopK::new(PROBES),
            exclusive_probes: TopK::new(PROBES),
            scores: ScoreTable { slots: Box::new([EMPTY; SLOTS]), used_slots: Vec::new() },
        }
    }

    /// Offers to `best` the groups that share a heavy feature with `query`. A group's score is the
    /// dot product of `query` with its mean vector, over those features only.
    pub fn search(&self, search: &mut Search, query: &[Component], best: &mut TopK) {
        let lists = self.by_feature.view();
        for (position, component) in (0..).zip(query) {
            match lists.row(component.feature as usize) {
                [] => {}
                // Exclusive features have separate probes, or one group's could take them all.
                [_] => search.exclusive_probes.offer(component.weight, position),
                _ => search.shared_probes.offer(component.weight, position),
            }
        }
        for (_, position) in search.shared_probes.drain().chain(search.exclusive_probes.drain()) {
            let component = query[position as usize];
            for posting in lists.row(component.feature as usize) {
                search.scores.add(posting.group, component.weight * posting.mean_weight);
            }
        }
        search.scores.drain_into(best);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_feature_of_one_group_leads_to_it_among_many_heavier_ones() {
        let component =
            |feature: u32| Component { feature, weight: 30.0 - feature as f32, holders: 1.0 };
        let common: Vec<_> = (0..20).map(component).collect();
        let rare = [component(20)];
        let vector_and_size = |group: usize| (if group < 2 { &common[..] } else { &rare[..] }, 1.0);
        let index = Index::new(&Store::for_test(), 21, 3, vector_and_size).unwrap();
        let query: Vec<_> = (0..21).map(component).collect();
        let mut best = TopK::new(9);
        index.search(&mut Index::searcher(), &query, &mut best);
        assert!(best.drain().map(|(_, group)| group).eq([0, 1, 2]));
    }
}
