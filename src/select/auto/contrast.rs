//! Measures how a cluster differs from the instances around it. A cluster and its *context*, a
//! larger cluster that contains it, go in, and the four numbers of a [`Contrast`] come out.
//!
//! The *rest* is the context without the cluster. For each feature, the share of its *holders* (the
//! instances that have it) in the cluster is compared with their share in the rest, by correlation,
//! F1 and information gain.
//!
//! The loop visits only the cluster's features, which are often far fewer than the context's. The
//! other features are covered by totals that are computed once for each [`Context`].

use super::clustering::Clustering;
use super::measures::total_entropy;
use crate::matrix::vector;

/// A feature with a lower squared correlation adds next to nothing to [`Contrast::markers`].
const MIN_SQUARED_CORRELATION: f64 = 0.002;
/// Counts of holders are single-precision, so a share that is this close to 1 means all instances.
const SHARE_TOLERANCE: f64 = 1e-6;

/// A cluster within which smaller ones are sought.
pub(crate) struct Context {
    /// The cluster's number in the dendrogram.
    pub node: usize,
    /// The number of feature occurrences: the sum of the holders of all features.
    occurrences: f64,
    /// The same sum, with each feature's holders multiplied by the feature's weight.
    weighted_occurrences: f64,
}

impl Context {
    pub fn new(clustering: &Clustering, node: usize) -> Self {
        let mut context = Self { node, occurrences: 0.0, weighted_occurrences: 0.0 };
        for component in clustering.dendrogram.vector(node).components {
            let holders = f64::from(component.holders);
            let weight = clustering.signatures.weights[component.feature as usize];
            context.occurrences += holders;
            context.weighted_occurrences += holders * weight;
        }
        context
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Contrast {
    /// How many properties mark the cluster. A *marker* is a feature that is commoner in the
    /// cluster than in the rest. Each counts with the squared correlation between having it and
    /// being in the cluster, so a perfect marker counts 1.
    pub markers: f64,
    /// The highest F1, over the whole dump, between being in the cluster and having one marker.
    pub best_marker: f64,
    /// The share of the rest's features, by weight, that the cluster lacks. It is near 0 for
    /// instances that are only described more fully than the rest.
    pub lacking: f64,
    /// The information that the split into cluster and rest gives about all features, divided by
    /// the entropy of the split. A split by one optional property gives 1.
    pub gain_ratio: f64,
}

struct Marker {
    /// The number of the feature's predicate in the dump's vocabulary.
    predicate: u32,
    squared_correlation: f64,
}

impl Contrast {
    /// Compares the cluster `node` with the rest of `context`, which must not be empty.
    pub fn new(clustering: &Clustering, node: usize, context: &Context) -> Self {
        let Clustering { signatures, dendrogram, .. } = clustering;
        let components = dendrogram.vector(node).components;
        let size = dendrogram.size(node);
        let context_size = dendrogram.size(context.node);
        let rest_size = context_size - size;

        // A feature that the cluster lacks gives about this much information for each holder. The
        // gain starts as if the cluster lacked all features, and the loop puts in the exact terms
        // for those that it has. Akaike's correction subtracts one nat for each of those.
        let gain_per_absence = (context_size / rest_size).ln();
        let mut gain = context.occurrences * gain_per_absence - components.len() as f64;
        // The weight of the features that an instance of the cluster shares with one of the rest.
        let mut shared_weight = 0.0;
        // The weight of all feature occurrences in the rest, once the cluster's are subtracted.
        let mut rest_weight = context.weighted_occurrences;
        let mut markers = Vec::new();
        let mut best_marker = 0.0f64;
        let mut context_components = dendrogram.vector(context.node).components;
        for component in components {
            let feature = component.feature as usize;
            let holders = f64::from(component.holders);
            let context_holders = vector::seek(&mut context_components, component.feature)
                .map_or(holders, |in_context| in_context.holders.into());
            let rest_holders = (context_holders - holders).clamp(0.0, rest_size);
            let share = holders / size;
            let rest_share = rest_holders / rest_size;

            shared_weight += share.min(rest_share) * signatures.weights[feature];
            rest_weight -= holders * signatures.weights[feature];
            gain += total_entropy(context_holders, context_size)
                - total_entropy(holders, size)
                - total_entropy(rest_holders, rest_size)
                - context_holders * gain_per_absence;
            if share > rest_share && context_holders < context_size * (1.0 - SHARE_TOLERANCE) {
                // This is the square of the phi coefficient of the 2 × 2 table.
                let squared_correlation = (share - rest_share).powi(2) * size * rest_size
                    / (context_holders * (context_size - context_holders));
                if squared_correlation >= MIN_SQUARED_CORRELATION {
                    let predicate = signatures.features.list[feature].term;
                    markers.push(Marker { predicate, squared_correlation });
                }
                let f1 = 2.0 * holders / (size + signatures.holders[feature] as f64);
                best_marker = best_marker.max(f1);
            }
        }
        let shared_share = shared_weight * rest_size / rest_weight.max(f64::MIN_POSITIVE);
        Self {
            markers: sum_best_per_predicate(markers),
            best_marker,
            lacking: (1.0 - shared_share).clamp(0.0, 1.0),
            gain_ratio: gain / total_entropy(size, context_size).max(f64::MIN_POSITIVE),
        }
    }
}

/// Sums the squared correlations. A predicate counts once, by its best feature, so that "spouse"
/// and "is spouse of" are one marker.
fn sum_best_per_predicate(mut markers: Vec<Marker>) -> f64 {
    markers.sort_unstable_by(|left, right| {
        let best_first = right.squared_correlation.total_cmp(&left.squared_correlation);
        left.predicate.cmp(&right.predicate).then(best_first)
    });
    markers.dedup_by_key(|marker| marker.predicate);
    markers.iter().map(|marker| marker.squared_correlation).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Compares the first signature with all others.
    fn contrast_of_first(signatures: &[(Vec<u32>, u64)]) -> Contrast {
        let clustering = Clustering::for_test(signatures);
        let root = clustering.dendrogram.len() - 1;
        Contrast::new(&clustering, 0, &Context::new(&clustering, root))
    }

    #[test]
    fn an_optional_property_is_one_marker_lacks_nothing_and_gains_one() {
        let contrast = contrast_of_first(&[(vec![0, 1, 2], 30_000), (vec![0, 1], 70_000)]);
        let values =
            [contrast.markers, contrast.best_marker, contrast.lacking, contrast.gain_ratio];
        for (value, expected) in values.into_iter().zip([1.0, 1.0, 0.0, 1.0]) {
            assert!((value - expected).abs() < 1e-3, "{contrast:?}");
        }
    }

    #[test]
    fn a_kind_has_a_marker_for_each_property_to_itself_and_lacks_the_others() {
        let contrast = contrast_of_first(&[(vec![0, 1, 2, 3], 500), (vec![0, 4], 500)]);
        // Properties 0 and 4 weigh ln 2 and ln 3.
        assert!((contrast.lacking - 3f64.ln() / 6f64.ln()).abs() < 1e-6, "{contrast:?}");
        assert!((contrast.markers - 3.0).abs() < 1e-6 && contrast.gain_ratio > 3.0, "{contrast:?}");
    }
}
