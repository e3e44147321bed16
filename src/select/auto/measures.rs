//! What can be said of each cluster of the dendrogram by itself, in two passes from the leaves up.

use bytemuck::{Pod, Zeroable};

use super::Clustering;
use crate::error::Result;
use crate::matrix::vector;
use crate::runtime::parallel;
use crate::store::{Array, Store};

/// In the information cut, a split must explain this many features' worth of entropy. One optional
/// property explains 1. Any price from 1.6 to 3 recovers the classes of the Wikidata shape.
const PRICE: f64 = 2.3;
/// The power of cohesion in a cluster's worth. At 0.5, the persons of sparse graphs lose their unity.
const COHESION_POWER: f64 = 0.4;
/// The same for [`Measures::strict_unity`]. From 0.5 to 0.7, the benchmark graphs score the same.
const STRICT_COHESION_POWER: f64 = 0.55;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Measures {
    /// The mean cosine between its instances.
    pub cohesion: f64,
    /// Take a feature of one of its instances, and any holder of that feature: the chance that this
    /// holder is in the cluster too.
    pub specificity: f64,
    /// The entropy of an instance's features, for each feature that it has. It is 0 if all instances
    /// are the same.
    pub irregularity: f64,
    /// The share of its entropy that the best information cut through it explains. It is high for a
    /// mixture of several regular kinds.
    pub mixedness: f64,
    /// Its worth over that of its best parts, and at most 1. Worth is size × specificity ×
    /// cohesion^0.4. It is low for a heap of strangers, whose parts have features to themselves.
    pub unity: f64,
    /// The same with a higher power of cohesion. At 1, the cluster is *compact*.
    pub strict_unity: f64,
    /// The specificity of its compact parts but the largest, over its specificity. It is high for a
    /// union of kinds that each keep to their features, and 0 for a compact cluster.
    pub separation: f64,
}

/// The entropy of a feature that `holders` of `instances` have, times the instances.
#[inline]
pub(super) fn total_entropy(holders: f64, instances: f64) -> f64 {
    let share = holders / instances;
    // Counts are single-precision, so a share this close to 1 is all.
    if share <= 0.0 || share >= 1.0 - 1e-7 {
        return 0.0;
    }
    -holders * share.ln() - (instances - holders) * (1.0 - share).ln()
}

/// How good a node is as one cluster, or as the best set of disjoint clusters below it.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Objectives {
    /// The nats that describe its instances: their features given their cluster, their cluster at
    /// the price, and half a nat for each share that has to be estimated. Lower is better.
    description_length: f64,
    worth: f64,
    strict_worth: f64,
}

/// The largest compact clusters within a node.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct CompactParts {
    largest_size: f64,
    largest_specificity: f64,
    /// Over all parts, each times its size.
    summed_specificity: f64,
}

impl CompactParts {
    fn add(&mut self, other: Self) {
        let summed_specificity = self.summed_specificity + other.summed_specificity;
        let with_largest = if other.largest_size > self.largest_size { other } else { *self };
        *self = Self { summed_specificity, ..with_largest };
    }

    /// `size` is that of all parts.
    fn specificity_beside_largest(self, size: f64) -> f64 {
        (self.summed_specificity - self.largest_size * self.largest_specificity)
            / (size - self.largest_size)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct AsOneCluster {
    objectives: Objectives,
    compact_parts: CompactParts,
    entropy: f64,
    measures: Measures,
}

fn as_one_cluster(clustering: &Clustering, node: usize) -> AsOneCluster {
    let Clustering { signatures, dendrogram, .. } = clustering;
    let components = dendrogram.vector(node).components;
    let size = dendrogram.size(node);
    let mut holdings = 0.0;
    let mut holdings_returning = 0.0;
    let mut entropy = 0.0;
    for component in components {
        let holders = f64::from(component.holders);
        holdings += holders;
        holdings_returning +=
            holders * holders / signatures.holders[component.feature as usize] as f64;
        entropy += total_entropy(holders, size);
    }
    // Instances without features are all alike, and like nothing else.
    let mut measures = Measures {
        cohesion: 1.0,
        specificity: 1.0,
        irregularity: 0.0,
        mixedness: 0.0,
        unity: 1.0,
        strict_unity: 1.0,
        separation: 0.0,
    };
    let estimated_shares = components.len() as f64;
    if !components.is_empty() {
        measures.cohesion = vector::squared_length(components) / (size * size);
        measures.specificity = holdings_returning / holdings;
        // Akaike's correction: a few instances look more regular than their kind is.
        measures.irregularity = (entropy + estimated_shares) / holdings;
    }
    let membership = size * (signatures.instances as f64 / size).ln();
    let objectives = Objectives {
        description_length: entropy + PRICE * membership + estimated_shares / 2.0,
        worth: size * measures.specificity * measures.cohesion.powf(COHESION_POWER),
        strict_worth: size * measures.specificity * measures.cohesion.powf(STRICT_COHESION_POWER),
    };
    let compact_parts = CompactParts {
        largest_size: size,
        largest_specificity: measures.specificity,
        summed_specificity: size * measures.specificity,
    };
    AsOneCluster { objectives, compact_parts, entropy, measures }
}

impl Measures {
    pub fn of_each_node(store: &Store, clustering: &Clustering) -> Result<Array<Self>> {
        // The last nodes have by far the longest vectors, so the pieces are small.
        const PIECE: usize = 128;
        let dendrogram = &clustering.dendrogram;
        let mut nodes = Array::<AsOneCluster>::for_overwrite(store, dendrogram.len())?;
        let size = PIECE.max(dendrogram.len() / 4096);
        parallel::each(nodes.chunks_mut(size), Default::default, |(), index, piece| {
            for (node, slot) in (index * size..).zip(piece) {
                *slot = as_one_cluster(clustering, node);
            }
            Ok(())
        })?;

        // From here on, a node's objectives become those of the best cut through it.
        let nodes = &mut nodes[..];
        for node in 0..nodes.len() {
            let mut parts = Objectives::default();
            let mut compact_below = CompactParts::default();
            for child in dendrogram.children(node) {
                compact_below.add(nodes[child].compact_parts);
                parts.description_length += nodes[child].objectives.description_length;
                parts.worth += nodes[child].objectives.worth;
                parts.strict_worth += nodes[child].objectives.strict_worth;
            }
            let AsOneCluster { objectives: whole, compact_parts, entropy, measures } =
                &mut nodes[node];
            if parts.worth > 0.0 {
                let saved = (whole.description_length - parts.description_length).max(0.0);
                // One more nat an instance, or a cluster with next to no entropy would count as mixed.
                measures.mixedness = saved / (*entropy + dendrogram.size(node));
                measures.unity = (whole.worth / parts.worth).min(1.0);
                measures.strict_unity = (whole.strict_worth / parts.strict_worth).min(1.0);
                if measures.strict_unity < 1.0 {
                    *compact_parts = compact_below;
                    let of_parts = compact_below.specificity_beside_largest(dendrogram.size(node));
                    measures.separation = of_parts / measures.specificity;
                }
                whole.description_length -= saved;
                whole.worth = whole.worth.max(parts.worth);
                whole.strict_worth = whole.strict_worth.max(parts.strict_worth);
            }
        }
        Array::build(store, nodes.len(), |node| nodes[node].measures)
    }
}
