//! An inverted index that proposes a bounded number of neighbours for a vector.

use bytemuck::{Pod, Zeroable};

use super::TopK;
use super::vector::Component;
use crate::error::Result;
use crate::store::{Rows, Store};

/// A vector's neighbours are sought through this many of its heaviest features.
const PROBES: usize = 6;
/// A feature lists this many groups in which it weighs most, and as many that hold most of it.
const POSTINGS: usize = 32;
const SLOTS: usize = 2048;
const EMPTY: (u32, f32) = (u32::MAX, 0.0);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Posting {
    group: u32,
    /// The feature's weight in the group's mean vector.
    mean: f32,
}

pub(crate) struct Index(Rows<Posting>);

/// What a thread needs to search an index.
pub(crate) struct Search {
    probes: TopK,
    /// The heaviest of the features that only one group has.
    telling: TopK,
    /// An open-addressing table with ample room for all postings of a search, and its used slots.
    /// With a `HashMap` here, a whole job on a graph of many signatures takes 9% to 15% more CPU.
    found: Box<[(u32, f32); SLOTS]>,
    used: Vec<u16>,
}

impl Index {
    /// Indexes `groups` groups, given the vector and the size of each.
    pub fn new<'a>(
        store: &Store,
        features: usize,
        groups: usize,
        group: impl Fn(usize) -> (&'a [Component], f64) + Sync,
    ) -> Result<Self> {
        let all = Rows::group(store, features, groups, |at| {
            let (vector, size) = group(at);
            vector.iter().map(move |own| {
                (own.feature as usize, Posting { group: at as u32, mean: own.weight / size as f32 })
            })
        })?;
        let start = || [TopK::new(POSTINGS), TopK::new(POSTINGS)];
        let trim = |[by_mean, by_mass]: &mut [TopK; 2], feature: usize, out: &mut Vec<Posting>| {
            let row = all.view().row(feature);
            if row.len() <= 2 * POSTINGS {
                return out.extend_from_slice(row);
            }
            for (at, posting) in (0..).zip(row) {
                by_mean.offer(posting.mean, at);
                by_mass.offer(posting.mean * group(posting.group as usize).1 as f32, at);
            }
            let mut kept: Vec<u32> =
                by_mean.drain().chain(by_mass.drain()).map(|(_, at)| at).collect();
            kept.sort_unstable();
            kept.dedup();
            out.extend(kept.iter().map(|&at| row[at as usize]));
        };
        Rows::build(store, features, 32, start, trim).map(Self)
    }

    pub fn searcher() -> Search {
        let (probes, telling) = (TopK::new(PROBES), TopK::new(PROBES));
        Search { probes, telling, found: Box::new([EMPTY; SLOTS]), used: Vec::new() }
    }

    /// Offers `best` the groups that share a heavy feature with `vector`, each with the part of
    /// its similarity that those features make up. `indexed` is the group whose vector it is, if any.
    pub fn search(
        &self,
        search: &mut Search,
        vector: &[Component],
        indexed: Option<usize>,
        best: &mut TopK,
    ) {
        let postings = self.0.view();
        for (at, own) in (0..).zip(vector) {
            match postings.row(own.feature as usize) {
                [] => {}
                [only] if Some(only.group as usize) == indexed => {}
                // One group's own features must not crowd out those that lead to the others.
                [_] => search.telling.offer(own.weight, at),
                _ => search.probes.offer(own.weight, at),
            }
        }
        for (_, at) in search.probes.drain().chain(search.telling.drain()) {
            let own = vector[at as usize];
            for posting in postings.row(own.feature as usize) {
                let mut slot =
                    (posting.group.wrapping_mul(0x9e37_79b1) >> (32 - SLOTS.ilog2())) as usize;
                while search.found[slot].0 != posting.group {
                    if search.found[slot].0 == EMPTY.0 {
                        search.found[slot].0 = posting.group;
                        search.used.push(slot as u16);
                    } else {
                        slot = (slot + 1) % SLOTS;
                    }
                }
                search.found[slot].1 += own.weight * posting.mean;
            }
        }
        for slot in search.used.drain(..) {
            let (group, score) = std::mem::replace(&mut search.found[usize::from(slot)], EMPTY);
            best.offer(score, group);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_feature_of_one_group_leads_to_it_among_many_heavier_ones() {
        let part =
            |feature: u32| Component { feature, weight: 30.0 - feature as f32, holders: 1.0 };
        let (common, rare): (Vec<_>, _) = ((0..20).map(part).collect(), [part(20)]);
        let group = |at: usize| (if at < 2 { &common[..] } else { &rare[..] }, 1.0);
        let index = Index::new(&Store::for_test(), 21, 3, group).unwrap();
        let (query, mut best): (Vec<_>, _) = ((0..21).map(part).collect(), TopK::new(9));
        index.search(&mut Index::searcher(), &query, None, &mut best);
        assert!(best.drain().map(|(_, group)| group).eq([0, 1, 2]));
    }
}
