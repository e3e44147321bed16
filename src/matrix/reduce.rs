//! Drops the weak links of a similarity graph, for `--method paper`.
//!
//! This is Algorithm 1, "Weight-preserving Similarity Matrix Reduction", of Lutov et al., *StaTIX:
//! Statistical Type Inference on Linked Data* (2018). A [`SimilarityGraph`], whose nodes are sets
//! of instances, goes in. One with the same nodes and fewer links comes out.
//!
//! 1. Each node computes a threshold from the weights of its links, and *marks* the lighter links.
//! 2. A link that both its ends have marked is removed, and its weight goes to their self-loops.
//!
//! So each node keeps its degree, and the graph its total weight, on which modularity depends. The
//! weight of a node's self-loop is called its *inner* weight.

use std::cmp::Reverse;
use std::ops::Range;

use super::full::{SimilarityGraph, SimilarityLink, round_similarity, rows_per_batch};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Rows, Store};

/// A node with fewer links keeps them all. This is the paper's `lsmin`.
const MIN_LINKS: f64 = 5.0;
/// In [`paper_threshold`], two sums of weights count as equal if they differ by under this share.
const RELATIVE_TOLERANCE: f64 = 1e-12;

/// A *run*: all links of a node that have one weight.
#[derive(Clone, Copy)]
pub(crate) struct EqualLinks {
    weight: f64,
    count: f64,
}

/// Whose links the threshold of a node is computed from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scale {
    /// The links of one of the node's instances, which must all be alike. A link to a node of `n`
    /// instances then stands for `n` equal links.
    Instances,
    /// The links of the node itself.
    Nodes,
}

/// The threshold of Algorithm 1 for a node whose `runs` are sorted from the heaviest down. The node
/// marks the links that are lighter than the result.
///
/// The algorithm grows a *head* from the heavy end of the links and a *tail* from the light end,
/// and adds to the tail whenever that weighs less than the head. The tail is what gets marked. In
/// the head, the link of rank `i` counts with the factor `2i / (links - 2)`, up to 1. The paper
/// goes link by link. This goes run by run, because an instance may have billions of links.
pub(crate) fn paper_threshold(runs: &[EqualLinks]) -> f64 {
    let link_count: f64 = runs.iter().map(|run| run.count).sum();
    // The two heaviest weights are always kept, so a third is needed.
    let [first, second, _, ..] = runs else { return 0.0 };
    if link_count < MIN_LINKS {
        return 0.0;
    }
    // The sum of the factors of all ranks below `end`, in closed form.
    let factors_below = |end: f64| {
        let rising_ranks = end.min((link_count / 2.0).floor());
        rising_ranks * (rising_ranks - 1.0) / (link_count - 2.0) + (end - rising_ranks)
    };
    // The paper's `rankedWeight`, summed over links of one weight.
    let ranked_weight = |weight: f64, ranks: Range<f64>| {
        weight * (factors_below(ranks.end) - factors_below(ranks.start))
    };

    // The paper's loops skip the first link of the second run, and add its last link twice.
    let mut head_len = first.count + second.count;
    let mut head_weight = first.weight
        + ranked_weight(first.weight, 0.0..first.count)
        + ranked_weight(second.weight, first.count + 1.0..head_len);
    let mut lightest_in_head = second.weight;
    // All other runs start in the tail. They move to the head until the tail is the lighter.
    let mut tail_weight: f64 = runs[2..].iter().map(|run| run.weight * run.count).sum();
    for run in &runs[2..] {
        if tail_weight < head_weight * (1.0 - RELATIVE_TOLERANCE) {
            break;
        }
        // The weight of the head lags one link behind its length, as in the paper.
        head_weight += ranked_weight(lightest_in_head, head_len - 1.0..head_len)
            + ranked_weight(run.weight, head_len..head_len + run.count - 1.0);
        tail_weight -= run.weight * run.count;
        head_len += run.count;
        lightest_in_head = run.weight;
    }
    // A link with at least half of the heaviest weight is never marked.
    let significant = runs.iter().take_while(|run| run.weight >= first.weight / 2.0);
    significant.last().map_or(lightest_in_head, |lightest| lightest.weight.min(lightest_in_head))
}

/// The threshold of `--cut-ratio` in the original StaTIX program. It goes from the weight of the
/// lightest link at a `ratio` of 0 to the mean weight at a `ratio` of 1.
pub(crate) fn ratio_threshold(runs: &[EqualLinks], ratio: f64) -> f64 {
    let Some(lightest) = runs.last() else { return 0.0 };
    let mut link_count = 0.0;
    let mut total_weight = 0.0;
    for run in runs {
        link_count += run.count;
        total_weight += run.count * run.weight;
    }
    lightest.weight + ratio * (total_weight / link_count - lightest.weight)
}

impl SimilarityGraph {
    /// The mean similarity between an instance of `node` and one at the other end of `link`.
    pub fn similarity(&self, node: usize, link: &SimilarityLink) -> f64 {
        round_similarity(link.weight / (self.sizes[node] * self.sizes[link.to as usize]))
    }

    /// The weight of a link as it is compared with thresholds.
    fn weight_at(&self, scale: Scale, node: usize, link: &SimilarityLink) -> f64 {
        match scale {
            Scale::Instances => self.similarity(node, link),
            // The two ends summed the weight in different orders, so the last bits may differ.
            // Rounding to single precision drops those bits.
            Scale::Nodes => f64::from(link.weight as f32),
        }
    }

    /// The links of a node, for a pass that goes through all nodes in order. It reports the bytes
    /// to the store, which limits how much of a mapped file stays resident.
    fn scan_row(&self, store: &Store, node: usize) -> &[SimilarityLink] {
        let row = self.rows.view().row(node);
        store.release_behind(size_of_val(row));
        row
    }

    /// The links of a node as runs of equal weight, from the heaviest down.
    fn runs(&self, store: &Store, scale: Scale, node: usize) -> Vec<EqualLinks> {
        let run_of = |link: &SimilarityLink| EqualLinks {
            weight: self.weight_at(scale, node, link),
            count: if scale == Scale::Instances { self.sizes[link.to as usize] } else { 1.0 },
        };
        let mut runs: Vec<EqualLinks> = self.scan_row(store, node).iter().map(run_of).collect();
        if scale == Scale::Instances && self.sizes[node] > 1.0 {
            // An instance is also linked to the other instances of its node.
            runs.push(EqualLinks { weight: 1.0, count: self.sizes[node] - 1.0 });
        }
        // Positive floats sort as their bits do.
        runs.sort_unstable_by_key(|run| Reverse(run.weight.to_bits()));
        runs.dedup_by(|next, kept| {
            let has_equal_weight = next.weight == kept.weight;
            if has_equal_weight {
                kept.count += next.count;
            }
            has_equal_weight
        });
        runs
    }

    /// Removes each link that is below the thresholds of both its ends, and adds its weight to the
    /// inner weight of each end. `threshold_of` gets a node's runs, from the heaviest down.
    pub fn reduced(
        self,
        store: &Store,
        scale: Scale,
        threshold_of: impl Fn(&[EqualLinks]) -> f64 + Sync,
    ) -> Result<Self> {
        let count = self.sizes.len();
        let thresholds =
            parallel::map(count, |node| Ok(threshold_of(&self.runs(store, scale, node))))?;
        let is_removed = |node: usize, link: &SimilarityLink| {
            self.weight_at(scale, node, link) < thresholds[node].min(thresholds[link.to as usize])
        };
        let inner = parallel::map(count, |node| {
            let removed = self.scan_row(store, node).iter().filter(|link| is_removed(node, link));
            Ok(self.inner[node] + removed.map(|link| link.weight).sum::<f64>())
        })?;
        let rows = Rows::from_fn(store, count, rows_per_batch(count), |node, out| {
            out.extend(self.scan_row(store, node).iter().filter(|link| !is_removed(node, link)));
        })?;
        Ok(Self { rows, inner, sizes: self.sizes })
    }
}
