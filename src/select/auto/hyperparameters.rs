//! The fitted weights by which the default method decides which clusters are types.
//!
//! [`super::scoring`] has the three linear models that use them. Each weight is named after the
//! input that it multiplies, and `log_` stands for the input's natural logarithm. The inputs are
//! explained in [`super::measures`], [`super::contrast`] and [`super::scoring::Evidence`]. All but
//! the size and the number of markers are ratios, and the same weights serve every dump.
//!
//! `scripts/tune.py` fitted the weights on the graphs of docs/benchmarks.md, which also has the
//! scores on graphs that were left out of the fit. Tuning treats [`Hyperparameters`] as an array of
//! `f64`, so every field must be an `f64` or a struct of them. It prints its result with `Debug`.

use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Hyperparameters {
    pub(super) marked: MarkedWeights,
    pub(super) informative: InformativeWeights,
    pub(super) incoherence: IncoherenceWeights,
    /// A cluster with at least this [separation](super::measures::Measures::separation) is only a
    /// union of kinds, such as "writer or city".
    pub(super) union_separation: f64,
    /// Subtracted from a cluster's score for each type above it: finer types need more evidence.
    pub(super) depth_penalty: f64,
    /// A [compact](super::measures::Measures::is_compact) cluster is preferred to its parts if its
    /// size times score exceeds this share of theirs. The parts can then still become its subtypes.
    pub(super) whole_over_parts: f64,
}

/// The score for a cluster that has properties which the instances around it lack.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct MarkedWeights {
    pub intercept: f64,
    pub log_markers: f64,
    pub log_best_marker: f64,
    pub log_specificity: f64,
    pub lacking: f64,
    pub closeness: f64,
    pub mixedness: f64,
    pub irregularity: f64,
    pub log_size: f64,
    pub log_gain_ratio: f64,
}

/// The score for a cluster whose membership predicts several features at once.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct InformativeWeights {
    pub intercept: f64,
    pub log_gain_ratio: f64,
    pub lacking: f64,
    pub closeness: f64,
    pub mixedness: f64,
}

/// The test for an incoherent cluster: one made of unrelated parts, which is no type.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct IncoherenceWeights {
    pub intercept: f64,
    pub log_unity: f64,
    pub log_cohesion: f64,
    pub share_of_dump: f64,
    pub log_specificity: f64,
    pub mixedness: f64,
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
            incoherence: IncoherenceWeights {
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
    /// Round weights with the expected signs. A fit that holds some graphs out starts from these,
    /// as the default weights were fitted on all graphs.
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
        incoherence: IncoherenceWeights {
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

    /// The step size of the search for each weight: a change that makes a small difference.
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
        incoherence: IncoherenceWeights {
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
