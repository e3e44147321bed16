//! The default method's choice of clusters, at levels that the data decides.
//!
//! A good type is *cohesive*, its instances being alike, and *exclusive*, little outside it being
//! like them. The cut through the hierarchy that does best on both gives the main types, and one
//! that cares less for cohesion their supertypes. Below a main type, a subtype is a cluster that
//! stands apart from its siblings and that properties mark.

use super::Draft;
use super::assign::{self, Chosen};
use crate::cluster::Hierarchy;
use crate::cluster::linkage::Linkage;
use crate::error::Result;
use crate::job::Job;
use crate::matrix::Signatures;
use crate::matrix::vector::{self, Component};
use crate::store::{Array, Store};

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

const NONE: u32 = u32::MAX;

pub(crate) fn select(job: &Job<'_>, signatures: &Signatures, linkage: &Linkage) -> Result<Draft> {
    let (store, hierarchy) = (&job.store, &linkage.hierarchy);
    let (e, rr, k, tau, gap, mn, mx, ks) = (
        knob("E", 0.05),
        knob("RR", 0.9),
        knob("K", 5.),
        knob("TAU", 0.9),
        knob("GAP", 0.6),
        knob("MN", 0.01),
        knob("MX", 0.97),
        knob("KS", 10.),
    );
    let size = |node: usize| hierarchy.sizes[node];
    let cohesion = |node: usize| hierarchy.nodes[node].inner / size(node).powi(2);
    let exclusivity = |node: usize| match hierarchy.nodes[node] {
        own if own.degree > 0.0 => own.inner / own.degree,
        _ => 1.0,
    };
    let vector = |node: usize| linkage.vectors.view().row(node);
    let instances = signatures.counts.iter().sum::<u64>() as f64;
    let is_noise = |node: usize| {
        let holders = |feature: u32| signatures.holders[feature as usize] as f64;
        exclusivity(node) < e
            && (size(node) < k || markers(vector(node), size(node), holders, instances) < rr)
    };
    let mut chosen: Vec<Chosen> = Vec::new();
    // The innermost chosen cluster that holds each node.
    let mut owners = Array::filled(store, hierarchy.len(), NONE)?;
    for (power, main) in [(knob("BS", 0.35), false), (knob("B", 0.75), true)] {
        let value = |node: usize| {
            let inside = !main || true;
            let _ = inside;
            size(node) * exclusivity(node) * cohesion(node).max(f64::MIN_POSITIVE).powf(power)
        };
        let cut = best_cut(store, hierarchy, &owners, value)?;
        adopt(
            hierarchy,
            cut.iter().copied().filter(|&node| !is_noise(node as usize)),
            main,
            &mut chosen,
            &mut owners,
        );
    }
    let mut fresh = 0;
    for _ in 0..knob("DEP", 2.) as usize {
        let value = |node: usize| {
            let owner = chosen
                .get(owners[node] as usize)
                .filter(|owner| owner.is_home && owners[node] >= fresh);
            let Some(above) = owner.map(|owner| owner.node as usize) else { return 0.0 };
            let apart = f64::from(linkage.nearest[node]) < gap * cohesion(node);
            if !apart || size(node) < ks || !(mn..=mx).contains(&(size(node) / size(above))) {
                return 0.0;
            }
            let holders = |feature: u32| vector::holders(vector(above), feature);
            size(node) * (markers(vector(node), size(node), holders, size(above)) - tau)
        };
        let cut = best_cut(store, hierarchy, &owners, value)?;
        fresh = chosen.len() as u32;
        adopt(hierarchy, cut.iter().copied(), true, &mut chosen, &mut owners);
    }
    assign::assign(job, signatures, linkage, &chosen, &owners)
}

/// How many properties mark a cluster within a larger group: the sum of their squared
/// correlations with membership. Splitting on a single optional property gives 1.
fn markers(vector: &[Component], size: f64, holders: impl Fn(u32) -> f64, whole: f64) -> f64 {
    let squared_correlation = |own: &Component| {
        let all = holders(own.feature);
        let excess = (whole * f64::from(own.holders) - size * all).max(0.0);
        let spread = size * (whole - size) * all * (whole - all);
        // Counts are single-precision, so "nearly all" is all.
        if all < whole * (1.0 - 1e-6) && spread > 0.0 {
            (excess * excess / spread).min(1.0)
        } else {
            0.0
        }
    };
    vector.iter().map(squared_correlation).sum()
}

/// The disjoint nodes of the highest total value, none of them above a chosen cluster.
fn best_cut(
    store: &Store,
    hierarchy: &Hierarchy,
    owners: &[u32],
    value: impl Fn(usize) -> f64 + Sync,
) -> Result<Array<u32>> {
    use rayon::prelude::*;
    let mut totals = Array::filled(store, hierarchy.len(), 0.0)?;
    let totals = &mut totals[..];
    totals
        .par_iter_mut()
        .with_min_len(4096)
        .enumerate()
        .for_each(|(node, total)| *total = value(node));
    let mut taken = Array::filled(store, hierarchy.len(), 0u8)?;
    let taken = &mut taken[..];
    for node in 0..hierarchy.len() {
        let children = hierarchy.children(node);
        let below: f64 = children.iter().map(|&child| totals[child as usize]).sum();
        let within_one = children
            .iter()
            .all(|&child| owners[child as usize] == owners[node] && taken[child as usize] != 2);
        if !within_one {
            (taken[node], totals[node]) = (2, below);
        } else if totals[node] > 0.0 && totals[node] >= below {
            taken[node] = 1;
        } else {
            totals[node] = below;
        }
    }
    let mut cut = Array::new(store)?;
    for node in (0..hierarchy.len()).rev() {
        if taken[node] == 1 {
            cut.push(node as u32)?;
        }
        if taken[node] == 1 || taken[node] == 3 {
            hierarchy.children(node).iter().for_each(|&child| taken[child as usize] = 3);
        }
    }
    Ok(cut)
}

/// Adds the nodes of a cut, which come in descending order, below the clusters that hold them.
fn adopt(
    hierarchy: &Hierarchy,
    cut: impl Iterator<Item = u32>,
    is_home: bool,
    chosen: &mut Vec<Chosen>,
    owners: &mut [u32],
) {
    let first = chosen.len() as u32;
    for node in cut {
        let owner = owners[node as usize];
        match chosen.get_mut(owner as usize) {
            Some(same) if same.node == node => same.is_home = is_home,
            above => {
                let parent = above.map(|_| owner);
                owners[node as usize] = chosen.len() as u32;
                chosen.push(Chosen { node, parent, is_home });
            }
        }
    }
    for node in (0..hierarchy.len()).rev() {
        if (first..NONE).contains(&owners[node]) {
            hierarchy
                .children(node)
                .iter()
                .for_each(|&child| owners[child as usize] = owners[node]);
        }
    }
}
