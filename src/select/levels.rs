//! The default method's choice of clusters, at levels that the data decides.
//!
//! A good type is *cohesive*, its instances being alike, and *exclusive*, little outside it being
//! like them. The cut through the hierarchy that does best on both gives the main types, and one
//! that cares less for cohesion their supertypes. Below a main type, a subtype is a cluster that
//! stands apart from its siblings and that properties mark. No threshold is a similarity: all are
//! ratios, so sparse and dense graphs each get their own levels.

use super::Draft;
use super::assign::assign;
use super::cuts::Selection;
use crate::cluster::linkage::Linkage;
use crate::error::Result;
use crate::job::Job;
use crate::matrix::Signatures;
use crate::matrix::vector::{self, Component};

/// The powers of cohesion in the worth of a main type and of a supertype.
const MAIN_POWER: f64 = 0.7;
const SUPERTYPE_POWER: f64 = 0.5;
/// A supertype of more than this share of all instances only says that they are of one dump.
const LARGEST_SUPERTYPE: f64 = 0.75;
/// A cluster that keeps less of its similarity to itself is noise, unless it is marked...
const LEAST_EXCLUSIVITY: f64 = 0.05;
/// ...and has this many instances.
const FEWEST_MARKED: f64 = 5.0;
/// To be marked is to have about one property that others do not.
const LEAST_MARKERS: f64 = 0.9;
/// A subtype's nearest sibling is less like it than this share of its own cohesion...
const NEAREST_SIBLING: f64 = 0.6;
/// ...or both it and the rest of its type have this many markers beyond chance.
const CLEAR_MARKERS: f64 = 2.5;
/// A subtype has this share of its type, and this many instances.
const SUBTYPE_SHARE: std::ops::RangeInclusive<f64> = 0.02..=0.97;
const FEWEST_IN_SUBTYPE: f64 = 10.0;
const SUBTYPE_LEVELS: usize = 3;
/// Counts are single-precision, so this share is all.
const NEARLY_ALL: f64 = 1.0 - 1e-6;

pub(crate) fn select(job: &Job<'_>, signatures: &Signatures, linkage: &Linkage) -> Result<Draft> {
    let clusters =
        Measures { signatures, linkage, instances: signatures.counts.iter().sum::<u64>() as f64 };
    let mut selection = Selection::new(&job.store, &linkage.hierarchy)?;
    for (power, is_home) in [(SUPERTYPE_POWER, false), (MAIN_POWER, true)] {
        let cut = selection.best_cut(|node, _| clusters.worth(node, power))?;
        selection
            .adopt(cut.iter().copied().filter(|&node| !clusters.is_noise(node as usize)), is_home);
    }
    selection.drop_supertypes(|supertype, main| {
        clusters.size(main) > SUBTYPE_SHARE.end() * clusters.size(supertype)
            || clusters.size(supertype) > LARGEST_SUPERTYPE * clusters.instances
    });
    let mut fresh = 0;
    for _ in 0..SUBTYPE_LEVELS {
        let chosen = &selection.chosen;
        let spreads: Vec<f64> =
            chosen[fresh..].iter().map(|own| clusters.spread(own.node as usize)).collect();
        // The square makes a cluster worth more than its parts, so the largest subtypes come first.
        let cut = selection.best_cut(|node, owner| {
            match owner.filter(|&owner| owner >= fresh).map(|at| (&chosen[at], spreads[at - fresh]))
            {
                Some((above, spread))
                    if above.is_home && clusters.is_subtype(node, above.node as usize, spread) =>
                {
                    clusters.size(node).powi(2)
                }
                _ => 0.0,
            }
        })?;
        fresh = chosen.len();
        selection.adopt(cut.iter().copied(), true);
    }
    assign(job, signatures, linkage, &selection)
}

/// The measures of the hierarchy's nodes.
struct Measures<'a> {
    signatures: &'a Signatures,
    linkage: &'a Linkage,
    instances: f64,
}

/// The correlation between having a property and being in a cluster, within a whole.
fn correlation(holders: f64, size: f64, all_holders: f64, whole: f64) -> f64 {
    let spread = size * (whole - size) * all_holders * (whole - all_holders);
    if all_holders < whole * NEARLY_ALL && spread > 0.0 {
        ((whole * holders - size * all_holders) / spread.sqrt()).clamp(-1.0, 1.0)
    } else {
        0.0
    }
}

/// The squared correlation of a property with a cluster that lacks it, over the cluster's own odds.
fn odds(holders: f64, whole: f64) -> f64 {
    if holders < whole * NEARLY_ALL { holders / (whole - holders) } else { 0.0 }
}

impl Measures<'_> {
    fn size(&self, node: usize) -> f64 {
        self.linkage.hierarchy.sizes[node]
    }

    fn vector(&self, node: usize) -> &[Component] {
        self.linkage.vectors.view().row(node)
    }

    /// The mean cosine between its instances.
    fn cohesion(&self, node: usize) -> f64 {
        self.linkage.hierarchy.nodes[node].inner / self.size(node).powi(2)
    }

    /// The share of its instances' similarity to anything that stays inside it.
    fn exclusivity(&self, node: usize) -> f64 {
        let own = self.linkage.hierarchy.nodes[node];
        if own.degree > 0.0 { own.inner / own.degree } else { 1.0 }
    }

    /// Instances without features have no cohesion, and still make a type.
    fn worth(&self, node: usize, power: f64) -> f64 {
        self.size(node)
            * self.exclusivity(node)
            * self.cohesion(node).max(f64::MIN_POSITIVE).powf(power)
    }

    fn is_noise(&self, node: usize) -> bool {
        let marker = |own: &Component| {
            let all = self.signatures.holders[own.feature as usize] as f64;
            correlation(own.holders.into(), self.size(node), all, self.instances).max(0.0).powi(2)
        };
        self.exclusivity(node) < LEAST_EXCLUSIVITY
            && (self.size(node) < FEWEST_MARKED
                || self.vector(node).iter().map(marker).sum::<f64>() < LEAST_MARKERS)
    }

    /// The sum of the odds of its features. It spares each cluster below it a look at them all.
    fn spread(&self, node: usize) -> f64 {
        self.vector(node).iter().map(|own| odds(own.holders.into(), self.size(node))).sum()
    }

    /// Markers are counted as squared correlations, so a split on one optional property has 1.
    /// `spread` is that of `above`.
    fn is_subtype(&self, node: usize, above: usize, spread: f64) -> bool {
        let (size, whole) = (self.size(node), self.size(above));
        if size < FEWEST_IN_SUBTYPE || !SUBTYPE_SHARE.contains(&(size / whole)) {
            return false;
        }
        // What the features would give if the node had none of them, less those that it has.
        let (mut own, mut absent) = (0.0, spread);
        let (mut others, mut around) = (0.0, self.vector(above));
        for component in self.vector(node) {
            let all =
                vector::seek(&mut around, component.feature).map_or(0.0, |all| all.holders.into());
            let correlation = correlation(component.holders.into(), size, all, whole);
            *(if correlation > 0.0 { &mut own } else { &mut others }) += correlation.powi(2);
            absent -= odds(all, whole);
        }
        others += absent.max(0.0) * size / (whole - size);
        let apart = f64::from(self.linkage.nearest[node]) < NEAREST_SIBLING * self.cohesion(node);
        let by_chance = self.vector(above).len() as f64 / whole;
        apart && own > LEAST_MARKERS || f64::min(own, others) > CLEAR_MARKERS + by_chance
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_marker_is_the_correlation_of_a_table_of_two_by_two() {
        for (holders, all_holders, expected) in
            [(10.0, 10.0, 1.0), (0.0, 30.0, -1.0), (5.0, 20.0, 0.0), (10.0, 40.0, 0.0)]
        {
            assert_eq!(correlation(holders, 10.0, all_holders, 40.0), expected);
        }
        // The short cut for the features that a cluster lacks.
        assert!(
            (correlation(0.0, 10.0, 7.0, 40.0).powi(2) - odds(7.0, 40.0) * 10.0 / 30.0).abs()
                < 1e-12
        );
    }
}
