//! How a cluster differs from the rest of a larger cluster, its *context*.
//!
//! The cost follows the features of the smaller one: what is needed of the others is summed once for
//! the context.

use super::Clustering;
use super::measures::total_entropy;
use crate::matrix::vector;

/// A feature with a lower squared correlation adds next to nothing to the markers.
const LEAST_MARKER: f64 = 0.002;

/// A cluster within which smaller ones are sought.
pub(crate) struct Context {
    pub node: usize,
    /// How many features its instances have in all, and the sum of those features' weights.
    holdings: f64,
    weighted_holdings: f64,
}

impl Context {
    pub fn new(clustering: &Clustering, node: usize) -> Self {
        let mut context = Self { node, holdings: 0.0, weighted_holdings: 0.0 };
        for component in clustering.dendrogram.vector(node).components {
            let holders = f64::from(component.holders);
            let weight = clustering.signatures.weights[component.feature as usize];
            context.holdings += holders;
            context.weighted_holdings += holders * weight;
        }
        context
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Contrast {
    /// How many properties mark the cluster: the sum of the squared correlations between membership
    /// and each feature that is commoner inside. A predicate counts once, by its best feature, so
    /// "spouse" and "is spouse of" are one marker.
    pub markers: f64,
    /// The highest F1, over the whole dump, between membership and having one of those features.
    pub best_marker: f64,
    /// The share of the rest's features, by weight, that the cluster lacks. It is near 0 for
    /// instances that are only described more fully than the rest.
    pub lacking: f64,
    /// The information that the split gives about the features, over the entropy of the split. One
    /// optional property gives 1.
    pub gain_ratio: f64,
}

impl Contrast {
    /// The node must be smaller than its context.
    pub fn new(clustering: &Clustering, node: usize, context: &Context) -> Self {
        let Clustering { signatures, dendrogram, .. } = clustering;
        let components = dendrogram.vector(node).components;
        let size = dendrogram.size(node);
        let context_size = dendrogram.size(context.node);
        let rest_size = context_size - size;
        // Each holding of a feature that the cluster lacks gives about this much information.
        let gain_of_absence = (context_size / rest_size).ln();

        let mut context_components = dendrogram.vector(context.node).components;
        let mut markers: Vec<(u32, f64)> = Vec::new();
        let mut best_marker = 0.0f64;
        let mut shared_weight = 0.0;
        let mut rest_weight = context.weighted_holdings;
        // Akaike's correction takes a nat for each share that is estimated.
        let mut gain = context.holdings * gain_of_absence - components.len() as f64;
        for component in components {
            let feature = component.feature as usize;
            let holders = f64::from(component.holders);
            let context_holders = vector::seek(&mut context_components, component.feature)
                .map_or(holders, |found| found.holders.into());
            let rest_holders = (context_holders - holders).clamp(0.0, rest_size);
            let share = holders / size;
            let rest_share = rest_holders / rest_size;

            shared_weight += share.min(rest_share) * signatures.weights[feature];
            rest_weight -= holders * signatures.weights[feature];
            gain += total_entropy(context_holders, context_size)
                - total_entropy(holders, size)
                - total_entropy(rest_holders, rest_size)
                - context_holders * gain_of_absence;
            if share > rest_share && context_holders < context_size * (1.0 - 1e-6) {
                let squared_correlation = (share - rest_share).powi(2) * size * rest_size
                    / (context_holders * (context_size - context_holders));
                if squared_correlation >= LEAST_MARKER {
                    markers.push((signatures.features.list[feature].term, squared_correlation));
                }
                let f1 = 2.0 * holders / (size + signatures.holders[feature] as f64);
                best_marker = best_marker.max(f1);
            }
        }
        markers.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        markers.dedup_by_key(|(predicate, _)| *predicate);
        let kept_share = shared_weight * rest_size / rest_weight.max(f64::MIN_POSITIVE);
        Self {
            markers: markers.iter().map(|(_, squared_correlation)| squared_correlation).sum(),
            best_marker,
            lacking: (1.0 - kept_share).clamp(0.0, 1.0),
            gain_ratio: gain / total_entropy(size, context_size).max(f64::MIN_POSITIVE),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first signature against the rest of all.
    fn contrast(signatures: &[(Vec<u32>, u64)]) -> Contrast {
        let clustering = Clustering::for_test(signatures);
        Contrast::new(&clustering, 0, &Context::new(&clustering, clustering.dendrogram.len() - 1))
    }

    #[test]
    fn an_optional_property_is_one_marker_lacks_nothing_and_gains_one() {
        let found = contrast(&[(vec![0, 1, 2], 30_000), (vec![0, 1], 70_000)]);
        let values = [found.markers, found.best_marker, found.lacking, found.gain_ratio];
        for (value, expected) in values.into_iter().zip([1.0, 1.0, 0.0, 1.0]) {
            assert!((value - expected).abs() < 1e-3, "{found:?}");
        }
    }

    #[test]
    fn a_kind_has_a_marker_for_each_property_to_itself_and_lacks_the_others() {
        let found = contrast(&[(vec![0, 1, 2, 3], 500), (vec![0, 4], 500)]);
        // Properties 0 and 4 weigh ln 2 and ln 3.
        assert!((found.lacking - 3f64.ln() / 6f64.ln()).abs() < 1e-6, "{found:?}");
        assert!((found.markers - 3.0).abs() < 1e-6 && found.gain_ratio > 3.0, "{found:?}");
    }
}
