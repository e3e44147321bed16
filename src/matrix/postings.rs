//! The inverted index by which type discovery finds the approximate nearest neighbours of a vector.
//!
//! A *group* is a set of instances, given as the sum of their [sparse vectors](super::vector). Each
//! feature has a *posting list* of the groups that have it. A query reads the lists of its heaviest
//! features, its *probes*, until a budget is spent. It proposes the groups with the highest dot
//! product over those features, and the caller scores these few exactly. So the cost of a query
//! does not grow with the number of groups.
//!
//! It serves to find an instance's first cluster (`cluster/seeds.rs`), a cluster's neighbours
//! ([`bounded`](super::bounded)), and an instance's likely types (`select/auto/`). Assigning saved
//! types has a different index, [`Index`](super::Index), with shorter lists and a fixed number of
//! probes in place of a budget.

use bytemuck::{Pod, Zeroable};

use super::vector::{Component, GroupVector};
use super::{SparseSums, TopK};
use crate::error::Result;
use crate::store::{Rows, Store};

/// A posting list has at most this many groups. A longer one keeps half as many in which the
/// feature has the highest mean weight, and half as many in which it has the highest summed weight.
const MAX_LIST_LEN: usize = 128;
/// A query uses at most this many of its features.
const MAX_PROBES: usize = 16;
/// A thread shortens this many posting lists at a time.
const BATCH: usize = 256;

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
    /// How many groups the query returns at most.
    pub candidates: usize,
}

/// The buffers that one thread needs to query [`Postings`].
pub(crate) struct Searcher {
    budget: SearchBudget,
    /// Selects the query's heaviest features.
    probes: TopK,
    /// The dot product of the query with each group's mean vector, over the probed features.
    partial_products: SparseSums<f32>,
    /// The best groups so far, best first.
    ranking: Vec<Candidate>,
}

#[derive(Clone, Copy, Default)]
struct Candidate {
    group: u32,
    product: f32,
}

impl Postings {
    /// Indexes the groups `0..group_count`.
    pub fn new<'a>(
        store: &Store,
        feature_count: usize,
        group_count: usize,
        vector_of: impl Fn(usize) -> GroupVector<'a> + Sync,
    ) -> Result<Self> {
        let whole_lists = Rows::group(store, feature_count, group_count, |group| {
            let vector = vector_of(group);
            vector.components.iter().map(move |component| {
                let mean_weight = component.weight / vector.instances as f32;
                (component.feature as usize, Posting { group: group as u32, mean_weight })
            })
        })?;
        if group_count <= MAX_LIST_LEN {
            return Ok(Self { by_feature: whole_lists });
        }
        let shorten = |rankings: &mut [TopK; 2], feature: usize, out: &mut Vec<Posting>| {
            let [by_mean, by_sum] = rankings;
            let list = whole_lists.view().row(feature);
            if list.len() <= MAX_LIST_LEN {
                out.extend_from_slice(list);
                return;
            }
            for (position, posting) in (0..).zip(list) {
                let instances = vector_of(posting.group as usize).instances as f32;
                by_mean.offer(posting.mean_weight, position);
                by_sum.offer(posting.mean_weight * instances, position);
            }
            let mut kept: Vec<u32> =
                by_mean.drain_unsorted().chain(by_sum.drain_unsorted()).collect();
            kept.sort_unstable();
            kept.dedup();
            out.extend(kept.iter().map(|&position| list[position as usize]));
        };
        let new_rankings = || [TopK::new(MAX_LIST_LEN / 2), TopK::new(MAX_LIST_LEN / 2)];
        Ok(Self { by_feature: Rows::build(store, feature_count, BATCH, new_rankings, shorten)? })
    }
}

impl Searcher {
    pub fn new(group_count: usize, budget: SearchBudget) -> Self {
        Self {
            budget,
            probes: TopK::new(MAX_PROBES),
            partial_products: SparseSums::new(group_count),
            ranking: vec![Candidate::default(); budget.candidates],
        }
    }

    /// The groups that are likely to be nearest to `query`, best first. If the query is the vector
    /// of an indexed group, `query_group` is that group, and it is left out.
    pub fn candidates(
        &mut self,
        postings: &Postings,
        query: &[Component],
        query_group: Option<u32>,
    ) -> impl Iterator<Item = u32> {
        let lists = postings.by_feature.view();
        // A list is of no use if it is empty, or if it holds only the group of the query.
        let useless_length = usize::from(query_group.is_some());
        for (position, component) in (0..).zip(query) {
            if lists.range(component.feature as usize).len() > useless_length {
                self.probes.offer(component.weight, position);
            }
        }
        let mut postings_read = 0;
        for (_, position) in self.probes.drain() {
            if postings_read >= self.budget.postings {
                break;
            }
            let component = query[position as usize];
            let list = lists.row(component.feature as usize);
            postings_read += list.len();
            for posting in list {
                self.partial_products.add(posting.group, component.weight * posting.mean_weight);
            }
        }
        self.rank_groups(query_group);
        self.ranking.iter().take_while(|ranked| ranked.product > 0.0).map(|ranked| ranked.group)
    }

    /// Empties `partial_products`, and keeps its best groups in `ranking` by insertion sort.
    #[inline]
    fn rank_groups(&mut self, excluded_group: Option<u32>) {
        let ranking = &mut self.ranking[..];
        ranking.fill(Candidate::default());
        let last = ranking.len() - 1;
        for (group, product) in self.partial_products.drain() {
            if product > ranking[last].product && Some(group) != excluded_group {
                let mut rank = last;
                while rank > 0 && ranking[rank - 1].product < product {
                    ranking[rank] = ranking[rank - 1];
                    rank -= 1;
                }
                ranking[rank] = Candidate { group, product };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::vector;

    #[test]
    fn with_short_lists_and_ample_budget_the_candidates_are_the_nearest_groups() {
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
        let budget = SearchBudget { postings: usize::MAX, candidates: 3 };
        let mut searcher = Searcher::new(vectors.len(), budget);
        for (number, query) in (0..).zip(&vectors) {
            let product = |group: u32| vector::dot(query, &vectors[group as usize]) as u64;
            let mut expected: Vec<u64> = (0..300)
                .filter(|&group| group != number)
                .map(product)
                .filter(|&score| score > 0)
                .collect();
            expected.sort_unstable_by_key(|&score| std::cmp::Reverse(score));
            expected.truncate(3);
            let candidates = searcher.candidates(&postings, query, Some(number));
            assert_eq!(candidates.map(product).collect::<Vec<_>>(), expected);
        }
    }
}
