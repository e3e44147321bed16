//! The scores by which clusters become types, and their weights.
//!
//! A cluster stands out within its context if either of two scores is positive:
//!
//! - It is *marked*: it has properties that the rest lacks, and lacks those of the rest. This finds
//!   the kinds of sparse graphs, where an instance has two or three features.
//! - It is *informative*: it explains several features' worth of entropy, and no split of it does.
//!   This finds kinds that share most of their properties, and have none to themselves.
//!
//! A cluster that stands out is a type unless it is a *heap* of strangers, or a *union* of a few
//! kinds. Those only hold other types.
//!
//! Every input but the size is a ratio. The weights were fitted by `scripts/tune.py` on the graphs of
//! docs/benchmarks.md, which also has the scores on graphs that were left out of the fit.

use super::contrast::Contrast;
use super::measures::Measures;

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Hyperparameters {
    marked: MarkedWeights,
    informative: InformativeWeights,
    heap: HeapWeights,
    /// A cluster with this separation is a mere union, such as "writer or city".
    union_separation: f64,
    /// Taken from both scores for each type above the cluster: finer types need more evidence.
    depth_penalty: f64,
    /// A compact cluster is preferred to its parts if it has this share of their size times score. The
    /// parts then come a level down.
    pub whole_over_parts: f64,
}

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct MarkedWeights {
    intercept: f64,
    log_markers: f64,
    log_best_marker: f64,
    log_specificity: f64,
    lacking: f64,
    closeness: f64,
    mixedness: f64,
    irregularity: f64,
    log_size: f64,
    log_gain_ratio: f64,
}

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct InformativeWeights {
    intercept: f64,
    log_gain_ratio: f64,
    lacking: f64,
    closeness: f64,
    mixedness: f64,
}

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct HeapWeights {
    intercept: f64,
    log_unity: f64,
    log_cohesion: f64,
    share_of_dump: f64,
    log_specificity: f64,
    mixedness: f64,
}

impl Default for Hyperparameters {
    fn default() -> Self {
        Self {
            marked: MarkedWeights {
                intercept: 0.84,
                log_markers: 0.85,
                log_best_marker: 0.64,
                log_specificity: 0.2,
                lacking: 1.17,
                closeness: -0.22,
                mixedness: -1.17,
                irregularity: -0.29,
                log_size: -0.11,
                log_gain_ratio: -0.28,
            },
            informative: InformativeWeights {
                intercept: -1.27,
                log_gain_ratio: 1.21,
                lacking: 0.4,
                closeness: -0.38,
                mixedness: -3.92,
            },
            heap: HeapWeights {
                intercept: -0.75,
                log_unity: -2.35,
                log_cohesion: -0.28,
                share_of_dump: 0.13,
                log_specificity: 0.51,
                mixedness: 0.6,
            },
            union_separation: 0.78,
            depth_penalty: 0.58,
            whole_over_parts: 0.95,
        }
    }
}

#[cfg(feature = "tuning")]
impl Hyperparameters {
    /// Round weights with the expected signs, for a fit that must not know some of the graphs.
    pub const PLAIN: Self = Self {
        marked: MarkedWeights {
            intercept: 0.0,
            log_markers: 1.0,
            log_best_marker: 0.0,
            log_specificity: 0.0,
            lacking: 1.0,
            closeness: -1.0,
            mixedness: -1.0,
            irregularity: 0.0,
            log_size: 0.0,
            log_gain_ratio: 0.0,
        },
        informative: InformativeWeights {
            intercept: -1.0,
            log_gain_ratio: 1.0,
            lacking: 0.0,
            closeness: 0.0,
            mixedness: -3.0,
        },
        heap: HeapWeights {
            intercept: -0.5,
            log_unity: -2.0,
            log_cohesion: 0.0,
            share_of_dump: 0.0,
            log_specificity: 0.0,
            mixedness: 0.0,
        },
        union_separation: 0.75,
        depth_penalty: 0.0,
        whole_over_parts: 0.9,
    };

    /// For each weight, a change that makes a small difference.
    pub const SCALES: Self = Self {
        marked: MarkedWeights {
            intercept: 0.15,
            log_markers: 0.15,
            log_best_marker: 0.08,
            log_specificity: 0.06,
            lacking: 0.2,
            closeness: 0.2,
            mixedness: 0.3,
            irregularity: 0.1,
            log_size: 0.03,
            log_gain_ratio: 0.12,
        },
        informative: InformativeWeights {
            intercept: 0.15,
            log_gain_ratio: 0.12,
            lacking: 0.2,
            closeness: 0.2,
            mixedness: 0.4,
        },
        heap: HeapWeights {
            intercept: 0.07,
            log_unity: 0.3,
            log_cohesion: 0.07,
            share_of_dump: 0.15,
            log_specificity: 0.07,
            mixedness: 0.15,
        },
        union_separation: 0.02,
        depth_penalty: 0.04,
        whole_over_parts: 0.04,
    };
}

/// All that is known of a cluster that may become a type.
pub(crate) struct Evidence<'a> {
    pub measures: &'a Measures,
    pub contrast: Contrast,
    /// Its mean cosine to the cluster that it was merged with, over its cohesion, and at most 1.
    pub closeness: f64,
    pub size: f64,
    /// How many types are above it.
    pub depth: u32,
}

impl Hyperparameters {
    /// Positive for a cluster that stands out. The offsets keep the logarithms finite.
    pub fn score(&self, evidence: &Evidence<'_>) -> f64 {
        let Evidence { measures, contrast, closeness, size, depth } = *evidence;
        let log_gain_ratio = contrast.gain_ratio.max(0.3).ln();
        let weights = &self.marked;
        let marked = weights.intercept
            + weights.log_markers * (contrast.markers + 0.1).ln()
            + weights.log_best_marker * (contrast.best_marker + 0.02).ln()
            + weights.log_specificity * measures.specificity.max(1e-4).ln()
            + weights.lacking * contrast.lacking
            + weights.closeness * closeness
            + weights.mixedness * measures.mixedness
            + weights.irregularity * measures.irregularity
            + weights.log_size * (size / 50.0).ln()
            + weights.log_gain_ratio * log_gain_ratio;
        let weights = &self.informative;
        let informative = weights.intercept
            + weights.log_gain_ratio * log_gain_ratio
            + weights.lacking * contrast.lacking
            + weights.closeness * closeness
            + weights.mixedness * measures.mixedness;
        marked.max(informative) - self.depth_penalty * f64::from(depth)
    }

    pub fn is_union(&self, measures: &Measures) -> bool {
        measures.separation >= self.union_separation
    }

    pub fn is_heap(&self, measures: &Measures, share_of_dump: f64) -> bool {
        let weights = &self.heap;
        let score = weights.intercept
            + weights.log_unity * measures.unity.ln()
            + weights.log_cohesion * measures.cohesion.ln()
            + weights.share_of_dump * share_of_dump
            + weights.log_specificity * measures.specificity.max(1e-4).ln()
            + weights.mixedness * measures.mixedness;
        score > 0.0
    }
}
