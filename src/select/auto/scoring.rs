//! The linear models that judge a cluster: its [`Measures`] and its [`Contrast`] go in, and a score
//! or a verdict comes out. The weights are the [`Hyperparameters`].
//!
//! A cluster *stands out* from its context, the larger cluster that it was found in, if this is
//! positive:
//!
//! ```text
//! score = max(marked, informative) − depth_penalty × number of types above the cluster
//! ```
//!
//! - *Marked* is high if the cluster has properties that the rest of the context lacks, and lacks
//!   those of the rest. It finds the kinds of sparse graphs, where an instance has two or three
//!   features.
//! - *Informative* is high if being in the cluster predicts several features, and no split of it
//!   does so again. It finds kinds that share most of their properties, and have no exclusive one.
//!
//! A cluster that stands out is a type, unless it is [incoherent](is_incoherent) or a
//! [union](is_union). Such a cluster is still searched for types.

use super::contrast::Contrast;
use super::hyperparameters::Hyperparameters;
use super::measures::Measures;

// These floors and offsets keep the logarithms finite.
const MIN_GAIN_RATIO: f64 = 0.3;
const MIN_SPECIFICITY: f64 = 1e-4;
const MARKERS_OFFSET: f64 = 0.1;
const BEST_MARKER_OFFSET: f64 = 0.02;

/// The number of instances at which a cluster's size adds nothing to its score.
const NEUTRAL_SIZE: f64 = 50.0;

/// The inputs of a cluster's score.
pub(super) struct Evidence<'a> {
    pub measures: &'a Measures,
    pub contrast: Contrast,
    /// The cluster's mean cosine to the cluster that it was merged with, divided by the mean cosine
    /// within it, and at most 1. It is near 1 if the two clusters are hard to tell apart.
    pub closeness: f64,
    /// The number of instances in the cluster.
    pub size: f64,
    /// The number of types above the cluster.
    pub depth: u32,
}

/// The score of a cluster, which is positive if the cluster stands out from its context.
pub(super) fn score(hyperparameters: &Hyperparameters, evidence: &Evidence<'_>) -> f64 {
    let Evidence { measures, contrast, closeness, size, depth } = *evidence;
    let log_gain_ratio = contrast.gain_ratio.max(MIN_GAIN_RATIO).ln();
    let weights = &hyperparameters.marked;
    let marked = weights.intercept
        + weights.log_markers * (contrast.markers + MARKERS_OFFSET).ln()
        + weights.log_best_marker * (contrast.best_marker + BEST_MARKER_OFFSET).ln()
        + weights.log_specificity * measures.specificity.max(MIN_SPECIFICITY).ln()
        + weights.lacking * contrast.lacking
        + weights.closeness * closeness
        + weights.mixedness * measures.mixedness
        + weights.irregularity * measures.irregularity
        + weights.log_size * (size / NEUTRAL_SIZE).ln()
        + weights.log_gain_ratio * log_gain_ratio;
    let weights = &hyperparameters.informative;
    let informative = weights.intercept
        + weights.log_gain_ratio * log_gain_ratio
        + weights.lacking * contrast.lacking
        + weights.closeness * closeness
        + weights.mixedness * measures.mixedness;
    marked.max(informative) - hyperparameters.depth_penalty * f64::from(depth)
}

/// Whether a cluster is only a few distinct kinds put together, such as "writer or city".
pub(super) fn is_union(hyperparameters: &Hyperparameters, measures: &Measures) -> bool {
    measures.separation >= hyperparameters.union_separation
}

/// Whether a cluster is a collection of unrelated parts, each of which has its features to itself.
/// `share_of_dump` is the cluster's share of all instances.
pub(super) fn is_incoherent(
    hyperparameters: &Hyperparameters,
    measures: &Measures,
    share_of_dump: f64,
) -> bool {
    let weights = &hyperparameters.incoherence;
    let incoherence = weights.intercept
        + weights.log_unity * measures.unity.ln()
        + weights.log_cohesion * measures.cohesion.ln()
        + weights.share_of_dump * share_of_dump
        + weights.log_specificity * measures.specificity.max(MIN_SPECIFICITY).ln()
        + weights.mixedness * measures.mixedness;
    incoherence > 0.0
}
