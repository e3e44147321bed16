//! The paper's merging: in each pass, nodes merge where their maximal modularity gain is mutual.

use std::sync::Mutex;

use super::Hierarchy;
use super::folding::Folding;
use super::ties;
use crate::error::Result;
use crate::job::Job;
use crate::matrix::SparseSums;
use crate::matrix::full::SimilarityGraph;
use crate::matrix::reduce::{Scale, paper_threshold};
use crate::options::Resolution;
use crate::runtime::parallel::{self, lock};
use crate::store::Array;

/// Gains this close are equal.
const TOLERANCE: f64 = 1e-9;
const NONE: u32 = u32::MAX;

/// A node's best partner, kept up from pass to pass.
#[derive(Clone, Copy)]
struct Choice {
    partner: u32,
    gain: f64,
    /// No other partner gives more than this.
    runner_up: f64,
    /// It has changed in this pass.
    changed: bool,
}

impl Choice {
    const OPEN: Self = Self { partner: NONE, gain: 0.0, runner_up: 0.0, changed: true };

    #[inline]
    fn offer(&mut self, partner: u32, gain: f64) {
        self.changed |= self.accepts(gain);
        self.runner_up = self.runner_up.max(gain.min(self.gain));
        if gain > self.gain {
            (self.partner, self.gain) = (partner, gain);
        }
    }

    /// Whether no gain is better than this one.
    #[inline]
    fn accepts(&self, gain: f64) -> bool {
        gain > 0.0 && gain >= self.gain * (1.0 - TOLERANCE)
    }

    fn is_in_doubt(&self) -> bool {
        self.accepts(self.runner_up)
    }
}

/// Clusters what `graph` builds, which it does twice if the resolution must be estimated.
pub(crate) fn cluster(
    job: &Job<'_>,
    graph: impl Fn() -> Result<SimilarityGraph>,
) -> Result<Hierarchy> {
    let resolution = match job.options.resolution {
        Resolution::Fixed(resolution) => resolution,
        Resolution::Automatic => likeliest_resolution(&run(job, graph()?, 1.0)?),
    };
    run(job, graph()?, resolution)
}

/// The resolution at which modularity equals the likelihood of a planted partition with the
/// densities of this one (Newman, 2016).
fn likeliest_resolution(hierarchy: &Hierarchy) -> f64 {
    let roots = || hierarchy.roots.iter().map(|&root| hierarchy.nodes[root as usize]);
    let (total, inner): (f64, f64) =
        (roots().map(|root| root.degree).sum(), roots().map(|root| root.inner).sum());
    let expected: f64 = roots().map(|root| root.degree * root.degree / total).sum();
    let (inside, outside) = (inner / expected, (total - inner) / (total - expected));
    Some((inside - outside) / (inside / outside).ln())
        .filter(|value| value.is_normal() && *value > 0.0)
        .unwrap_or(1.0)
}

/// Reduction is applied to the instances and to the first folded level, as the original program
/// does. At every level, as the paper's text has it, it would shatter large types.
fn run(job: &Job<'_>, mut graph: SimilarityGraph, resolution: f64) -> Result<Hierarchy> {
    let mut reduce = job.options.reduce;
    if reduce {
        graph = graph.reduced(&job.store, Scale::Instances, paper_threshold)?;
    }
    job.stage("cluster", None);
    let folding = Folding::new(&job.store, graph)?;
    let scale = resolution / folding.hierarchy.nodes.iter().map(|node| node.degree).sum::<f64>();
    let mut passes = Passes { folding, scale, choices: Vec::new() };
    let (mut doubtful, mut pairs) = (passes.forget(), Array::new(&job.store)?);
    loop {
        passes.choose(&doubtful)?;
        passes.mutual_pairs(&mut pairs)?;
        if pairs.is_empty() {
            return passes.folding.finish();
        }
        passes.folding.fold(&ties::clusters(&pairs, true))?;
        doubtful = if std::mem::take(&mut reduce) {
            passes.folding.reduce()?;
            passes.forget()
        } else {
            passes.update()
        };
    }
}

struct Passes<'a> {
    folding: Folding<'a>,
    /// The resolution over the total weight.
    scale: f64,
    choices: Vec<Choice>,
}

/// The gain of merging `node` with another over a link, times the total weight.
fn gains<'a>(hierarchy: &'a Hierarchy, scale: f64, node: u32) -> impl Fn(u32, f64) -> f64 + 'a {
    let nodes = &hierarchy.nodes[..];
    let degree = nodes[node as usize].degree;
    move |other, weight| {
        let gain = weight - degree * nodes[other as usize].degree * scale;
        if gain > weight * TOLERANCE { gain } else { 0.0 }
    }
}

impl Passes<'_> {
    /// The gain of a living node with each of its neighbours.
    fn scan<'s>(
        &'s self,
        node: u32,
        sums: &'s mut SparseSums<f64>,
    ) -> impl Iterator<Item = (u32, f64)> {
        self.folding.add_row(node, 1.0, sums);
        let gain = gains(&self.folding.hierarchy, self.scale, node);
        sums.drain().map(move |(other, weight)| (other, gain(other, weight)))
    }

    /// Opens all choices, and returns the living nodes.
    fn forget(&mut self) -> Vec<u32> {
        self.choices = vec![Choice::OPEN; self.folding.hierarchy.len()];
        (0..self.choices.len() as u32).filter(|&node| self.folding.is_alive(node)).collect()
    }

    /// Works out the choices of some nodes from their rows.
    fn choose(&mut self, nodes: &[u32]) -> Result<()> {
        let made = parallel::fold(
            nodes.len(),
            || (SparseSums::new(0), Vec::new()),
            |(sums, made), at| {
                let mut choice = Choice::OPEN;
                self.scan(nodes[at], sums).for_each(|(other, gain)| choice.offer(other, gain));
                made.push((nodes[at], choice));
                Ok(())
            },
        )?;
        made.into_iter()
            .flat_map(|(_, made)| made)
            .for_each(|(node, choice)| self.choices[node as usize] = choice);
        Ok(())
    }

    /// Lists the mutual choices as [`ties::clusters`] takes them. Every mutual choice ends in a
    /// merge, so a new one has an end that has changed.
    fn mutual_pairs(&self, pairs: &mut Array<[u32; 2]>) -> Result<()> {
        let changed =
            (0..).zip(&self.choices).filter(|(_, choice)| choice.changed && choice.partner != NONE);
        let (tied, sure): (Vec<_>, Vec<_>) = changed.partition(|(_, choice)| choice.is_in_doubt());
        let accepts = |node: u32, gain: f64| self.choices[node as usize].accepts(gain);
        let both_ways = |a: u32, b: u32| [[a, b], [b, a], [a, a], [b, b]];
        let mutual = sure.iter().filter(|(_, choice)| accepts(choice.partner, choice.gain));
        pairs.truncate(0);
        pairs.extend(mutual.flat_map(|&(node, choice)| both_ways(node, choice.partner)))?;
        let shared = Mutex::new(&mut *pairs);
        parallel::fold(
            tied.len(),
            || SparseSums::new(0),
            |sums, at| {
                let node = tied[at].0;
                let mutual = self
                    .scan(node, sums)
                    .filter(|&(other, gain)| accepts(node, gain) && accepts(other, gain));
                let found: Vec<[u32; 2]> =
                    mutual.flat_map(|(other, _)| both_ways(node, other)).collect();
                lock(&shared).extend_from_slice(&found)
            },
        )?;
        pairs.sort_unstable();
        pairs.dedup();
        Ok(())
    }

    /// Brings the choices up to date with the new clusters, and returns the nodes for which that
    /// does not settle it.
    fn update(&mut self) -> Vec<u32> {
        let (folding, choices) = (&self.folding, &mut self.choices);
        for (node, choice) in (0..).zip(choices.iter_mut()) {
            choice.changed = false;
            if !folding.is_alive(node) {
                choice.partner = NONE;
            } else if choice.partner != NONE && !folding.is_alive(choice.partner) {
                *choice = Choice { runner_up: choice.runner_up, ..Choice::OPEN };
            }
        }
        let first = choices.len() as u32;
        for node in first..folding.hierarchy.len() as u32 {
            let (mut choice, gain) = (Choice::OPEN, gains(&folding.hierarchy, self.scale, node));
            for link in folding.stored_row(node) {
                let gain = gain(link.to, link.weight);
                choice.offer(link.to, gain);
                if link.to < first {
                    choices[link.to as usize].offer(node, gain);
                }
            }
            choices.push(choice);
        }
        (0..first)
            .filter(|&node| choices[node as usize].changed && choices[node as usize].is_in_doubt())
            .collect()
    }
}
