//! Weight-preserving reduction: links that both ends find insignificant become node weight.

use std::cmp::Reverse;

use super::full::{SimilarityGraph, SimilarityLink, batch, on_grid};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Rows, Store};

/// A node with fewer links keeps them all.
const FEWEST_LINKS: f64 = 5.0;

/// Links of one weight, and how many there are.
#[derive(Clone, Copy)]
pub(crate) struct EqualLinks {
    weight: f64,
    links: f64,
}

/// Whose links a rule looks at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scale {
    /// Those of a single instance. A node's row is then their run-length form.
    Instances,
    Nodes,
}

/// The paper's Algorithm 1 for one node: the weight below which its links are marked.
///
/// The algorithm walks in from both ends of the row, adding to the tail while that is lighter than
/// the head. The ends meet in the first run behind which the tail is still the lighter.
pub(crate) fn paper_threshold(runs: &[EqualLinks]) -> f64 {
    let count: f64 = runs.iter().map(|run| run.links).sum();
    let [first, second, _, ..] = runs else { return 0.0 };
    if count < FEWEST_LINKS {
        return 0.0;
    }
    // The sum of min(1, 2i / (count - 2)) over the ranks i below `end`.
    let ratios = |end: f64| {
        let rising = end.min((count / 2.0).floor());
        rising * (rising - 1.0) / (count - 2.0) + (end - rising)
    };
    let ranked = |weight: f64, from: f64, to: f64| weight * (ratios(to) - ratios(from));
    let mut end = first.links + second.links;
    // The algorithm passes over the first link of the second weight, and takes the last one twice.
    let mut head = first.weight
        + ranked(first.weight, 0.0, first.links)
        + ranked(second.weight, first.links + 1.0, end);
    let mut tail: f64 = runs[2..].iter().map(|run| run.weight * run.links).sum();
    let mut met = second.weight;
    for run in &runs[2..] {
        if tail < head * (1.0 - 1e-12) {
            break;
        }
        head += ranked(met, end - 1.0, end) + ranked(run.weight, end, end + run.links - 1.0);
        tail -= run.weight * run.links;
        (end, met) = (end + run.links, run.weight);
    }
    let significant = runs.iter().take_while(|run| run.weight >= first.weight / 2.0);
    significant.last().map_or(met, |lightest| lightest.weight.min(met))
}

/// The original program's `--cut-ratio`: a threshold between the lightest and the mean link.
pub(crate) fn ratio_threshold(runs: &[EqualLinks], ratio: f64) -> f64 {
    let (links, weight) = runs
        .iter()
        .fold((0.0, 0.0), |sum, run| (sum.0 + run.links, sum.1 + run.links * run.weight));
    runs.last().map_or(0.0, |least| least.weight + ratio * (weight / links - least.weight))
}

impl SimilarityGraph {
    /// The similarity of two instances at the ends of a link.
    pub fn similarity(&self, node: usize, link: &SimilarityLink) -> f64 {
        on_grid(link.weight / (self.sizes[node] * self.sizes[link.to as usize]))
    }

    fn weight_at(&self, scale: Scale, node: usize, link: &SimilarityLink) -> f64 {
        match scale {
            Scale::Instances => self.similarity(node, link),
            // The last bits of a sum depend on its order, and so on the end that it is seen from.
            Scale::Nodes => f64::from(link.weight as f32),
        }
    }

    /// Each node's threshold under `rule`, which gets its runs from the heaviest down.
    fn thresholds(
        &self,
        store: &Store,
        scale: Scale,
        rule: impl Fn(&[EqualLinks]) -> f64 + Sync,
    ) -> Result<Vec<f64>> {
        parallel::map(self.sizes.len(), |node| {
            let row = self.rows.view().row(node);
            store.release_behind(size_of_val(row));
            let links = |to: usize| if scale == Scale::Instances { self.sizes[to] } else { 1.0 };
            let run = |link: &SimilarityLink| EqualLinks {
                weight: self.weight_at(scale, node, link),
                links: links(link.to as usize),
            };
            let mut runs: Vec<EqualLinks> = row.iter().map(run).collect();
            if scale == Scale::Instances && self.sizes[node] > 1.0 {
                runs.push(EqualLinks { weight: 1.0, links: self.sizes[node] - 1.0 });
            }
            runs.sort_unstable_by_key(|run| Reverse(run.weight.to_bits()));
            runs.dedup_by(|next, kept| {
                kept.links += if next.weight == kept.weight { next.links } else { 0.0 };
                next.weight == kept.weight
            });
            Ok(rule(&runs))
        })
    }

    /// Removes the links that are below the thresholds of both ends. Each end keeps its arc.
    pub fn reduced(
        self,
        store: &Store,
        scale: Scale,
        rule: impl Fn(&[EqualLinks]) -> f64 + Sync,
    ) -> Result<Self> {
        let (count, thresholds) = (self.sizes.len(), self.thresholds(store, scale, rule)?);
        let row = |node: usize| {
            let row = self.rows.view().row(node);
            store.release_behind(size_of_val(row));
            row.iter()
        };
        let goes = |node: usize, link: &SimilarityLink| {
            self.weight_at(scale, node, link) < thresholds[node].min(thresholds[link.to as usize])
        };
        let inner = parallel::map(count, |node| {
            Ok(self.inner[node]
                + row(node).filter(|link| goes(node, link)).map(|link| link.weight).sum::<f64>())
        })?;
        let keep = |node, out: &mut Vec<SimilarityLink>| {
            out.extend(row(node).filter(|link| !goes(node, link)))
        };
        Ok(Self {
            rows: Rows::from_fn(store, count, batch(count), keep)?,
            inner,
            sizes: self.sizes,
        })
    }
}
