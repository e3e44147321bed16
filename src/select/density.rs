//! The paper's representative clusters: the top level, and those denser than their parents.

use std::collections::BTreeSet;

use super::Selection;
use crate::cluster::Hierarchy;
use crate::error::Result;
use crate::job::Job;
use crate::store::Rows;

/// A cluster's weight is "close to" nothing or to its parent's within this share of the latter.
const MARGIN: f64 = 0.05;

pub(crate) fn select(job: &Job<'_>, hierarchy: &Hierarchy) -> Result<Selection> {
    let mut chosen = vec![false; hierarchy.len()];
    hierarchy.roots.iter().for_each(|&root| chosen[root as usize] = true);
    let weight = |node: usize| hierarchy.weights[node].inner;
    let density = |node: usize| weight(node) / hierarchy.sizes[node];
    // The types that hold each node, and the nearest of them.
    let mut holders: Vec<BTreeSet<u32>> = vec![BTreeSet::new(); hierarchy.len()];
    let mut nearest: Vec<BTreeSet<u32>> = holders.clone();
    let (mut parents, mut clusters) = (Vec::<Vec<u32>>::new(), Vec::<usize>::new());
    for node in (0..hierarchy.len()).rev() {
        let distinct = |&above: &u32| {
            let above = clusters[above as usize];
            (MARGIN..=1.0 - MARGIN).contains(&(weight(node) / weight(above)))
        };
        if nearest[node].is_empty() || chosen[node] && nearest[node].iter().all(distinct) {
            let number = parents.len() as u32;
            parents
                .push(std::mem::replace(&mut nearest[node], [number].into()).into_iter().collect());
            holders[node].insert(number);
            clusters.push(node);
        }
        if node < hierarchy.signatures {
            continue;
        }
        let (all, near) = (std::mem::take(&mut holders[node]), std::mem::take(&mut nearest[node]));
        for child in hierarchy.children(node).iter().map(|&child| child as usize) {
            chosen[child] |= !job.options.top_level
                && hierarchy.sizes[child] > 1.0
                && density(child) >= density(node);
            holders[child].extend(&all);
            nearest[child].extend(&near);
        }
    }
    let members =
        Rows::from_fn(&job.store, hierarchy.signatures, 4096, |at, out| out.extend(&holders[at]))?;
    Ok(Selection { parents, members, classes: None })
}
