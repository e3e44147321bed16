//! Statistics of each cluster by itself: a dendrogram in, the [`Measures`] of each node out.
//!
//! The first pass measures each cluster from its feature counts. The second goes bottom-up, and
//! compares each cluster with its best *cut*, the best way to divide it into disjoint clusters of
//! the dendrogram. It does so by dynamic programming, for three objectives that each add up over
//! the clusters of a cut:
//!
//! ```text
//! description length = entropy + 2.3 × size × ln(all instances / size) + features / 2
//! quality            = size × specificity × cohesion^0.4
//! strict quality     = size × specificity × cohesion^0.55
//! ```
//!
//! The first is a minimum description length criterion, in nats, and lower is better. Its terms are
//! the costs of the instances' features, of their membership, and of the estimated feature shares.
//! Specificity and cohesion are fields of [`Measures`].
//!
//! A *node* is a cluster's number in the dendrogram. A feature's *holders* are the instances that
//! have it.

use bytemuck::{Pod, Zeroable};

use super::clustering::Clustering;
use crate::error::Result;
use crate::matrix::vector;
use crate::runtime::parallel;
use crate::store::{Array, Store};

/// The factor on the cost of membership in the description length. A split must lower the entropy
/// of the features by this many times the split's entropy. One by a single optional property reaches 1.
/// Any factor from 1.6 to 3 recovers the classes of the Wikidata-shaped benchmark graph.
const MEMBERSHIP_COST: f64 = 2.3;
/// The power of cohesion in the quality. At 0.5, the cluster of persons gets a low
/// [`Measures::unity`] in graphs with few features for each instance.
const COHESION_POWER: f64 = 0.4;
/// The power of cohesion in the strict quality. From 0.5 to 0.7, the benchmarks score the same.
const STRICT_COHESION_POWER: f64 = 0.55;
/// Counts of holders are single-precision, so a share that is this close to 1 means all instances.
const SHARE_TOLERANCE: f64 = 1e-7;

/// Nodes are handed to the threads in about this many pieces, of at least the size below. The
/// pieces are small because the last nodes have by far the longest vectors.
const TARGET_PIECES: usize = 4096;
const MIN_PIECE_SIZE: usize = 128;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Measures {
    /// The mean cosine between the cluster's instances.
    pub cohesion: f64,
    /// How far the cluster has its features to itself: the share of a feature's holders that are in
    /// the cluster, averaged over all features of all its instances.
    pub specificity: f64,
    /// The entropy of an instance's features, divided by how many it has on average. It is near 0
    /// if all instances are the same.
    pub irregularity: f64,
    /// The description length that the best cut saves, as a share of the cluster's entropy. It is
    /// high for a mixture of several regular kinds.
    pub mixedness: f64,
    /// The cluster's quality divided by that of its best cut, and at most 1. It is low for an
    /// incoherent cluster, whose parts have their features to themselves.
    pub unity: f64,
    /// Like `unity`, but by the strict quality.
    pub strict_unity: f64,
    /// The mean specificity of the cluster's compact parts, without the largest, divided by the
    /// cluster's specificity. It is high for a union of kinds that share few features, and 0 for a
    /// compact cluster.
    pub separation: f64,
}

impl Measures {
    /// Measures each node of the dendrogram.
    pub fn of_each_node(store: &Store, clustering: &Clustering) -> Result<Array<Self>> {
        let dendrogram = &clustering.dendrogram;
        let mut states = Array::<NodeState>::for_overwrite(store, dendrogram.len())?;
        let piece_size = MIN_PIECE_SIZE.max(dendrogram.len() / TARGET_PIECES);
        parallel::each(states.chunks_mut(piece_size), Default::default, |(), number, piece| {
            for (node, state) in (number * piece_size..).zip(piece) {
                *state = NodeState::uncut(clustering, node);
            }
            Ok(())
        })?;

        // Children come before their parents, so this goes bottom-up.
        let states = &mut states[..];
        for node in 0..states.len() {
            let mut best_cut = Objectives::default();
            let mut compact_parts = CompactParts::default();
            for child in dendrogram.children(node) {
                best_cut.add(states[child].objectives);
                compact_parts.add(states[child].compact_parts);
            }
            // A leaf has no cut, and so a quality of 0 here.
            if best_cut.quality > 0.0 {
                states[node].compare_with_cut(dendrogram.size(node), best_cut, compact_parts);
            }
        }
        Array::build(store, states.len(), |node| states[node].measures)
    }

    /// Whether no cut of the cluster has a higher strict quality than the whole.
    #[inline]
    pub fn is_compact(&self) -> bool {
        self.strict_unity >= 1.0
    }
}

/// The binary entropy in nats of a feature that `holders` of `instances` have, times `instances`.
#[inline]
pub(super) fn total_entropy(holders: f64, instances: f64) -> f64 {
    let share = holders / instances;
    if share <= 0.0 || share >= 1.0 - SHARE_TOLERANCE {
        return 0.0;
    }
    -holders * share.ln() - (instances - holders) * (1.0 - share).ln()
}

/// The three objectives, for one cluster or summed over a cut.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Objectives {
    description_length: f64,
    quality: f64,
    strict_quality: f64,
}

impl Objectives {
    fn add(&mut self, part: Self) {
        self.description_length += part.description_length;
        self.quality += part.quality;
        self.strict_quality += part.strict_quality;
    }
}

/// A summary of a node's *compact parts*: the topmost compact clusters within it. A compact node is
/// its only such part.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct CompactParts {
    size_of_largest: f64,
    specificity_of_largest: f64,
    /// The sum of size × specificity over all parts.
    weighted_specificity: f64,
}

impl CompactParts {
    fn add(&mut self, more: Self) {
        self.weighted_specificity += more.weighted_specificity;
        if more.size_of_largest > self.size_of_largest {
            self.size_of_largest = more.size_of_largest;
            self.specificity_of_largest = more.specificity_of_largest;
        }
    }

    /// The mean specificity of all parts but the largest, weighted by their sizes.
    fn specificity_without_largest(self, total_size: f64) -> f64 {
        (self.weighted_specificity - self.size_of_largest * self.specificity_of_largest)
            / (total_size - self.size_of_largest)
    }
}

/// What the two passes keep for a node.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct NodeState {
    /// After the first pass, the objectives of the node as one cluster. After the second, each is
    /// the better of that and of the node's best cut.
    objectives: Objectives,
    compact_parts: CompactParts,
    /// The sum of [`total_entropy`] over the node's features.
    entropy: f64,
    measures: Measures,
}

impl NodeState {
    /// The first pass: measures a node as if it could not be cut.
    fn uncut(clustering: &Clustering, node: usize) -> Self {
        let Clustering { signatures, dendrogram, .. } = clustering;
        let components = dendrogram.vector(node).components;
        let size = dendrogram.size(node);
        // An occurrence is one instance having one feature.
        let mut occurrences = 0.0;
        let mut summed_specificity = 0.0;
        let mut entropy = 0.0;
        for component in components {
            let holders = f64::from(component.holders);
            let holders_in_dump = signatures.holders[component.feature as usize] as f64;
            occurrences += holders;
            summed_specificity += holders * holders / holders_in_dump;
            entropy += total_entropy(holders, size);
        }
        // Instances without features keep these values: they are all alike, and like nothing else.
        let mut measures = Measures {
            cohesion: 1.0,
            specificity: 1.0,
            irregularity: 0.0,
            mixedness: 0.0,
            unity: 1.0,
            strict_unity: 1.0,
            separation: 0.0,
        };
        let feature_count = components.len() as f64;
        if !components.is_empty() {
            measures.cohesion = vector::squared_length(components) / (size * size);
            measures.specificity = summed_specificity / occurrences;
            // A small sample looks more regular than its kind is. Akaike's correction for that adds
            // one nat for each feature, whose share is an estimated parameter.
            measures.irregularity = (entropy + feature_count) / occurrences;
        }
        let Measures { cohesion, specificity, .. } = measures;
        let membership_length = size * (signatures.instances as f64 / size).ln();
        let objectives = Objectives {
            description_length: entropy + MEMBERSHIP_COST * membership_length + feature_count / 2.0,
            quality: size * specificity * cohesion.powf(COHESION_POWER),
            strict_quality: size * specificity * cohesion.powf(STRICT_COHESION_POWER),
        };
        let compact_parts = CompactParts {
            size_of_largest: size,
            specificity_of_largest: specificity,
            weighted_specificity: size * specificity,
        };
        Self { objectives, compact_parts, entropy, measures }
    }

    /// The second pass: sets the measures that compare a node of `size` instances with its best
    /// cut. `cut` and `compact_parts` are the sums over the node's children.
    fn compare_with_cut(&mut self, size: f64, cut: Objectives, compact_parts: CompactParts) {
        let Self { objectives: whole, measures, .. } = self;
        let saved_length = (whole.description_length - cut.description_length).max(0.0);
        // One nat is added for each instance, or a cluster with next to no entropy would be mixed.
        measures.mixedness = saved_length / (self.entropy + size);
        measures.unity = (whole.quality / cut.quality).min(1.0);
        measures.strict_unity = (whole.strict_quality / cut.strict_quality).min(1.0);
        if !measures.is_compact() {
            self.compact_parts = compact_parts;
            measures.separation =
                compact_parts.specificity_without_largest(size) / measures.specificity;
        }
        whole.description_length -= saved_length;
        whole.quality = whole.quality.max(cut.quality);
        whole.strict_quality = whole.strict_quality.max(cut.strict_quality);
    }
}
