//! The clustering of the StaTIX paper (its section "Clustering"): a similarity graph in, a
//! hierarchy of clusters out.
//!
//! It is a variant of the Louvain algorithm. The first nodes are the signatures (distinct sets of
//! features). Merging nodes i and j raises the modularity in proportion to
//!
//! ```text
//! gain(i, j) = weight(i, j) − resolution × degree(i) × degree(j) / sum of all degrees
//! ```
//!
//! which is the paper's ΔQ without its constant factor. Each pass has three steps:
//!
//! 1. Each node chooses the neighbours with its maximal positive gain. There are several in a tie.
//! 2. Nodes that choose each other (*mutual* maximal gain) form clusters, by [`super::ties`].
//! 3. Each cluster becomes one node, by [`super::folding`].
//!
//! The passes end when no choice is mutual. There may be as many passes as signatures, so each
//! node's choice is kept between passes. Its links are read again only if the choice is *in doubt*,
//! which means that another neighbour may be as good.

use std::sync::Mutex;

use super::folding::FoldingGraph;
use super::hierarchy::Hierarchy;
use super::ties::{self, Lookup, Pair};
use crate::error::Result;
use crate::job::Job;
use crate::matrix::SparseSums;
use crate::matrix::full::SimilarityGraph;
use crate::matrix::reduce::{Scale, paper_threshold};
use crate::options::Resolution;
use crate::runtime::parallel::{self, lock};
use crate::store::Array;

/// Gains with a smaller relative difference are equal, so that rounding decides no merge.
const TOLERANCE: f64 = 1e-9;
/// The resolution of ordinary modularity.
const STANDARD_RESOLUTION: f64 = 1.0;
const NO_PARTNER: u32 = u32::MAX;

/// Clusters the graph. `build_graph` is called twice if the resolution must be estimated.
pub(crate) fn cluster(
    job: &Job<'_>,
    build_graph: impl Fn() -> Result<SimilarityGraph>,
) -> Result<Hierarchy> {
    let resolution = match job.options.resolution {
        Resolution::Fixed(resolution) => resolution,
        Resolution::Automatic => {
            estimate_resolution(&run_passes(job, build_graph()?, STANDARD_RESOLUTION)?)
        }
    };
    run_passes(job, build_graph()?, resolution)
}

/// The resolution at which maximising modularity is the same as maximising the likelihood of a
/// planted partition model (Newman, 2016). The model is fitted to the roots of `hierarchy`.
fn estimate_resolution(hierarchy: &Hierarchy) -> f64 {
    let roots = || hierarchy.roots.iter().map(|&root| hierarchy.weights[root as usize]);
    let total: f64 = roots().map(|root| root.degree).sum();
    let inner: f64 = roots().map(|root| root.inner).sum();
    let expected_inner: f64 = roots().map(|root| root.degree * root.degree / total).sum();
    let density_within = inner / expected_inner;
    let density_between = (total - inner) / (total - expected_inner);
    let resolution = (density_within - density_between) / (density_within / density_between).ln();
    if resolution.is_normal() && resolution > 0.0 { resolution } else { STANDARD_RESOLUTION }
}

/// Merges nodes until no choice is mutual.
///
/// Weak links are removed (the paper's Algorithm 1) at the start and after the first pass, as the
/// authors' program does. The paper's text does so before every pass, which breaks large types into
/// small ones.
fn run_passes(job: &Job<'_>, mut graph: SimilarityGraph, resolution: f64) -> Result<Hierarchy> {
    if job.options.reduce {
        graph = graph.reduced(&job.store, Scale::Instances, paper_threshold)?;
    }
    job.stage("cluster", None);
    let mut merger = Merger::new(FoldingGraph::new(&job.store, graph)?, resolution);
    let mut undecided = merger.reset_choices();
    let mut pairs = Array::new(&job.store)?;
    let mut must_reduce = job.options.reduce;
    loop {
        merger.choose_partners(&undecided)?;
        merger.list_mutual_pairs(&mut pairs)?;
        if pairs.is_empty() {
            return merger.graph.finish();
        }
        merger.graph.fold(&ties::clusters(&pairs, Lookup::AggHash))?;
        if must_reduce {
            must_reduce = false;
            merger.graph.reduce()?;
            undecided = merger.reset_choices();
        } else {
            undecided = merger.update_choices();
        }
    }
}

/// The neighbour that a node would gain most by merging with.
#[derive(Clone, Copy)]
struct Choice {
    partner: u32,
    gain: f64,
    /// An upper bound on the gain with any other neighbour.
    runner_up_gain: f64,
    /// Whether the choice was reset in this pass, or was offered a gain that equals or beats it.
    changed: bool,
}

impl Choice {
    const EMPTY: Self = Self { partner: NO_PARTNER, gain: 0.0, runner_up_gain: 0.0, changed: true };

    /// Takes `partner` if its gain is the highest so far.
    #[inline]
    fn offer(&mut self, partner: u32, gain: f64) {
        self.changed |= self.is_maximal(gain);
        self.runner_up_gain = self.runner_up_gain.max(gain.min(self.gain));
        if gain > self.gain {
            self.partner = partner;
            self.gain = gain;
        }
    }

    /// Whether `gain` is positive, and as high as the chosen gain within the tolerance.
    #[inline]
    fn is_maximal(&self, gain: f64) -> bool {
        gain > 0.0 && gain >= self.gain * (1.0 - TOLERANCE)
    }

    /// Whether another neighbour may be as good as the partner.
    fn is_in_doubt(&self) -> bool {
        self.is_maximal(self.runner_up_gain)
    }
}

/// Returns the gain of merging `node` with a neighbour, as a function of that neighbour and of the
/// weight of their link. A gain that is negative, or no more than a rounding error, counts as 0.
fn gain_function(hierarchy: &Hierarchy, degree_factor: f64, node: u32) -> impl Fn(u32, f64) -> f64 {
    let weights = &hierarchy.weights[..];
    let degree = weights[node as usize].degree;
    move |neighbour, link_weight| {
        let gain = link_weight - degree * weights[neighbour as usize].degree * degree_factor;
        if gain > link_weight * TOLERANCE { gain } else { 0.0 }
    }
}

/// The state that is kept from pass to pass.
struct Merger<'a> {
    graph: FoldingGraph<'a>,
    /// The resolution divided by the sum of all degrees.
    degree_factor: f64,
    /// The choice of each node.
    choices: Vec<Choice>,
}

impl<'a> Merger<'a> {
    fn new(graph: FoldingGraph<'a>, resolution: f64) -> Self {
        let total_degree: f64 = graph.hierarchy.weights.iter().map(|node| node.degree).sum();
        Self { graph, degree_factor: resolution / total_degree, choices: Vec::new() }
    }

    /// Each neighbour of a living node, with the gain of merging the two. `sums` is scratch space.
    fn neighbour_gains<'s>(
        &'s self,
        node: u32,
        sums: &'s mut SparseSums<f64>,
    ) -> impl Iterator<Item = (u32, f64)> {
        self.graph.add_row(node, 1.0, sums);
        let gain_with = gain_function(&self.graph.hierarchy, self.degree_factor, node);
        sums.drain().map(move |(neighbour, weight)| (neighbour, gain_with(neighbour, weight)))
    }

    /// Empties all choices, and returns the nodes that must choose again: all living ones.
    fn reset_choices(&mut self) -> Vec<u32> {
        self.choices = vec![Choice::EMPTY; self.graph.hierarchy.len()];
        self.graph.living_nodes().collect()
    }

    /// Computes the choices of `nodes` from all their links.
    fn choose_partners(&mut self, nodes: &[u32]) -> Result<()> {
        let thread_states = parallel::fold(
            nodes.len(),
            || (SparseSums::new(0), Vec::new()),
            |(sums, new_choices), index| {
                let node = nodes[index];
                let mut choice = Choice::EMPTY;
                for (neighbour, gain) in self.neighbour_gains(node, sums) {
                    choice.offer(neighbour, gain);
                }
                new_choices.push((node, choice));
                Ok(())
            },
        )?;
        for (node, choice) in thread_states.into_iter().flat_map(|(_, new_choices)| new_choices) {
            self.choices[node as usize] = choice;
        }
        Ok(())
    }

    /// Fills `pairs` with the mutual choices, in the form that [`ties::clusters`] takes.
    ///
    /// All mutual choices of the last pass were merged. So in each new one at least one node's
    /// choice has changed, and only such nodes are examined.
    fn list_mutual_pairs(&self, pairs: &mut Array<Pair>) -> Result<()> {
        let is_maximal_for = |node: u32, gain: f64| self.choices[node as usize].is_maximal(gain);
        pairs.truncate(0);
        let mut tied_nodes = Vec::new();
        for (node, choice) in (0..).zip(&self.choices) {
            if !choice.changed || choice.partner == NO_PARTNER {
                continue;
            }
            if choice.is_in_doubt() {
                tied_nodes.push(node);
            } else if is_maximal_for(choice.partner, choice.gain) {
                pairs.extend_from_slice(&Pair::mutual(node, choice.partner))?;
            }
        }

        // A choice names only one partner, so a node with a tie reads its links to find them all.
        let shared_pairs = Mutex::new(&mut *pairs);
        parallel::fold(
            tied_nodes.len(),
            || SparseSums::new(0),
            |sums, index| {
                let node = tied_nodes[index];
                let mut pairs_of_node = Vec::new();
                for (neighbour, gain) in self.neighbour_gains(node, sums) {
                    if is_maximal_for(node, gain) && is_maximal_for(neighbour, gain) {
                        pairs_of_node.extend(Pair::mutual(node, neighbour));
                    }
                }
                lock(&shared_pairs).extend_from_slice(&pairs_of_node)
            },
        )?;
        pairs.sort_unstable();
        pairs.dedup();
        Ok(())
    }

    /// Updates the choices after a fold, from the links of the new nodes alone. Returns the old
    /// nodes whose choice is then in doubt, and must be computed from all their links.
    fn update_choices(&mut self) -> Vec<u32> {
        let Self { graph, degree_factor, choices } = self;
        for (node, choice) in (0..).zip(choices.iter_mut()) {
            choice.changed = false;
            if !graph.is_alive(node) {
                choice.partner = NO_PARTNER;
            } else if choice.partner != NO_PARTNER && !graph.is_alive(choice.partner) {
                // The gains with the surviving neighbours are unchanged, so their bound holds.
                *choice = Choice { runner_up_gain: choice.runner_up_gain, ..Choice::EMPTY };
            }
        }
        let first_new_node = choices.len() as u32;
        for node in first_new_node..graph.hierarchy.len() as u32 {
            let gain_with = gain_function(&graph.hierarchy, *degree_factor, node);
            let mut choice = Choice::EMPTY;
            for link in graph.stored_row(node) {
                let gain = gain_with(link.to, link.weight);
                choice.offer(link.to, gain);
                if link.to < first_new_node {
                    choices[link.to as usize].offer(node, gain);
                }
            }
            choices.push(choice);
        }
        let is_undecided = |&node: &u32| {
            let choice = &choices[node as usize];
            choice.changed && choice.is_in_doubt()
        };
        (0..first_new_node).filter(is_undecided).collect()
    }
}
