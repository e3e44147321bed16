//! An inverted index over groups of instances, for approximate nearest-neighbour search.
//!
//! A query reads the posting lists of its heaviest features until a budget is spent, and proposes the
//! groups with the highest partial dot product. So its cost does not grow with the number of groups.
//! The caller scores the few candidates exactly.

use bytemuck::{Pod, Zeroable};

use super::vector::{Component, GroupVector};
use super::{SparseSums, TopK};
use crate::error::Result;
use crate::store::{Rows, Store};

/// A feature lists at most this many groups: half in which it weighs most, and half that hold most
/// of it.
const LONGEST_LIST: usize = 128;
/// A query uses at most this many of its features.
const MOST_PROBES: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Posting {
    group: u32,
    /// The feature's weight in the group's mean vector.
    mean_weight: f32,
}

pub(crate) struct Postings {
    by_feature: Rows<Posting>,
}

/// How much work a query may do.
#[derive(Clone, Copy)]
pub(crate) struct SearchBudget {
    /// No further list is begun once this many postings have been read.
    pub postings: usize,
    pub candidates: usize,
}

/// What a thread needs to query [`Postings`].
pub(crate) struct Searcher {
    effort: SearchBudget,
    probes: TopK,
    partial_products: SparseSums<f32>,
    /// The best groups so far, best first.
    leaders: Vec<Leader>,
}

#[derive(Clone, Copy, Default)]
struct Leader {
    group: u32,
    product: f32,
}

impl Postings {
    pub fn new<'a>(
        store: &Store,
        features: usize,
        groups: usize,
        vector_of: impl Fn(usize) -> GroupVector<'a> + Sync,
    ) -> Result<Self> {
        let whole_lists = Rows::group(store, features, groups, |group| {
            let vector = vector_of(group);
            vector.components.iter().map(move |component| {
                let mean_weight = component.weight / vector.instances as f32;
                (component.feature as usize, Posting { group: group as u32, mean_weight })
            })
        })?;
        if groups <= LONGEST_LIST {
            return Ok(Self { by_feature: whole_lists });
        }
        let shorten = |best: &mut [TopK; 2], feature: usize, out: &mut Vec<Posting>| {
            let [by_mean, by_sum] = best;
            let list = whole_lists.view().row(feature);
            if list.len() <= LONGEST_LIST {
                return out.extend_from_slice(list);
            }
            for (place, posting) in (0..).zip(list) {
                let instances = vector_of(posting.group as usize).instances as f32;
                by_mean.offer(posting.mean_weight, place);
                by_sum.offer(posting.mean_weight * instances, place);
            }
            let mut kept: Vec<u32> =
                by_mean.drain_unsorted().chain(by_sum.drain_unsorted()).collect();
            kept.sort_unstable();
            kept.dedup();
            out.extend(kept.iter().map(|&place| list[place as usize]));
        };
        let start = || [TopK::new(LONGEST_LIST / 2), TopK::new(LONGEST_LIST / 2)];
        Ok(Self { by_feature: Rows::build(store, features, 256, start, shorten)? })
    }
}

impl Searcher {
    pub fn new(groups: usize, effort: SearchBudget) -> Self {
        Self {
            effort,
            probes: TopK::new(MOST_PROBES),
            partial_products: SparseSums::new(groups),
            leaders: vec![Leader::default(); effort.candidates],
        }
    }

    /// The groups that are likely to be nearest to `query`, best first. If the query is itself
    /// indexed, `itself` is its number, and is left out.
    pub fn candidates(
        &mut self,
        postings: &Postings,
        query: &[Component],
        itself: Option<u32>,
    ) -> impl Iterator<Item = u32> {
        let lists = postings.by_feature.view();
        let useless_length = usize::from(itself.is_some());
        for (place, component) in (0..).zip(query) {
            if lists.range(component.feature as usize).len() > useless_length {
                self.probes.offer(component.weight, place);
            }
        }
        let mut postings_read = 0;
        for (_, place) in self.probes.drain() {
            if postings_read >= self.effort.postings {
                break;
            }
            let component = query[place as usize];
            let list = lists.row(component.feature as usize);
            postings_read += list.len();
            for posting in list {
                self.partial_products.add(posting.group, component.weight * posting.mean_weight);
            }
        }
        let leaders = &mut self.leaders[..];
        leaders.fill(Leader::default());
        let last = leaders.len() - 1;
        for (group, product) in self.partial_products.drain() {
            if product > leaders[last].product && Some(group) != itself {
                let mut place = last;
                while place > 0 && leaders[place - 1].product < product {
                    leaders[place] = leaders[place - 1];
                    place -= 1;
                }
                leaders[place] = Leader { group, product };
            }
        }
        leaders.iter().take_while(|leader| leader.product > 0.0).map(|leader| leader.group)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::vector;

    #[test]
    fn with_short_lists_and_ample_effort_the_candidates_are_the_nearest_groups() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut random_vector = || -> Vec<Component> {
            let component = |feature| {
                let weight = f32::from(random.u16(1..1000));
                (random.u8(..8) == 0).then_some(Component { feature, weight, holders: 1.0 })
            };
            (0..40).filter_map(component).collect()
        };
        let vectors: Vec<Vec<Component>> = (0..300).map(|_| random_vector()).collect();
        let vector_of = |group: usize| GroupVector { components: &vectors[group], instances: 1.0 };
        let postings = Postings::new(&Store::for_test(), 40, vectors.len(), vector_of).unwrap();
        let effort = SearchBudget { postings: usize::MAX, candidates: 3 };
        let mut searcher = Searcher::new(vectors.len(), effort);
        for (number, query) in (0..).zip(&vectors) {
            let product = |group: u32| vector::dot(query, &vectors[group as usize]) as u64;
            let mut expected: Vec<u64> =
                (0..300).filter(|&group| group != number).map(product).filter(|&p| p > 0).collect();
            expected.sort_unstable_by(|a, b| b.cmp(a));
            expected.truncate(3);
            let found = searcher.candidates(&postings, query, Some(number));
            assert_eq!(found.map(product).collect::<Vec<_>>(), expected);
        }
    }
}
